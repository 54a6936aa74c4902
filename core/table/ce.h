/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A CE as its messages state it, and what follows from that. */
#ifndef M46_CORE_TABLE_CE_H
#define M46_CORE_TABLE_CE_H

#include "core/table/rule.h"
#include "uapi/4map6_ce.h"

/* What is absent is zero. A new daemon reads this from the old one's state, so only append. */
struct m46_ce_spec {
	__u32 present; /* a bit for each attribute; 0 if there is no CE */
	struct m46_prefix6 prefix, map;
	struct m46_prefix4 block;
	__be32 lw4o6;
	__u32 ea_len, psid_offset, psid_len, psid, mode, iid, nat, owner;
};

m46_inline bool m46_ce_has(const struct m46_ce_spec *spec, enum m46_ce_attr attr)
{
	return spec->present >> attr & 1;
}

/* Takes an attribute up to M46_CE_A_OWNER, whose length has been checked. */
void m46_ce_take(struct m46_ce_spec *spec, enum m46_ce_attr attr, const void *payload);

/* Fills in the defaults of @spec, and derives @ce. Returns NULL, or what was expected. */
const char *m46_ce_make(struct m46_ce *ce, struct m46_ce_spec *spec);

/* Adds one attribute to @message. The first failure ends the functions below. */
typedef int m46_ce_put_fn(void *message, __u16 attr, __u32 len, const void *payload);

/* What makes the same CE again. */
int m46_ce_put_spec(const struct m46_ce_spec *spec, m46_ce_put_fn *put, void *message);
/* That, and what is derived. */
int m46_ce_put_all(const struct m46_ce_spec *spec, const struct m46_ce *ce, m46_ce_put_fn *put,
		   void *message);

#endif /* M46_CORE_TABLE_CE_H */
