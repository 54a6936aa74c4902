/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Whether, and by which neighbour, the kernel reaches the far end of a path. */
#ifndef M46_KERNEL_REACH_H
#define M46_KERNEL_REACH_H

#include "tools/4map6d/kernel/gateway.h"

/* Does the kernel have a live IPv6 route that takes @prefix away from this router? */
bool m46_reach_prefix(const struct m46_prefix6 *prefix);
/* The neighbour that leads to an IPv4 peer's next hop, or zero. A link-local one needs its @oif. */
struct m46_gateway m46_reach_next_hop(const struct m46_gateway *next_hop);

#endif /* M46_KERNEL_REACH_H */
