// SPDX-License-Identifier: GPL-2.0-or-later
/* Local blocks that lie in a VRF. What leaves the VIF is routed by the main table. */
#include "tools/4map6/doctor/routes.h"

static bool is_vrf(const struct m46_link *link)
{
	return link && !strcmp(link->kind, "vrf");
}

const struct m46_link *m46_doctor_vrf_of(const struct m46_doctor *doctor, uint32_t ifindex)
{
	const struct m46_link *link = m46_link_at(&doctor->links, ifindex);

	if (link && !is_vrf(link))
		link = m46_link_at(&doctor->links, link->master);
	return is_vrf(link) ? link : NULL;
}

static bool enters(const struct m46_doctor *doctor, const struct m46_fib_route *route,
		   const struct m46_link *vrf)
{
	return route->hops && m46_doctor_vrf_of(doctor, route->oifs[0]) == vrf;
}

/* A routing rule may send what comes from the VIF to the VRF's table. */
static bool rule_leaks(struct m46_doctor *doctor, const struct m46_exit_route *exit,
		       const struct m46_link *vrf)
{
	__be32 dst = m46_htonl(exit->addr | ~m46_mask4(exit->len) / 3);
	struct m46_fib_route route;

	return !m46_fib_lookup_arriving(&doctor->nl, dst, doctor->settings[M46_SET_ICMP_SOURCE],
					doctor->vif->ifindex, &route) &&
	       enters(doctor, &route, vrf);
}

void m46_doctor_vrf_block(struct m46_doctor *doctor, struct m46_prefix4 block,
			  const struct m46_exit_route *exit, const struct m46_fib_route *cover)
{
	const struct m46_link *vrf = m46_doctor_vrf_of(doctor, exit->oif);
	struct m46_text text = m46_prefix4_text(block);

	if ((cover && enters(doctor, cover, vrf)) || rule_leaks(doctor, exit, vrf))
		return;
	/* The VRF may hold other hosts with the same addresses. */
	m46_found(&doctor->findings, M46_CHECK_VRF, cover ? M46_WARNING : M46_PROBLEM, text.s,
		  "this local block is routed only inside VRF %s. We use the main table, so what "
		  "the core sends it %s",
		  vrf->name, cover ? "follows a shorter route there" : "is lost");
	m46_mend(&doctor->findings, "ip route add %s dev %s", text.s, m46_shell_quote(vrf->name).s);
}
