// SPDX-License-Identifier: GPL-2.0-or-later
/* Asking the kernel how it would route a packet, as "ip route get" does. */
#include "core/wire.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/kernel/route_get.h"
#include "tools/lib/netlink/route.h"

static int read_route(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_flow_hop *hop = arg;
	const struct m46_link *link;
	struct m46_route route;

	m46_route_parse(nlh, m46_vif_index(), &route);
	link = m46_link_at(&m46_known_links, route.hop.oif);
	hop->oif = route.hop.oif;
	if (route.hop.addr.len)
		hop->next_hop = route.hop.addr;
	hop->mtu = route.mtu ?: link ? link->mtu : M46_IP_MAX;
	hop->local = route.rtm->rtm_type == RTN_LOCAL || route.rtm->rtm_type == RTN_BROADCAST ||
		     route.rtm->rtm_type == RTN_ANYCAST;
	return hop->local || route.rtm->rtm_type == RTN_UNICAST ? 0 : -ENETUNREACH;
}

int m46_flow_route(const struct m46_flow *flow, uint32_t iif, struct m46_flow_hop *hop)
{
	bool ip6 = flow->dst.len == 16;
	struct rtmsg rtm = { .rtm_family = ip6 ? AF_INET6 : AF_INET,
			     .rtm_dst_len = flow->dst.len * 8,
			     .rtm_src_len = flow->src.len * 8,
			     .rtm_tos = flow->tos & ~3 };
	union m46_nl_buf buf = { 0 };
	struct nlmsghdr *nlh = m46_nl_begin(&buf, RTM_GETROUTE, 0, &rtm, sizeof(rtm));

	*hop = (struct m46_flow_hop){ .next_hop = flow->dst };
	mnl_attr_put(nlh, RTA_DST, flow->dst.len, flow->dst.bytes);
	if (flow->src.len)
		mnl_attr_put(nlh, RTA_SRC, flow->src.len, flow->src.bytes);
	if (iif)
		mnl_attr_put_u32(nlh, RTA_IIF, iif);
	/* It takes no other protocols than these. */
	if (flow->has_ports || flow->proto == (ip6 ? M46_PROTO_ICMPV6 : M46_PROTO_ICMP))
		mnl_attr_put_u8(nlh, RTA_IP_PROTO, flow->proto);
	if (flow->has_ports) {
		mnl_attr_put_u16(nlh, RTA_SPORT, flow->sport);
		mnl_attr_put_u16(nlh, RTA_DPORT, flow->dport);
	}
	return m46_nl_talk(&m46_rtnl, nlh, read_route, hop);
}
