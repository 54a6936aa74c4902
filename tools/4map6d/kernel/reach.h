/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Whether, and by which neighbour, the kernel reaches the far end of a path. */
#ifndef M46_KERNEL_REACH_H
#define M46_KERNEL_REACH_H

#include "tools/4map6d/kernel/gateway.h"

/* What the kernel does with packets for a prefix. Listeners hear when that changes. */
struct m46_reach {
	struct m46_prefix6 prefix;
	bool reachable;	  /* a live route takes it away from this router */
	uint16_t hop_set; /* if one route serves all of it: see hop_sets.h */
	uint16_t mtu;	  /* the route's own, or 0 */
	uint32_t refs;
};

/* Tracks @prefix until each hold is released. NULL without memory. */
const struct m46_reach *m46_reach_hold(const struct m46_prefix6 *prefix);
void m46_reach_release(const struct m46_prefix6 *prefix);

/* The neighbour that leads to an IPv4 peer's next hop, or zero. A link-local one needs its @oif. */
struct m46_gateway m46_reach_next_hop(const struct m46_gateway *next_hop);

#endif /* M46_KERNEL_REACH_H */
