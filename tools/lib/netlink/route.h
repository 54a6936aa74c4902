/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the data plane needs from the kernel's message about a route. */
#ifndef M46_LIB_NETLINK_ROUTE_H
#define M46_LIB_NETLINK_ROUTE_H

#include <stdbool.h>

#include "tools/lib/netlink/gateway.h"
#include "tools/lib/netlink/request.h"
#include "uapi/4map6.h"

struct m46_route {
	const struct rtmsg *rtm;
	struct m46_prefix4 dst4; /* by family */
	struct m46_prefix6 dst6;
	uint32_t table;
	uint32_t metric;
	uint32_t oif;		/* 0 with several next hops */
	uint32_t via_id;	/* tells apart routes that differ only in their next hops */
	uint32_t gateway[4];	/* of the one next hop, in either family; or zero */
	uint32_t mtu;		/* the route's own, or 0 */
	struct m46_gateway hop; /* the first that is alive */
	bool enters_vif;	/* by any next hop */
	bool plain; /* unicast, by one next hop, with no tunnel, for every source and TOS */
	bool alive; /* some next hop's link is up */
	bool ours;  /* as 4map6d writes them */
};

/*
 * @vif is the VIF's index, or 0 if there is none. Returns false for a cached route, which is
 * not part of any table.
 */
bool m46_route_parse(const struct nlmsghdr *nlh, uint32_t vif, struct m46_route *route);

/* Whether all that the route matches goes into the VIF as it is. */
bool m46_route_feeds_vif(const struct m46_route *route);

#endif /* M46_LIB_NETLINK_ROUTE_H */
