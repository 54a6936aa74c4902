// SPDX-License-Identifier: GPL-2.0-or-later
/* What a device does to frames before XDP sees them, and after it has sent them. */
#include "tools/4map6/doctor/device.h"
#include "tools/4map6/doctor/doctor.h"

static void mend_peer(struct m46_doctor *doctor, const struct m46_veth_peer *peer, const char *how)
{
	bool away = *peer->netns;

	m46_mend(&doctor->findings, "%s%s%sethtool -K %s %s", away ? "ip netns exec " : "",
		 away ? m46_shell_quote(peer->netns).s : "", away ? " " : "",
		 m46_shell_quote(peer->link.name).s, how);
}

static void check_veth(struct m46_doctor *doctor, const struct m46_link *link)
{
	struct m46_veth_peer peer;

	if (!m46_veth_peer_find(&doctor->nl, link, &peer))
		return;
	if (m46_device_has(&peer.nl, &peer.link, "tx-checksum-ip-generic")) {
		m46_found(&doctor->findings, M46_CHECK_OFFLOAD, M46_PROBLEM, link->name,
			  "its peer %s leaves checksums unfinished, which XDP cannot tell, so TCP "
			  "and UDP arrive corrupt",
			  peer.link.name);
		mend_peer(doctor, &peer, "tx off");
	}
	if (!peer.link.xdp_id && !m46_device_has(&peer.nl, &peer.link, "rx-gro")) {
		m46_found(&doctor->findings, M46_CHECK_OFFLOAD, M46_WARNING, link->name,
			  "its peer %s takes no frames from XDP. TC sends them, or "
			  "before Linux 6.3 they are lost",
			  peer.link.name);
		mend_peer(doctor, &peer, "gro on");
	}
	m46_nl_close(&peer.nl);
}

static void check_merging(struct m46_doctor *doctor, const struct m46_link *link, bool refused)
{
	struct m46_findings *findings = &doctor->findings;

	if (m46_device_has(&doctor->nl, link, "rx-lro")) {
		m46_found(
			findings, M46_CHECK_OFFLOAD, M46_PROBLEM, link->name,
			"LRO merges packets in a way that neither XDP nor the kernel can forward");
		m46_mend(findings, "ethtool -K %s lro off", m46_shell_quote(link->name).s);
	}
	if (refused && m46_device_has(&doctor->nl, link, "rx-gro-hw")) {
		struct m46_shell_word name = m46_shell_quote(link->name);

		m46_found(
			findings, M46_CHECK_OFFLOAD, M46_WARNING, link->name,
			"it runs TC, perhaps since the driver refuses XDP while the card merges packets");
		m46_mend(
			findings,
			"ethtool -K %s rx-gro-hw off && 4map6 interface del %s && 4map6 interface add %s",
			name.s, name.s, name.s);
	}
}

/* Is @card under @link, or @link itself? */
static bool serves(const struct m46_doctor *doctor, const struct m46_link *card,
		   const struct m46_link *link)
{
	while (link && link != card && link->ifindex != card->master)
		link = link->vlan_tpid ? m46_link_at(&doctor->links, link->parent) : NULL;
	return link;
}

static const struct m46_link *find_stripping_card(struct m46_doctor *doctor,
						  const struct m46_link *link)
{
	for (const struct m46_link *card = doctor->links.list;
	     card < doctor->links.list + doctor->links.count; card++)
		if (!card->kind[0] && serves(doctor, card, link) &&
		    m46_device_has(&doctor->nl, card, "rx-vlan-hw-parse"))
			return card;
	return NULL;
}

/* On a veth it is the sender that keeps the tag beside the frame. */
static void check_tags(struct m46_doctor *doctor, const struct m46_link *link)
{
	const struct m46_link *card = find_stripping_card(doctor, link);
	struct m46_shell_word name = m46_shell_quote(link->name);

	m46_found(&doctor->findings, M46_CHECK_VLAN_STRIPPING, M46_WARNING, link->name,
		  "VLAN tags are stripped before XDP, so TC takes its packets, which is slower");
	if (card)
		m46_mend(&doctor->findings, "ethtool -K %s rxvlan off",
			 m46_shell_quote(card->name).s);
	else
		m46_mend(&doctor->findings,
			 "4map6 interface del %s && 4map6 interface add %s hook tc", name.s,
			 name.s);
}

void m46_doctor_offloads(struct m46_doctor *doctor, const struct m46_link *link,
			 enum m46_hook wanted, enum m46_hook attached, const char *why)
{
	bool xdp = attached == M46_HOOK_XDP, veth = !strcmp(link->kind, "veth");
	bool fell_back = !xdp && wanted == M46_HOOK_AUTO && !link->kind[0];

	check_merging(doctor, link, fell_back);
	if (strstr(why, " strips "))
		check_tags(doctor, link);
	if (xdp && veth)
		check_veth(doctor, link);
}
