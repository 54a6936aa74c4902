// SPDX-License-Identifier: GPL-2.0-or-later
/* Asking the kernel for one route, or for all of IPv4's. */
#include <errno.h>
#include <stdlib.h>

#include "core/base.h"
#include "tools/4map6/doctor/fib.h"
#include "tools/lib/netlink/route.h"

static struct m46_nh_cache objects;

static int parse(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_fib_route *route = arg;
	struct m46_nh hops[M46_FIB_HOPS];
	struct m46_route from;
	int err;

	m46_route_parse(nlh, 0, &from);
	err = m46_route_resolve(&objects, 0, &from);
	*route = (struct m46_fib_route){ .dst = from.dst6,
					 .type = from.rtm->rtm_type,
					 .protocol = from.rtm->rtm_protocol,
					 .encap = from.encap,
					 .table = from.table,
					 .metric = from.metric,
					 .mtu = from.mtu };
	if (from.rtm->rtm_family == AF_INET)
		route->dst.addr[0] = from.dst4.addr;
	if (from.oif)
		route->gateway = from.hop.addr;
	route->hops = m46_route_hops(&from, hops, M46_FIB_HOPS);
	route->hops = m46_min(route->hops, M46_FIB_HOPS);
	for (uint32_t i = 0; i < route->hops; i++)
		route->oifs[i] = hops[i].gateway.oif;
	return err == -ENOENT ? 0 : err;
}

int m46_fib_lookup(struct m46_nl *nl, int family, const void *addr, struct m46_fib_route *route)
{
	struct m46_route_query query = { .dst.len = family == AF_INET ? 4 : 16, .fib_match = true };

	*route = (struct m46_fib_route){};
	memcpy(query.dst.bytes, addr, query.dst.len);
	return m46_route_get(nl, &query, parse, route);
}

int m46_fib_lookup_arriving(struct m46_nl *nl, __be32 dst, __be32 src, uint32_t iif,
			    struct m46_fib_route *route)
{
	struct m46_route_query query = {
		.dst.len = 4, .src.len = 4, .iif = iif, .fib_match = true
	};

	*route = (struct m46_fib_route){};
	memcpy(query.dst.bytes, &dst, sizeof(dst));
	memcpy(query.src.bytes, &src, sizeof(src));
	return m46_route_get(nl, &query, parse, route);
}

bool m46_fib_leads_to(const struct m46_fib_route *route, uint32_t ifindex)
{
	for (uint32_t i = 0; i < route->hops; i++)
		if (route->oifs[i] == ifindex)
			return true;
	return false;
}

static int append(struct m46_exits *exits, const struct m46_fib_route *route, uint32_t oif)
{
	if (exits->count == exits->room) {
		size_t room = 2 * exits->room + 64;
		void *list = reallocarray(exits->list, room, sizeof(*exits->list));

		if (!list)
			return -ENOMEM;
		exits->list = list;
		exits->room = room;
	}
	exits->list[exits->count++] = (struct m46_exit_route){
		.addr = m46_ntohl(route->dst.addr[0]),
		.oif = oif,
		.len = route->dst.len,
		.encap = route->encap,
		.main = route->table == RT_TABLE_MAIN || route->table == RT_TABLE_LOCAL,
	};
	return 0;
}

static int take_exit(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_exits *exits = arg;
	struct m46_fib_route route;
	int err = parse(nlh, &route);

	if (route.type != RTN_UNICAST && route.type != RTN_LOCAL)
		return 0;
	for (uint32_t i = 0; i < route.hops && !err; i++) {
		if (route.oifs[i] == exits->vif)
			exits->daemon_routes |= route.protocol == M46_ROUTE_PROTOCOL;
		else
			err = append(exits, &route, route.oifs[i]);
	}
	return err;
}

static int by_address(const void *a, const void *b)
{
	const struct m46_exit_route *left = a, *right = b;

	return left->addr < right->addr ? -1 : left->addr > right->addr;
}

int m46_exits_read(struct m46_nl *nl, struct m46_exits *exits)
{
	int err = m46_routes_dump(nl, AF_INET, take_exit, exits);

	if (exits->count)
		qsort(exits->list, exits->count, sizeof(*exits->list), by_address);
	return err;
}

size_t m46_exits_find(const struct m46_exits *exits, uint32_t addr)
{
	size_t low = 0, high = exits->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (exits->list[middle].addr < addr)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}
