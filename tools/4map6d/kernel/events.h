/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * News from the kernel. Routes are followed one by one, and a link is read again after its event.
 * Any other event only schedules a sync, in which each listener reads the present state and makes
 * its own agree. So a lost event costs a scan and a sync, and never a wrong state.
 */
#ifndef M46_KERNEL_EVENTS_H
#define M46_KERNEL_EVENTS_H

#include <sys/queue.h>

#include "tools/4map6d/base/request.h"
#include "tools/lib/netlink/route.h"

struct m46_link;
struct m46_reach;

enum m46_sync {
	M46_SYNC_LINKS = 1,	 /* the VIF, and what all links depend on */
	M46_SYNC_OWN_ROUTES = 2, /* the routes to our own prefixes and addresses */
	M46_SYNC_REACH = 4,	 /* the routes to next hops, and whatever else is not tracked */
	M46_SYNC_IP_RULES = 8,	 /* policy routing */
};

/* Any member may be NULL. Listeners are called in the order in which they subscribed. */
struct m46_kernel_listener {
	/* @what is a set of enum m46_sync. */
	void (*sync)(unsigned int what);
	/*
	 * A link has been read again: it, its sysctls or its filters may have changed. @before is
	 * NULL for a new one, and @link for one that is gone. It may not update a link.
	 */
	void (*link_read)(const struct m46_link *before, const struct m46_link *link);
	/* The kernel may have dropped the routes to the VIF, which it does not announce. */
	void (*vif_flushed)(void);
	/* Each notification of an IPv4 address. With NULL, some have been lost. */
	void (*address4)(const struct nlmsghdr *nlh);
	/* Each notification of an IPv6 route, in any table. */
	void (*route6)(const struct nlmsghdr *nlh, const struct m46_route *route);
	/* An IPv6 prefix has got its first route, or lost its last. With NULL, any may have. */
	void (*prefix6)(const struct m46_prefix6 *prefix, bool added);
	/* See reach.h. It may not hold or release a prefix. */
	void (*reach_changed)(const struct m46_reach *reach);
	STAILQ_ENTRY(m46_kernel_listener) link;
};

/* Subscribing twice does no harm. */
void m46_kernel_subscribe(struct m46_kernel_listener *listener);

int m46_events_start(struct m46_req *req);
/* Each message to that multicast group invalidates the link whose index is in @attr. */
void m46_events_watch_features(struct m46_nl *genl, uint32_t group, uint16_t attr);

void m46_sync_now(unsigned int what);
void m46_sync_soon(unsigned int what);
/* Runs now those of @what that are scheduled. */
void m46_sync_flush(unsigned int what);
/* A sync has failed, and no event may come to repeat it. All links are read again too. */
void m46_sync_retry(void);

#endif /* M46_KERNEL_EVENTS_H */
