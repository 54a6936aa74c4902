// SPDX-License-Identifier: GPL-2.0-or-later
/* Asking the kernel for one route, or for all of IPv4's. */
#include <errno.h>
#include <stdlib.h>

#include "core/base.h"
#include "tools/4map6/doctor/fib.h"

static void add_hop(struct m46_fib_route *route, uint32_t oif, uint32_t flags)
{
	if (oif && !(flags & (RTNH_F_DEAD | RTNH_F_LINKDOWN)) && route->hops < M46_FIB_HOPS)
		route->oifs[route->hops++] = oif;
}

static void add_hops(struct m46_fib_route *route, const struct nlattr *multipath)
{
	const char *end = (const char *)multipath + multipath->nla_len;

	for (const struct rtnexthop *hop = mnl_attr_get_payload(multipath);
	     (const char *)(hop + 1) <= end && hop->rtnh_len >= sizeof(*hop); hop = RTNH_NEXT(hop))
		add_hop(route, hop->rtnh_ifindex, hop->rtnh_flags);
}

static size_t copy_address(void *to, const struct nlattr *attr)
{
	size_t len = attr ? m46_min((size_t)mnl_attr_get_payload_len(attr), (size_t)16) : 0;

	if (len)
		memcpy(to, mnl_attr_get_payload(attr), len);
	return len;
}

static int parse(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *tb[RTA_MULTIPATH + 1], *metrics[RTAX_MTU + 1];
	const struct rtmsg *rtm = mnl_nlmsg_get_payload(nlh);
	struct m46_fib_route *route = arg;

	m46_nl_attrs(nlh, sizeof(*rtm), tb, ARRAY_SIZE(tb));
	m46_nl_nested(tb[RTA_METRICS], metrics, ARRAY_SIZE(metrics));
	*route = (struct m46_fib_route){ .dst.len = rtm->rtm_dst_len,
					 .type = rtm->rtm_type,
					 .protocol = rtm->rtm_protocol,
					 .metric = m46_nl_u32(tb[RTA_PRIORITY], 0),
					 .mtu = m46_nl_u32(metrics[RTAX_MTU], 0) };
	copy_address(route->dst.addr, tb[RTA_DST]);
	route->gateway.len = copy_address(route->gateway.bytes, tb[RTA_GATEWAY]);
	if (tb[RTA_MULTIPATH])
		add_hops(route, tb[RTA_MULTIPATH]);
	else
		add_hop(route, m46_nl_u32(tb[RTA_OIF], 0), rtm->rtm_flags);
	return 0;
}

int m46_fib_lookup(struct m46_nl *nl, int family, const void *addr, struct m46_fib_route *route)
{
	size_t len = family == AF_INET ? 4 : 16;
	struct rtmsg rtm = { family, .rtm_dst_len = 8 * len, .rtm_flags = RTM_F_FIB_MATCH };
	union m46_nl_buf buf = { 0 };

	*route = (struct m46_fib_route){};
	mnl_attr_put(m46_nl_begin(&buf, RTM_GETROUTE, 0, &rtm, sizeof(rtm)), RTA_DST, len, addr);
	return m46_nl_talk(nl, &buf.nlh, parse, route);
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
	exits->list[exits->count++] =
		(struct m46_exit_route){ m46_ntohl(route->dst.addr[0]), oif, route->dst.len };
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
	union m46_nl_buf buf = { 0 };
	int err;

	m46_nl_begin(&buf, RTM_GETROUTE, NLM_F_DUMP, &(struct rtmsg){ AF_INET },
		     sizeof(struct rtmsg));
	err = m46_nl_talk(nl, &buf.nlh, take_exit, exits);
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
