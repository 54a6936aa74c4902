// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From a BGP next hop to a neighbour (RFC 4271 section 9.1.2.1). The routes that we write do
 * not count, so no path can keep itself, or another, alive.
 */
#include <netinet/in.h>

#include "tools/4map6d/kernel/internal.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/kernel/reach.h"
#include "tools/4map6d/kernel/routes4.h"
#include "tools/4map6d/kernel/routes6.h"

static bool in_use;

bool m46_next_hops_in_use(void)
{
	return in_use;
}

static const struct m46_route4 *best_of(const struct m46_route4 *route)
{
	const struct m46_route4 *best = NULL;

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
	const struct m46_route4 *list, *route = NULL;
	uint32_t len = 33;
	__be32 addr;

	memcpy(&addr, next_hop->bytes, sizeof(addr));
	if (!addr || IN_MULTICAST(ntohl(addr)) || addr == INADDR_BROADCAST)
		return;
	while (!route && (list = m46_routes4_cover(ntohl(addr), &len)))
		route = best_of(list);
	if (route && route->serves)
		*gateway = route->hop;
}

static void resolve6(const struct m46_gateway *next_hop, struct m46_gateway *gateway)
{
	const struct m46_link *link = m46_link_at(&m46_known_links, next_hop->oif);
	struct m46_prefix6 host = { .len = 128 };
	struct m46_route route;

	memcpy(host.addr, next_hop->addr.bytes, sizeof(host.addr));
	if (IN6_IS_ADDR_LINKLOCAL((const struct in6_addr *)host.addr))
		gateway->oif = link && link->flags & IFF_RUNNING ? link->ifindex : 0;
	else if (!m46_route6_ask(&host, &route) && route.alive && !route.enters_vif)
		*gateway = route.hop;
}

struct m46_gateway m46_reach_next_hop(const struct m46_gateway *next_hop)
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
