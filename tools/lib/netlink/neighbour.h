/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Entries of the kernel's ARP and neighbour discovery tables. */
#ifndef M46_LIB_NETLINK_NEIGHBOUR_H
#define M46_LIB_NETLINK_NEIGHBOUR_H

#include <linux/neighbour.h>

#include "tools/lib/addr.h"
#include "tools/lib/netlink/request.h"

/* Returns the entry's NUD_* state, or a negative errno: -ENOENT if there is none. */
int m46_neighbour_state(struct m46_nl *nl, uint32_t ifindex, const struct m46_addr *addr);

/* Marks the entry as used, as a packet would. A permanent entry loses its permanence. */
int m46_neighbour_use(struct m46_nl *nl, uint32_t ifindex, const struct m46_addr *addr);

#endif /* M46_LIB_NETLINK_NEIGHBOUR_H */
