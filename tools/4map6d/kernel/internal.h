/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files that follow the kernel share. */
#ifndef M46_KERNEL_INTERNAL_H
#define M46_KERNEL_INTERNAL_H

#include "tools/4map6d/kernel/events.h"

/* sync.c */
#define M46_SYNC_ALL (M46_SYNC_LINKS | M46_SYNC_OWN_ROUTES | M46_SYNC_REACH | M46_SYNC_IP_RULES)

STAILQ_HEAD(m46_kernel_listeners, m46_kernel_listener);
extern struct m46_kernel_listeners m46_kernel_listeners;

#define m46_kernel_publish(hook, ...)                                  \
	do {                                                           \
		const struct m46_kernel_listener *listener_;           \
                                                                       \
		STAILQ_FOREACH(listener_, &m46_kernel_listeners, link) \
			if (listener_->hook)                           \
				listener_->hook(__VA_ARGS__);          \
	} while (0)

int m46_sync_start(void);

/* links.c: any link may have changed, and there may be new ones. */
void m46_links_rescan(void);

/* nexthop_objects.c: m46_route_parse(), with the next hops of the route's object filled in. */
bool m46_route_read(const struct nlmsghdr *nlh, struct m46_route *route);
void m46_nh_objects_event(const struct nlmsghdr *nlh);
/* The link is gone or down, or has no carrier. */
void m46_nh_objects_link_lost(uint32_t ifindex);
/* Any object may have changed. */
void m46_nh_objects_rescan(void);
/* The same, if one could not be read. */
void m46_nh_objects_retry(void);

/* ip_rules.c */
void m46_ip_rules_changed(void);

/* route_writer.c: the steps of a repair */
struct m46_routes_walk {
	uint32_t addr, len; /* of the next block, in host order */
	uint32_t last;	    /* address */
	bool rewrite;	    /* no route to the VIF is taken to be there */
};

/* The block's route is @gone, or may be wrong. It is left to a walk to queue it. */
void m46_routes_doubt(struct m46_prefix4 block, bool gone);
/* Sets where routes go from now on. Returns the number of blocks. */
uint32_t m46_routes_aim(uint32_t vif, bool enabled);
/* Queues what is due among the next @count blocks. False at the end. */
bool m46_routes_requeue(struct m46_routes_walk *walk, uint32_t *count);

/* route_repair.c: someone may be deleting our routes, so none is put back for a moment. */
void m46_routes_hold_off(void);
uint32_t m46_routes_doubted(void);
bool m46_routes_rewriting(void);

/* routes4.c */
void m46_routes4_event(const struct nlmsghdr *nlh);
/* Whether anything depends on which routes are alive, and so on the carrier of links. */
bool m46_routes4_need_carrier(void);

/* routes6.c */
void m46_routes6_event(const struct m46_route *route, bool removed);
void m46_routes6_rescan(void);
/* Routes may have gone unannounced. What is known stays in use during the scan. */
void m46_routes6_refresh(void);
/* Dead routes may have come back to life, of which the kernel says nothing. */
void m46_routes6_revived(void);
/* Something has changed that the answers of m46_route6_ask() may depend on. */
void m46_routes6_forget_answers(void);
/* For tsearch(): by address and then length, so what lies inside a prefix follows it. */
int m46_prefix6_order(const void *a, const void *b);

/* reach.c: the routes for all or a part of @route may have changed. */
void m46_reach_invalidate(const struct m46_prefix6 *route);

/* next_hop.c: whether anything depends on which IPv4 route covers an address. */
bool m46_next_hops_in_use(void);

#endif /* M46_KERNEL_INTERNAL_H */
