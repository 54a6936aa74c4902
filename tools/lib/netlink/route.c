// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading RTM_NEWROUTE and RTM_DELROUTE. */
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

static void read_hop(const struct rtnexthop *from, struct m46_gateway *hop)
{
	const char *end = (const char *)from + from->rtnh_len;

	hop->oif = from->rtnh_ifindex;
	hop->onlink = from->rtnh_flags & RTNH_F_ONLINK;
	for (const struct nlattr *attr = (const void *)(from + 1);
	     mnl_attr_ok(attr, (int)(end - (const char *)attr)); attr = mnl_attr_next(attr))
		read_gateway(attr, hop);
}

static uint32_t read_mtu(const struct nlattr *metrics)
{
	const struct nlattr *tb[RTAX_MTU + 1];

	m46_nl_nested(metrics, tb, ARRAY_SIZE(tb));
	return m46_min(m46_nl_u32(tb[RTAX_MTU], 0), UINT16_MAX);
}

static void read_hops(const struct nlattr *attr, uint32_t vif, struct m46_route *route)
{
	const struct rtnexthop *hop = mnl_attr_get_payload(attr);
	int left = mnl_attr_get_payload_len(attr);

	route->alive = false;
	while (left >= (int)sizeof(*hop) && RTNH_OK(hop, left)) {
		if (!route->alive && !(hop->rtnh_flags & HOP_DOWN)) {
			route->alive = true;
			read_hop(hop, &route->hop);
		}
		route->enters_vif |= vif && (uint32_t)hop->rtnh_ifindex == vif;
		route->via_id = route->via_id * 31 + hop->rtnh_ifindex;
		left -= RTNH_ALIGN(hop->rtnh_len);
		hop = RTNH_NEXT(hop);
	}
}

bool m46_route_parse(const struct nlmsghdr *nlh, uint32_t vif, struct m46_route *route)
{
	const struct rtmsg *rtm = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *tb[RTA_NH_ID + 1];

	m46_nl_attrs(nlh, sizeof(*rtm), tb, ARRAY_SIZE(tb));
	*route = (struct m46_route){ .rtm = rtm,
				     .dst4.len = rtm->rtm_dst_len,
				     .dst6.len = rtm->rtm_dst_len,
				     .table = m46_nl_u32(tb[RTA_TABLE], rtm->rtm_table),
				     .metric = m46_nl_u32(tb[RTA_PRIORITY], 0),
				     .oif = m46_nl_u32(tb[RTA_OIF], 0),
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
	route->plain = rtm->rtm_type == RTN_UNICAST && route->oif && !tb[RTA_MULTIPATH] &&
		       !tb[RTA_ENCAP] && !rtm->rtm_src_len && !rtm->rtm_tos;
	if (tb[RTA_MULTIPATH])
		read_hops(tb[RTA_MULTIPATH], vif, route);
	if (tb[RTA_NH_ID]) /* the object may change under the route */
		route->via_id = mnl_attr_get_u32(tb[RTA_NH_ID]);
	route->ours = rtm->rtm_protocol == M46_ROUTE_PROTOCOL &&
		      route->metric == M46_ROUTE_METRIC &&
		      (route->enters_vif || (rtm->rtm_family == AF_INET && route->hop.addr.len));
	return !(rtm->rtm_flags & RTM_F_CLONED);
}

bool m46_route_feeds_vif(const struct m46_route *route)
{
	return route->plain && route->enters_vif && !route->mtu;
}
