/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The kernel's multicast routing, and its unicast routes as the MRIB. */
#ifndef M46_PIM_KERNEL_H
#define M46_PIM_KERNEL_H

#include "tools/4map6-pim/link.h"

struct m46_pim_rpf {
	struct m46_pim_link *link; /* NULL unless the route leads to the VIF or to a link in use */
	struct m46_addr next_hop;  /* the address itself if it is @connected */
	bool connected, local;
	uint32_t metric;
};

/* Returns a negative errno, with @rpf zeroed, if there is no route. */
int m46_pim_rpf_lookup(const struct m46_addr *addr, struct m46_pim_rpf *rpf);

/* Adds or replaces an entry of either family. @in is a link's number, and @out has a bit for each.
 */
int m46_pim_mfc_set(const struct m46_addr *source, const struct m46_addr *group, unsigned int in,
		    uint32_t out);
void m46_pim_mfc_del(const struct m46_addr *source, const struct m46_addr *group);
/* The packets that have come by the entry's incoming link; 0 if there is no entry. */
uint64_t m46_pim_mfc_packets(const struct m46_addr *source, const struct m46_addr *group);

#endif /* M46_PIM_KERNEL_H */
