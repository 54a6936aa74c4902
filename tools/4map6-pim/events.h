/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the links tell the trees. Each call comes from the event loop, after the change. */
#ifndef M46_PIM_EVENTS_H
#define M46_PIM_EVENTS_H

#include "tools/4map6-pim/link.h"

/* The start comes before any link is up, and the stop while they can still send. */
int m46_pim_trees_start(void);
void m46_pim_trees_stop(void);
void m46_pim_trees_log(void);

/*
 * A link came or went (see its ifindex), or its addresses or its DR changed. The kernel leaves out
 * of an entry the links that are absent, so entries must be written again.
 */
void m46_pim_on_link(struct m46_pim_link *link);
/* A neighbour came, went or changed its addresses; or it @restarted, and has lost our joins. */
void m46_pim_on_neighbour(struct m46_pim_link *link, const struct m46_addr *addr, bool restarted);
/* Unicast routes changed. Bursts are gathered into one call. */
void m46_pim_on_routes(void);

/* From a neighbour, to any upstream router. With no @link it came by IPv6 unicast, from anyone. */
void m46_pim_on_join_prune(struct m46_pim_link *link, const struct m46_addr *from,
			   struct m46_pim_join_prune *jp);
void m46_pim_on_assert(struct m46_pim_link *link, const struct m46_addr *from,
		       const struct m46_pim_assert *what);
/* See m46_igmp_find(&link->igmp, group). */
void m46_pim_on_members(struct m46_pim_link *link, __be32 group);

/* A packet of either family has no entry in the kernel, or has one and came by the @wrong link. */
void m46_pim_on_packet(struct m46_pim_link *link, const struct m46_addr *source,
		       const struct m46_addr *group, bool wrong);

#endif /* M46_PIM_EVENTS_H */
