/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How an address family carries rules. Sessions and the RIB know no more of it than this. */
#ifndef M46_BGP_FAMILY_H
#define M46_BGP_FAMILY_H

#include "core/rule.h"
#include "tools/4map6d/bgp/update.h"
#include "uapi/4map6_bgp.h"

struct m46_bgp_family {
	enum m46_family id;
	uint16_t afi;
	uint8_t (*safi)(const struct m46_bgp_dialect *dialect);
	uint8_t max_bits; /* of an NLRI */

	/*
	 * What an UPDATE's attributes say of its NLRIs' targets: all but the prefix's
	 * address. Both readers return NULL, or why the rule must be taken as withdrawn.
	 */
	const char *(*read_attrs)(const struct m46_bgp_attrs *attrs, struct m46_target *target);
	/* Completes @via, whose length is given, and @block. */
	const char *(*read_nlri)(const struct m46_bgp_nlri *nlri, struct m46_prefix6 *via,
				 struct m46_prefix4 *block);

	/* The family's own attribute, for a rule that starts here. */
	void (*put_attrs)(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			  const struct m46_target *target);
	void (*put_nlri)(struct m46_buf *out, const struct m46_prefix6 *via,
			 struct m46_prefix4 block);
};

extern const struct m46_bgp_family m46_bgp_family_4map6;

/* NULL for a family that is not supported. */
extern const struct m46_bgp_family *const m46_bgp_families[__M46_FAMILY_COUNT];

/* Among @dialect's families only. */
const struct m46_bgp_family *m46_bgp_family_find(const struct m46_bgp_dialect *dialect,
						 uint16_t afi, uint8_t safi);

#endif /* M46_BGP_FAMILY_H */
