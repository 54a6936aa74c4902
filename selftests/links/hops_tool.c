// SPDX-License-Identifier: GPL-2.0-or-later
/* Prints the gateway and the weight of each next hop of the route to an address. */
#include <stdio.h>

#include "tools/lib/netlink/route.h"

#define HOPS 8

static int print(const struct nlmsghdr *nlh, void *cache)
{
	struct m46_nh hops[HOPS];
	struct m46_route route;
	uint32_t count;
	int err;

	m46_route_parse(nlh, 0, &route);
	err = m46_route_resolve(cache, 0, &route);
	count = m46_route_hops(&route, hops, HOPS);
	for (uint32_t i = 0; i < count && i < HOPS; i++)
		printf("%s %u\n", m46_addr_text(&hops[i].gateway.addr).s, hops[i].weight);
	return err;
}

int main(int argc, char **argv)
{
	struct m46_route_query query = { .fib_match = true };
	static struct m46_nh_cache cache;
	struct m46_nl nl = {};

	if (argc != 2 || m46_addr_parse(argv[1], &query.dst) || m46_nl_open(&nl, NETLINK_ROUTE))
		return 2;
	return !!m46_route_get(&nl, &query, print, &cache);
}
