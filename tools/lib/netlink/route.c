// SPDX-License-Identifier: GPL-2.0-or-later
/* The parser of RTM_NEWROUTE and RTM_DELROUTE, and the requests that those answer. */
#include "core/base.h"
#include "tools/lib/netlink/route.h"

#define HOP_DOWN (RTNH_F_DEAD | RTNH_F_LINKDOWN)

static uint32_t mix(uint32_t hash, const struct nlattr *attr)
{
	const uint8_t *bytes = attr ? mnl_attr_get_payload(attr) : NULL;

	for (size_t i = 0; attr && i < mnl_attr_get_payload_len(attr); i++)
		hash = hash * 16777619 ^ bytes[i];
	return hash;
}

/* Takes RTA_GATEWAY or RTA_VIA, and ignores the rest. */
static void read_gateway(const struct nlattr *attr, struct m46_gateway *hop)
{
	size_t skip, len;

	if (!attr || (attr->nla_type != RTA_GATEWAY && attr->nla_type != RTA_VIA))
		return;
	skip = attr->nla_type == RTA_VIA ? sizeof(struct rtvia) : 0;
	len = mnl_attr_get_payload_len(attr) - skip;
	if (len != 4 && len != 16)
		return;
	hop->addr.len = len;
	memcpy(hop->addr.bytes, (const char *)mnl_attr_get_payload(attr) + skip, len);
}

static struct m46_nh read_hop(const struct rtnexthop *from)
{
	const char *end = (const char *)from + from->rtnh_len;
	struct m46_nh hop = { .gateway.oif = from->rtnh_ifindex,
			      .gateway.onlink = from->rtnh_flags & RTNH_F_ONLINK,
			      .weight = from->rtnh_hops + 1,
			      .alive = !(from->rtnh_flags & HOP_DOWN) };

	for (const struct nlattr *attr = (const void *)(from + 1);
	     mnl_attr_ok(attr, (int)(end - (const char *)attr)); attr = mnl_attr_next(attr)) {
		read_gateway(attr, &hop.gateway);
		hop.encap |= mnl_attr_get_type(attr) == RTA_ENCAP;
	}
	return hop;
}

static uint32_t read_mtu(const struct nlattr *metrics)
{
	const struct nlattr *tb[RTAX_MTU + 1];

	m46_nl_nested(metrics, tb, ARRAY_SIZE(tb));
	return m46_min(m46_nl_u32(tb[RTAX_MTU], 0), UINT16_MAX);
}

/* The next hop after @hop, or the first if that is NULL. NULL after the last. */
static const struct rtnexthop *next_hop(const struct nlattr *multipath, const struct rtnexthop *hop)
{
	const char *end = (const char *)multipath + multipath->nla_len;
	long left;

	hop = hop ? RTNH_NEXT(hop) : mnl_attr_get_payload(multipath);
	left = end - (const char *)hop;
	return left >= (long)sizeof(*hop) && RTNH_OK(hop, left) ? hop : NULL;
}

static void add_hop(struct m46_route *route, uint32_t vif, const struct m46_nh *hop)
{
	if (!route->alive && hop->alive) {
		route->alive = true;
		route->hop = hop->gateway;
	}
	route->enters_vif |= vif && hop->gateway.oif == vif;
	route->encap |= hop->encap;
}

static void read_hops(uint32_t vif, struct m46_route *route)
{
	const struct rtnexthop *at = NULL;

	route->alive = false;
	while ((at = next_hop(route->multipath, at))) {
		struct m46_nh hop = read_hop(at);

		add_hop(route, vif, &hop);
		route->via_id = route->via_id * 31 + hop.gateway.oif;
	}
}

static bool is_plain(const struct m46_route *route)
{
	return route->rtm->rtm_type == RTN_UNICAST && route->oif && !route->multipath &&
	       !route->encap && !route->rtm->rtm_src_len && !route->rtm->rtm_tos;
}

bool m46_route_parse(const struct nlmsghdr *nlh, uint32_t vif, struct m46_route *route)
{
	const struct rtmsg *rtm = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *tb[RTA_NH_ID + 1];

	m46_nl_attrs(nlh, sizeof(*rtm), tb, ARRAY_SIZE(tb));
	*route = (struct m46_route){ .rtm = rtm,
				     .multipath = tb[RTA_MULTIPATH],
				     .dst4.len = rtm->rtm_dst_len,
				     .dst6.len = rtm->rtm_dst_len,
				     .table = m46_nl_u32(tb[RTA_TABLE], rtm->rtm_table),
				     .metric = m46_nl_u32(tb[RTA_PRIORITY], 0),
				     .oif = m46_nl_u32(tb[RTA_OIF], 0),
				     .nh_id = m46_nl_u32(tb[RTA_NH_ID], 0),
				     .encap = tb[RTA_ENCAP],
				     .alive = !(rtm->rtm_flags & HOP_DOWN) };
	if (tb[RTA_DST] && rtm->rtm_family == AF_INET)
		route->dst4.addr = mnl_attr_get_u32(tb[RTA_DST]);
	else if (tb[RTA_DST] && rtm->rtm_family == AF_INET6)
		memcpy(route->dst6.addr, mnl_attr_get_payload(tb[RTA_DST]),
		       sizeof(route->dst6.addr));
	route->via_id = mix(mix(route->oif << 8 | rtm->rtm_type, tb[RTA_GATEWAY]), tb[RTA_VIA]);
	route->hop.oif = route->oif;
	route->hop.onlink = rtm->rtm_flags & RTNH_F_ONLINK;
	read_gateway(tb[RTA_GATEWAY] ?: tb[RTA_VIA], &route->hop);
	memcpy(route->gateway, route->hop.addr.bytes, sizeof(route->gateway));
	route->enters_vif = vif && route->oif == vif;
	if (tb[RTA_METRICS])
		route->mtu = read_mtu(tb[RTA_METRICS]);
	route->plain = is_plain(route);
	if (tb[RTA_MULTIPATH])
		read_hops(vif, route);
	if (route->nh_id) { /* the object may change under the route */
		route->via_id = route->nh_id;
		route->alive &= route->oif || route->multipath;
	}
	route->ours = rtm->rtm_protocol == M46_ROUTE_PROTOCOL && !route->nh_id &&
		      route->metric == M46_ROUTE_METRIC &&
		      (route->enters_vif || (rtm->rtm_family == AF_INET && route->hop.addr.len));
	return !(rtm->rtm_flags & RTM_F_CLONED);
}

