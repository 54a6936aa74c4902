// SPDX-License-Identifier: GPL-2.0-or-later
/* IPv4 routes: a remote block must lead into the VIF, and a local one away from it. */
#include <errno.h>

#include "core/table/addr.h"
#include "tools/4map6/doctor/routes.h"

enum verdict {
	HIDDEN, /* by longer routes, wherever we looked */
	ENTERS_VIF,
	LEAVES,
	DISCARDS,
	UNROUTED,
};

/* A longer route inside the block says nothing of the rest, so several addresses are tried. */
static enum verdict follow(struct m46_doctor *doctor, struct m46_prefix4 block,
			   struct m46_fib_route *route)
{
	uint32_t span = ~m46_mask4(block.len), offsets[] = { span / 3, span / 3 * 2, span, 0 };
	enum verdict verdict = HIDDEN;

	for (size_t i = 0; i < ARRAY_SIZE(offsets); i++) {
		__be32 addr = block.addr | m46_htonl(offsets[i]);
		int err;

		if (m46_addr4_is_illegal(m46_ntohl(addr)))
			continue;
		err = m46_fib_lookup(&doctor->nl, AF_INET, &addr, route);
		if (err == -ENETUNREACH)
			return UNROUTED;
		if (err)
			verdict = DISCARDS; /* the kernel does not tell that route's length */
		else if (route->dst.len <= block.len && route->type == RTN_UNICAST)
			return m46_fib_leads_to(route, doctor->vif->ifindex) ? ENTERS_VIF : LEAVES;
	}
	return verdict;
}

void m46_doctor_remote_block(struct m46_doctor *doctor, struct m46_prefix4 block)
{
	bool managed = doctor->daemon && doctor->settings[M46_SET_ROUTES] == M46_ROUTES_EXACT;
	struct m46_fib_route route;
	enum verdict verdict;
	bool rival;

	if (managed && doctor->status[M46_STATUS_A_ROUTES_PENDING])
		return;
	verdict = follow(doctor, block, &route);
	if (verdict == HIDDEN || verdict == ENTERS_VIF)
		return;
	rival = verdict == DISCARDS || (verdict == LEAVES && route.dst.len == block.len);
	if (rival)
		m46_found(
			&doctor->findings, M46_CHECK_BLOCK_ROUTE,
			managed ? M46_WARNING : M46_PROBLEM, m46_prefix4_text(block).s,
			"another route keeps this remote block from the VIF, so its rule is idle");
	else
		m46_found(&doctor->findings, M46_CHECK_BLOCK_ROUTE, M46_PROBLEM,
			  m46_prefix4_text(block).s, "this remote block has no route to the VIF%s",
			  managed	 ? "" :
			  doctor->daemon ? ", and under \"routes none\" 4map6d makes none" :
					   ", and there is no daemon to make one");
	m46_mend(&doctor->findings, "ip route %s %s dev %s", rival ? "prepend" : "add",
		 m46_prefix4_text(block).s, m46_shell_quote(doctor->vif->name).s);
}

static void mark_edge(struct m46_doctor *doctor, uint32_t ifindex)
{
	const struct m46_link *link = m46_link_at(&doctor->links, ifindex);

	if (link && !(link->flags & IFF_LOOPBACK) && link != m46_doctor_vrf_of(doctor, ifindex))
		m46_role_of(doctor, link)->edge = true;
}

/* An aggregate may be routed only in parts. */
void m46_doctor_local_block(struct m46_doctor *doctor, const struct m46_exits *exits,
			    struct m46_prefix4 block)
{
	uint32_t first = m46_ntohl(block.addr), last = first | ~m46_mask4(block.len);
	const struct m46_exit_route *in_vrf = NULL;
	bool routed = false, encap = false;
	struct m46_fib_route route;
	enum verdict verdict;

	for (size_t i = m46_exits_find(exits, first);
	     i < exits->count && exits->list[i].addr <= last; i++) {
		const struct m46_exit_route *exit = &exits->list[i];

		if (exit->len < block.len)
			continue;
		mark_edge(doctor, exit->oif);
		encap |= exit->encap;
		if (!exit->main && m46_doctor_vrf_of(doctor, exit->oif))
			in_vrf = in_vrf && in_vrf->len <= exit->len ? in_vrf : exit;
		else
			routed = true;
	}
	if (encap)
		m46_doctor_route_encap(doctor, AF_INET, m46_prefix4_text(block).s);
	if (routed)
		return;
	verdict = follow(doctor, block, &route);
	if (in_vrf) {
		m46_doctor_vrf_block(doctor, block, in_vrf, verdict == LEAVES ? &route : NULL);
		return;
	}
	switch (verdict) {
	case HIDDEN:
	case DISCARDS: /* as the operator wishes */
		return;
	case LEAVES:
		for (uint32_t i = 0; i < route.hops; i++)
			mark_edge(doctor, route.oifs[i]);
		if (route.encap)
			m46_doctor_route_encap(doctor, AF_INET, m46_prefix4_text(block).s);
		if (route.hops)
			return;
		break;
	default:
		break;
	}
	m46_found(&doctor->findings, M46_CHECK_LOCAL_ROUTE, M46_PROBLEM, m46_prefix4_text(block).s,
		  "we are this block's egress, but no working route leads to any of it");
	m46_mend(&doctor->findings, "ip route add %s via NEXT-HOP", m46_prefix4_text(block).s);
}
