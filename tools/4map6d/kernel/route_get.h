/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the kernel's routing would do with one packet. */
#ifndef M46_KERNEL_ROUTE_GET_H
#define M46_KERNEL_ROUTE_GET_H

#include "tools/lib/cmd/packet.h"

struct m46_flow_hop {
	uint32_t oif;
	struct m46_addr next_hop;
	uint32_t mtu;
	bool local;
};

/* As for a packet that arrives on @iif, or with 0 for one of our own. Gives the kernel's errno. */
int m46_flow_route(const struct m46_flow *flow, uint32_t iif, struct m46_flow_hop *hop);

#endif /* M46_KERNEL_ROUTE_GET_H */
