/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A CE, to and from libmnl's messages. */
#ifndef M46_LIB_CMD_SCHEMA_CE_H
#define M46_LIB_CMD_SCHEMA_CE_H

#include <libmnl/libmnl.h>

#include "core/table/ce.h"

/* An m46_ce_put_fn. All of a CE fits in 2 KiB. */
static inline int m46_ce_put_attr(void *nlh, __u16 attr, __u32 len, const void *payload)
{
	mnl_attr_put(nlh, attr, len, payload);
	return 0;
}

/* @tb has passed the schema, or is from the module. */
static inline struct m46_ce_spec m46_ce_read(const struct nlattr *const *tb)
{
	struct m46_ce_spec spec = {};

	for (int attr = M46_CE_A_PREFIX; attr <= M46_CE_A_OWNER; attr++)
		if (tb[attr])
			m46_ce_take(&spec, attr, mnl_attr_get_payload(tb[attr]));
	return spec;
}

/* Whether the EA bits carry the PSID, so that it is reported but cannot be given. */
static inline bool m46_ce_psid_is_derived(const struct m46_ce_spec *spec)
{
	return m46_ce_has(spec, M46_CE_A_MAP) && spec->block.len + spec->ea_len > 32;
}

/* The same for a reply, less what cannot be given. */
static inline struct m46_ce_spec m46_ce_read_reply(const struct nlattr *const *tb)
{
	struct m46_ce_spec spec = m46_ce_read(tb);

	if (m46_ce_psid_is_derived(&spec)) {
		spec.present &= ~(1U << M46_CE_A_PSID);
		spec.psid = 0;
	}
	return spec;
}

#endif /* M46_LIB_CMD_SCHEMA_CE_H */
