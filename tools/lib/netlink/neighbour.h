/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Entries of the kernel's ARP and neighbour discovery tables. */
#ifndef M46_LIB_NETLINK_NEIGHBOUR_H
#define M46_LIB_NETLINK_NEIGHBOUR_H

#include <linux/neighbour.h>

#include "tools/lib/addr.h"
#include "tools/lib/netlink/request.h"

struct m46_neighbour {
	uint32_t ifindex;
	struct m46_addr addr;
	uint16_t state;	    /* NUD_* */
	uint8_t flags;	    /* NTF_* */
	uint32_t ext_flags; /* NTF_EXT_MANAGED and later ones */
};

/* Fills in the rest from @ifindex and @addr. Returns -ENOENT if there is no such entry. */
int m46_neighbour_read(struct m46_nl *nl, struct m46_neighbour *neighbour);

/*
 * Marks an entry that has just been read as used, or makes it, as a packet would. It keeps its
 * flags, but a permanent entry loses its permanence.
 */
int m46_neighbour_use(struct m46_nl *nl, const struct m46_neighbour *neighbour);

#endif /* M46_LIB_NETLINK_NEIGHBOUR_H */
