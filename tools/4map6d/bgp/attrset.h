/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Learnt attributes, held once however many paths have them. */
#ifndef M46_BGP_ATTRSET_H
#define M46_BGP_ATTRSET_H

#include "tools/4map6d/base/hashset.h"
#include "tools/4map6d/bgp/wire/family.h"
#include "tools/4map6d/rib/rib.h"

/* All that a peer has said of some blocks. The target is the RIB's to keep, and no part of it. */
struct m46_bgp_route {
	struct m46_bgp_attrs attrs;
	struct m46_bgp_carriage carriage;
	struct m46_addr next_hop;
	uint8_t family;
	bool from_client; /* RFC 4456 */
	uint32_t neighbour_as;
};

#define M46_ATTRSET_PARTS 5

/* A route, packed: ten feeds have a million and a half of these. */
struct m46_attrset {
	struct m46_metrics metrics; /* has the local preference that our policy gives */
	struct m46_hashset_node node;
	uint32_t local_pref; /* as it was received */
	uint16_t lens[M46_ATTRSET_PARTS];
	uint8_t spread : 2; /* enum m46_bgp_spread */
	uint8_t relayed_origin : 2;
	bool has_med : 1, from_client : 1, partial : 1, relayed : 1;
	uint8_t next_hop_len : 7;
	bool shutdown : 1;
	uint8_t bytes[]; /* the next hop, and then the parts that have no fixed size */
};

/* Returns the set with a reference for the caller, or NULL when memory runs out. */
struct m46_attrset *m46_attrset_get(const struct m46_bgp_route *route, uint32_t local_pref);
void m46_attrset_put(struct m46_attrset *set);
/* NULL unless @path came by BGP. */
struct m46_attrset *m46_attrset_of(const struct m46_path *path);

/* It points into @set, and its carriage has no target. */
struct m46_bgp_route m46_attrset_route(const struct m46_attrset *set);
struct m46_cur m46_attrset_as_path(const struct m46_attrset *set);

extern const struct m46_metrics_ops m46_attrset_ops;

#endif /* M46_BGP_ATTRSET_H */