int m46_route_resolve(struct m46_nh_cache *cache, uint32_t vif, struct m46_route *route)
{
	const struct m46_nh_object *object;
	int err;

	if (!route->nh_id)
		return 0;
	err = m46_nh_get(cache, route->nh_id, &object);
	if (err)
		return err;
	route->object = object;
	route->multipath = NULL;
	route->alive = route->enters_vif = route->encap = false;
	for (uint32_t i = 0; i < object->count; i++)
		add_hop(route, vif, &object->hops[i]);
	route->oif = object->count == 1 ? route->hop.oif : 0;
	memset(route->gateway, 0, sizeof(route->gateway));
	if (route->oif)
		memcpy(route->gateway, route->hop.addr.bytes, sizeof(route->gateway));
	route->plain = is_plain(route);
	return 0;
}

bool m46_route_feeds_vif(const struct m46_route *route)
{
	return route->plain && route->enters_vif && !route->mtu;
}

/* Returns the new count. */
static uint32_t list_hop(struct m46_nh hop, struct m46_nh *hops, uint32_t count, uint32_t max)
{
	if (!hop.alive || !hop.gateway.oif)
		return count;
	if (count < max)
		hops[count] = hop;
	return count + 1;
}

uint32_t m46_route_hops(const struct m46_route *route, struct m46_nh *hops, uint32_t max)
{
	struct m46_nh only = { route->hop, 1, route->alive, route->encap };
	const struct rtnexthop *at = NULL;
	uint32_t count = 0;

	if (route->object)
		for (uint32_t i = 0; i < route->object->count; i++)
			count = list_hop(route->object->hops[i], hops, count, max);
	else if (route->multipath)
		while ((at = next_hop(route->multipath, at)))
			count = list_hop(read_hop(at), hops, count, max);
	else
		count = list_hop(only, hops, count, max);
	return count;
}

int m46_route_get(struct m46_nl *nl, const struct m46_route_query *query, m46_nl_fn *fn, void *arg)
{
	struct rtmsg rtm = { .rtm_family = m46_addr_family(&query->dst),
			     .rtm_dst_len = query->dst.len * 8,
			     .rtm_src_len = query->src.len * 8,
			     .rtm_tos = query->tos,
			     .rtm_flags = query->fib_match ? RTM_F_FIB_MATCH : 0 };
	union m46_nl_buf buf = { 0 };
	struct nlmsghdr *nlh = m46_nl_begin(&buf, RTM_GETROUTE, 0, &rtm, sizeof(rtm));

	mnl_attr_put(nlh, RTA_DST, query->dst.len, query->dst.bytes);
	if (query->src.len)
		mnl_attr_put(nlh, RTA_SRC, query->src.len, query->src.bytes);
	if (query->iif)
		mnl_attr_put_u32(nlh, RTA_IIF, query->iif);
	if (query->proto)
		mnl_attr_put_u8(nlh, RTA_IP_PROTO, query->proto);
	if (query->has_ports) {
		mnl_attr_put_u16(nlh, RTA_SPORT, query->sport);
		mnl_attr_put_u16(nlh, RTA_DPORT, query->dport);
	}
	return m46_nl_talk(nl, nlh, fn, arg);
}

/* The kernel applies the filter only on a socket that asks for strict checks. */
int m46_routes_request(struct m46_nl *nl, int family, uint8_t table)
{
	struct rtmsg rtm = { .rtm_family = family, .rtm_table = table };
	union m46_nl_buf buf = { 0 };
	int strict = table != RT_TABLE_UNSPEC;

	mnl_socket_setsockopt(nl->sock, NETLINK_GET_STRICT_CHK, &strict, sizeof(strict));
	return m46_nl_send(nl, m46_nl_begin(&buf, RTM_GETROUTE, NLM_F_DUMP, &rtm, sizeof(rtm)));
}

int m46_routes_receive(struct m46_nl *nl, int family, uint8_t table, m46_nl_fn *fn)
{
	int more = m46_nl_receive(nl, fn, NULL);

	if (more > 0 || !m46_nl_dump_again(nl, more))
		return more;
	return m46_routes_request(nl, family, table) ?: 1;
}

int m46_routes_dump(struct m46_nl *nl, int family, m46_nl_fn *fn, void *arg)
{
	struct rtmsg rtm = { .rtm_family = family };
	union m46_nl_buf buf = { 0 };

	m46_nl_begin(&buf, RTM_GETROUTE, NLM_F_DUMP, &rtm, sizeof(rtm));
	return m46_nl_dump(nl, &buf.nlh, fn, arg);
}
