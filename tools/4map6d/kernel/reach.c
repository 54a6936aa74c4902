// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From a BGP next hop to a neighbour (RFC 4271 section 9.1.2.1). The routes that we
 * write do not count, so no path can keep itself, or another, alive.
 */
#include <netinet/in.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/kernel/routes4.h"
#include "tools/lib/netlink/route.h"

static bool in_use;

bool m46_next_hops_in_use(void)
{
	return in_use;
}

static const struct m46_native *best_of(const struct m46_native *route)
{
	const struct m46_native *best = NULL;

	for (; route; route = route->next) {
		if (route->gone || route->ours || route->tos)
			continue;
		if (route->table == RT_TABLE_LOCAL)
			return route;
		if (route->table == RT_TABLE_MAIN && (!best || route->metric < best->metric))
			best = route;
	}
	return best;
}

static void resolve4(const struct m46_addr *next_hop, struct m46_gateway *gateway)
{
	const struct m46_native *list, *route = NULL;
	uint32_t len = 33;
	__be32 addr;

	memcpy(&addr, next_hop->bytes, sizeof(addr));
	if (!addr || IN_MULTICAST(ntohl(addr)) || addr == INADDR_BROADCAST)
		return;
	while (!route && (list = m46_native_cover(ntohl(addr), &len)))
		route = best_of(list);
	if (route && route->serves)
		*gateway = route->hop;
}

static int read_hop(const struct nlmsghdr *nlh, void *gateway)
{
	struct m46_route route;

	m46_route_parse(nlh, m46_dp.kernel->vif, &route);
	if (route.rtm->rtm_type == RTN_UNICAST && route.alive && !route.enters_vif)
		*(struct m46_gateway *)gateway = route.hop;
	return 0;
}

static void resolve6(const struct m46_gateway *next_hop, struct m46_gateway *gateway)
{
	const struct m46_link *link = m46_link_at(&m46_dp.links, next_hop->oif);
	struct m46_prefix6 host = { .len = 128 };

	memcpy(host.addr, next_hop->addr.bytes, sizeof(host.addr));
	if (!IN6_IS_ADDR_LINKLOCAL((const struct in6_addr *)host.addr))
		m46_route6_ask(&host, read_hop, gateway);
	else if (link && link->flags & IFF_RUNNING)
		gateway->oif = link->ifindex;
}

struct m46_gateway m46_dataplane_resolve(const struct m46_gateway *next_hop)
{
	struct m46_gateway gateway = { 0 };

	in_use = true;
	if (next_hop->addr.len == 4)
		resolve4(&next_hop->addr, &gateway);
	else
		resolve6(next_hop, &gateway);
	if (!gateway.oif)
		return (struct m46_gateway){ 0 };
	if (!gateway.addr.len)
		gateway.addr = next_hop->addr;
	return gateway;
}
