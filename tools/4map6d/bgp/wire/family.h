/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How an address family carries rules. Sessions and the RIB know no more of it than this. */
#ifndef M46_BGP_WIRE_FAMILY_H
#define M46_BGP_WIRE_FAMILY_H

#include "core/table/rule.h"
#include "tools/4map6d/bgp/wire/update.h"
#include "uapi/4map6_bgp.h"

#define M46_AFI_IPV4 1
#define M46_AFI_IPV6 2
#define M46_SAFI_UNICAST 1

/* What a family's own attribute says of the rules that it comes with. */
struct m46_bgp_carriage {
	struct m46_target target;
	struct m46_cur value; /* of the attribute, if it was received */
	bool partial;	      /* its flag */
	uint8_t locator_len;
	uint32_t argument; /* of a SID; host order */

	/* What the egress learnt from its IPv4 side. */
	bool relayed;
	uint8_t relayed_origin;
	struct m46_cur relayed_path;
};

/* A reader's answer for a route that is sound, but has nothing to do with rules. */
extern const char m46_bgp_no_rule[];

struct m46_bgp_family {
	enum m46_family id;
	uint16_t afi;
	uint8_t (*safi)(const struct m46_bgp_dialect *dialect);
	uint8_t max_bits; /* of an NLRI */
	/*
	 * Of the targets that it carries. A mapping prefix is a part of the NLRI, so a block
	 * has an NLRI for each egress. With the other kinds, the NLRI is the block.
	 */
	enum m46_kind kind;

	/*
	 * Fills in @carriage, which is zero, but for the address of a mapping prefix. Both
	 * readers return NULL, or why the rule must be taken as withdrawn.
	 */
	const char *(*read_attrs)(const struct m46_bgp_update *update,
				  struct m46_bgp_carriage *carriage);
	/* Gives @block, and completes a mapping prefix in @via, whose length is given. */
	const char *(*read_nlri)(const struct m46_bgp_nlri *nlri, struct m46_prefix6 *via,
				 struct m46_prefix4 *block);

	/* The family's own attribute, if it has one. Returns NULL, or why it cannot be written. */
	const char *(*put_attrs)(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
				 const struct m46_bgp_carriage *carriage, bool reflected);
	void (*put_nlri)(struct m46_buf *out, const struct m46_prefix6 *via,
			 struct m46_prefix4 block);
};

extern const struct m46_bgp_family m46_bgp_family_4map6, m46_bgp_family_ipv6;
extern const struct m46_bgp_family m46_bgp_family_srv6, m46_bgp_family_ipv4;

/* What the unicast families share. */
uint8_t m46_bgp_safi_unicast(const struct m46_bgp_dialect *dialect);
const char *m46_bgp_block_read(const struct m46_bgp_nlri *nlri, struct m46_prefix6 *via,
			       struct m46_prefix4 *block);
void m46_bgp_block_put(struct m46_buf *out, const struct m46_prefix6 *via,
		       struct m46_prefix4 block);

extern const struct m46_bgp_family *const m46_bgp_families[__M46_FAMILY_COUNT];

/* Among @dialect's families only. */
const struct m46_bgp_family *m46_bgp_family_find(const struct m46_bgp_dialect *dialect,
						 uint16_t afi, uint8_t safi);

#endif /* M46_BGP_WIRE_FAMILY_H */
