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
	struct m46_route_query query = { .dst = flow->dst,
					 .src = flow->src,
					 .iif = iif,
					 .tos = flow->tos & ~3,
					 .has_ports = flow->has_ports,
					 .sport = flow->sport,
					 .dport = flow->dport };

	*hop = (struct m46_flow_hop){ .next_hop = flow->dst };
	if (flow->has_ports || flow->proto == (ip6 ? M46_PROTO_ICMPV6 : M46_PROTO_ICMP))
		query.proto = flow->proto;
	return m46_route_get(&m46_rtnl, &query, read_route, hop);
}
