/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The sets of gateways that routes lead to. Each has a number for as long as the daemon runs. */
#ifndef M46_KERNEL_HOP_SETS_H
#define M46_KERNEL_HOP_SETS_H

#include "tools/lib/netlink/route.h"

#define M46_HOP_SETS 8192
#define M46_HOP_SET_MAX 32

struct m46_hop_set {
	uint32_t count;
	struct m46_weighted_hop {
		struct m46_gateway gateway;
		uint32_t weight;
	} hops[]; /* sorted */
};

/*
 * Of a route whose message is still there. 0 unless it sends everything as it is to gateways
 * outside the VIF; and also if it has too many, if they are a resilient group, or if the numbers
 * or memory have run out.
 */
uint16_t m46_hop_set_number(const struct m46_route *route);
const struct m46_hop_set *m46_hop_set_at(uint16_t number);

#endif /* M46_KERNEL_HOP_SETS_H */
