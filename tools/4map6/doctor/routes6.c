// SPDX-License-Identifier: GPL-2.0-or-later
/* IPv6 routes: our prefixes must lead into the VIF, and other PEs' into the core. */
#include <errno.h>

#include "core/table/addr.h"
#include "tools/4map6/doctor/routes.h"
#include "tools/lib/netlink/route.h"

/* Not by the first address, which may be a subnet's anycast address, and so our own. */
static int follow(struct m46_doctor *doctor, const struct m46_prefix6 *prefix,
		  struct m46_fib_route *route)
{
	struct m46_u128 addr = m46_u128_load(prefix->addr);
	__be32 probe[4];

	m46_u128_store(probe, prefix->len < 128 ? m46_u128_put(addr, prefix->len, ~0U) : addr);
	return m46_fib_lookup(&doctor->nl, AF_INET6, probe, route);
}

void m46_doctor_own_prefix(struct m46_doctor *doctor, const struct m46_prefix6 *prefix)
{
	struct m46_fib_route route;
	int err = follow(doctor, prefix, &route);
	bool rival = err ? err != -ENETUNREACH : route.dst.len == prefix->len;

	if (!err && (m46_fib_leads_to(&route, doctor->vif->ifindex) || route.dst.len > prefix->len))
		return;
	m46_found(&doctor->findings, M46_CHECK_OWN_ROUTE, M46_PROBLEM, m46_prefix6_text(prefix).s,
		  "%s, so what other PEs send us is lost",
		  rival ? "another route keeps this prefix of ours from the VIF" :
			  "this prefix of ours has no route to the VIF");
	m46_mend(&doctor->findings, "ip -6 route %s %s via %s dev %s%s", rival ? "replace" : "add",
		 m46_prefix6_text(prefix).s, M46_VIF_GATEWAY, m46_shell_quote(doctor->vif->name).s,
		 rival ? " metric 1" : "");
}

/* The words of "ip route" for a next hop. */
struct next_hop {
	char s[160];
};

static const struct next_hop unknown_hop = { "via NEXT-HOP" };

static struct next_hop next_hop_of(const struct m46_doctor *doctor,
				   const struct m46_fib_route *route)
{
	const struct m46_link *link = m46_link_at(&doctor->links, route->oifs[0]);
	struct next_hop hop;

	if (!link || !route->gateway.len)
		return unknown_hop;
	snprintf(hop.s, sizeof(hop.s), "via %s dev %.80s", m46_addr_text(&route->gateway).s,
		 m46_shell_quote(link->name).s);
	return hop;
}

/* A link's own MTU is checked once, with the other links. */
static void check_route_mtu(struct m46_doctor *doctor, const struct m46_egress *egress,
			    const struct m46_fib_route *route)
{
	uint32_t needed = m46_doctor_edge_mtu(doctor) + egress->growth;

	if (!route->mtu || !m46_doctor_lacks_headroom(doctor, route->mtu, egress->growth))
		return;
	m46_found(&doctor->findings, M46_CHECK_MTU, M46_WARNING,
		  m46_prefix6_text(&egress->prefix).s,
		  "its route has mtu %u, and a full IPv4 packet needs %u once it is converted",
		  route->mtu, needed);
	m46_mend(&doctor->findings, "ip -6 route change %s %s metric %u mtu %u",
		 m46_prefix6_text(&route->dst).s, next_hop_of(doctor, route).s, route->metric,
		 needed);
}

static bool leads_away(struct m46_doctor *doctor, const struct m46_egress *egress,
		       struct m46_fib_route *route)
{
	if (follow(doctor, &egress->prefix, route) || route->type != RTN_UNICAST || !route->hops ||
	    m46_fib_leads_to(route, doctor->vif->ifindex))
		return false;
	for (uint32_t i = 0; i < route->hops; i++) {
		const struct m46_link *link = m46_link_at(&doctor->links, route->oifs[i]);

		if (link && m46_role_of(doctor, link)->growth < egress->growth)
			m46_role_of(doctor, link)->growth = egress->growth;
	}
	return true;
}

/* A route into the core would take these addresses from the VIF, so the softwire must change. */
static bool check_turns_back(struct m46_doctor *doctor, const struct m46_egress *egress)
{
	struct m46_fib_route route;
	char ports[64] = "";

	if (!m46_kind_is_softwire(egress->kind) || follow(doctor, &egress->prefix, &route) ||
	    !m46_fib_leads_to(&route, doctor->vif->ifindex) || route.dst.len > egress->prefix.len)
		return false;
	m46_found(
		&doctor->findings, M46_CHECK_EGRESS_ROUTE, M46_PROBLEM,
		m46_prefix6_text(&egress->prefix).s,
		"this far end of a softwire lies in our own %s, so packets for %s come back to us",
		m46_prefix6_text(&route.dst).s, m46_prefix4_text(egress->block).s);
	if (egress->ports.len)
		snprintf(ports, sizeof(ports), " psid %u psid-len %u psid-offset %u",
			 egress->ports.psid, egress->ports.len, egress->ports.offset);
	if (egress->kind == M46_KIND_BINDING)
		m46_mend(&doctor->findings, "4map6 binding del %s%s",
			 m46_addr4_text(egress->block.addr).s, ports);
	else
		m46_mend(&doctor->findings, "4map6 rule del %s", m46_prefix4_text(egress->block).s);
	return true;
}

/* If all the egresses that have a route share one next hop, it is offered for the rest. */
void m46_doctor_egresses(struct m46_doctor *doctor, struct m46_egress *list, size_t count)
{
	struct next_hop usual = unknown_hop;
	struct m46_fib_route route;
	size_t routed = 0;

	for (size_t i = 0; i < count; i++) {
		struct next_hop hop;

		list[i].routed = leads_away(doctor, &list[i], &route);
		if (!list[i].routed)
			continue;
		check_route_mtu(doctor, &list[i], &route);
		if (route.encap)
			m46_doctor_route_encap(doctor, AF_INET6,
					       m46_prefix6_text(&list[i].prefix).s);
		hop = next_hop_of(doctor, &route);
		usual = !routed++ || !strcmp(hop.s, usual.s) ? hop : unknown_hop;
	}
	for (size_t i = 0; i < count; i++) {
		struct m46_text prefix = m46_prefix6_text(&list[i].prefix);

		if (list[i].routed || check_turns_back(doctor, &list[i]))
			continue;
		m46_found(&doctor->findings, M46_CHECK_EGRESS_ROUTE, M46_PROBLEM, prefix.s,
			  "no working route leads into the core for it, and %s%s behind it",
			  m46_prefix4_text(list[i].block).s,
			  list[i].paths > 1 ? " and others lie" : " lies");
		m46_mend(&doctor->findings, "ip -6 route replace %s %s", prefix.s, usual.s);
	}
}
