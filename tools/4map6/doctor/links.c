// SPDX-License-Identifier: GPL-2.0-or-later
/* The links that carry our traffic: whether they are attached, up, and large enough. */
#include <net/if_arp.h>

#include "tools/4map6/doctor/doctor.h"
#include "tools/4map6/doctor/routes.h"
#include "tools/lib/cmd/packet.h"

#define IPV4_TCP_HEADERS 40
#define MISSED_LEAST 100 /* a link's first packets wait for their neighbours */
#define MISSED_PERCENT 10

uint32_t m46_doctor_edge_mtu(const struct m46_doctor *doctor)
{
	uint32_t mtu = 0;

	for (size_t i = 0; i < doctor->links.count; i++)
		if (doctor->roles[i].edge)
			mtu = m46_max(mtu, doctor->links.list[i].mtu);
	return mtu;
}

bool m46_doctor_lacks_headroom(const struct m46_doctor *doctor, uint32_t mtu, uint32_t growth)
{
	uint32_t mss = doctor->settings[M46_SET_MSS_CLAMP];

	return mtu < m46_doctor_edge_mtu(doctor) + growth &&
	       (!mss || mtu < mss + IPV4_TCP_HEADERS + growth);
}

static void report_detached(struct m46_doctor *doctor, const char *name, const char *why,
			    bool may_choose)
{
	struct m46_shell_word word = m46_shell_quote(name);

	m46_found(&doctor->findings, M46_CHECK_NOT_ATTACHED, M46_PROBLEM, name,
		  "it is configured, but the fast path does not run there: %s", why);
	if (may_choose)
		m46_mend(&doctor->findings, "4map6 interface del %s && 4map6 interface add %s",
			 word.s, word.s);
	else
		m46_mend(&doctor->findings, "4map6 interface del %s", word.s);
}

static void check_misses(struct m46_doctor *doctor, const char *name,
			 const struct nlattr *const *tb)
{
	uint32_t percent = m46_nl_u32(tb[M46_INTERFACE_A_MISSED_PERCENT], 0);
	const struct nlattr *reason = tb[M46_INTERFACE_A_MISSED_REASON];
	enum m46_reason why = M46_PASS_UNCOMMON;

	if (percent < MISSED_PERCENT || !reason || !tb[M46_INTERFACE_A_MISSED] ||
	    mnl_attr_get_u64(tb[M46_INTERFACE_A_MISSED]) < MISSED_LEAST)
		return;
	while (why < M46_PASS_OFFLOAD &&
	       strcmp(m46_reason_name(why), mnl_attr_get_str(reason)) != 0)
		why++;
	m46_found(&doctor->findings, M46_CHECK_HOOK_MISSED, M46_WARNING, name,
		  "%u%% of its traffic has missed its hook, mostly as %s: %s", percent,
		  m46_reason_name(why), m46_reason_help(why));
	m46_mend(&doctor->findings, "4map6 stats interval 1 count 1");
}

static int take_interface(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	enum m46_hook wanted = m46_nl_u32(tb[M46_INTERFACE_A_HOOK], M46_HOOK_AUTO);
	enum m46_hook attached = m46_nl_u32(tb[M46_INTERFACE_A_ATTACHED], M46_HOOK_AUTO);
	const struct nlattr *name = tb[M46_INTERFACE_A_NAME], *why = tb[M46_INTERFACE_A_WHY];
	const struct m46_link *link;

	if (!name || !why)
		return 0;
	link = m46_link_named(&doctor->links, mnl_attr_get_str(name));
	if (link)
		m46_role_of(doctor, link)->added = true;
	if (!attached)
		report_detached(doctor, mnl_attr_get_str(name), mnl_attr_get_str(why),
				link && wanted != M46_HOOK_AUTO &&
					!m46_doctor_vrf_of(doctor, link->ifindex));
	else if (link && !link->master)
		m46_doctor_offloads(doctor, link, wanted, attached, mnl_attr_get_str(why));
	check_misses(doctor, mnl_attr_get_str(name), tb);
	return 0;
}

int m46_doctor_interfaces(struct m46_doctor *doctor)
{
	return m46_doctor_list(doctor, &m46_interface_object, take_interface, NULL);
}

static void check_attached(struct m46_doctor *doctor, const struct m46_link *link)
{
	const struct m46_link *master = m46_link_at(&doctor->links, link->master);
	const struct m46_role *role = m46_role_of(doctor, link);
	struct m46_findings *findings = &doctor->findings;

	if (role->added && master) {
		m46_found(findings, M46_CHECK_NOT_ATTACHED, M46_WARNING, link->name,
			  "it is a port of %s, so the fast path takes nothing there", master->name);
		m46_mend(findings, "4map6 interface del %s", m46_shell_quote(link->name).s);
	} else if (!role->added && !master && (role->edge || role->growth) && doctor->daemon &&
		   !m46_doctor_vrf_of(doctor, link->ifindex) && !doctor->nat_only &&
		   (link->type == ARPHRD_ETHER || link->type == ARPHRD_NONE)) {
		m46_found(findings, M46_CHECK_NOT_ATTACHED, M46_WARNING, link->name,
			  "it carries our traffic, all by the VIF; netfilter sees that traffic "
			  "only as long as this is so");
		m46_mend(findings, "4map6 interface add %s", m46_shell_quote(link->name).s);
	}
}

static void check_up(struct m46_doctor *doctor, const struct m46_link *link)
{
	struct m46_findings *findings = &doctor->findings;

	if (!(link->flags & IFF_UP)) {
		m46_found(findings, M46_CHECK_LINK_DOWN, M46_PROBLEM, link->name, "it is down");
		m46_mend(findings, "ip link set dev %s up", m46_shell_quote(link->name).s);
	} else if (!(link->flags & IFF_RUNNING) && link != doctor->vif) {
		m46_found(findings, M46_CHECK_LINK_DOWN, M46_PROBLEM, link->name,
			  "it has no carrier; look at the cable and the other end");
		m46_mend(findings, "ethtool %s", m46_shell_quote(link->name).s);
	}
}

static void check_mtu(struct m46_doctor *doctor, const struct m46_link *link)
{
	const struct m46_role *role = m46_role_of(doctor, link);
	uint32_t needed = m46_doctor_edge_mtu(doctor) + role->growth;
	struct m46_findings *findings = &doctor->findings;

	if (!role->growth || !m46_doctor_lacks_headroom(doctor, link->mtu, role->growth))
		return;
	m46_found(findings, M46_CHECK_MTU, M46_WARNING, link->name,
		  "its MTU is %u, and a full IPv4 packet needs %u once it is converted, all across "
		  "the core. Hosts that filter ICMP will stall",
		  link->mtu, needed);
	/* On a link that is both edge and core, more MTU only lets larger packets in. */
	if (role->edge || needed > UINT16_MAX)
		m46_mend(findings, "4map6 set mss-clamp %u",
			 link->mtu - IPV4_TCP_HEADERS - role->growth);
	else
		m46_mend(findings, "ip link set dev %s mtu %u", m46_shell_quote(link->name).s,
			 needed);
}

void m46_doctor_links(struct m46_doctor *doctor)
{
	for (size_t i = 0; i < doctor->links.count; i++) {
		const struct m46_link *link = &doctor->links.list[i];

		if (doctor->roles[i].added || link == doctor->vif)
			check_up(doctor, link);
		check_attached(doctor, link);
		check_mtu(doctor, link);
	}
}
