// SPDX-License-Identifier: GPL-2.0-or-later
/* Telling the programs which links they may take packets from, and send packets to. */
#include <net/if_arp.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/kernel/sysctl.h"

static struct {
	bool vif_trouble, native_trouble; /* as the devices last heard */
} self;

/* A link that has no slot is fit for nothing. */
uint16_t m46_dev_traits(const struct m46_link *link)
{
	const struct m46_dev *dev = m46_dev_find(m46_dp.kernel, link->ifindex);

	return dev ? dev->traits : M46_LINK_VIRTUAL | M46_LINK_NO_REDIRECT | M46_LINK_NO_XMIT;
}

static bool has_vlans(const struct m46_link *port)
{
	for (size_t i = 0; i < m46_known_links.count; i++)
		if (m46_known_links.list[i].parent == port->ifindex &&
		    m46_known_links.list[i].vlan_tpid)
			return true;
	return false;
}

const char *m46_dev_xdp_obstacle(const struct m46_link *link)
{
	uint16_t traits = m46_dev_traits(link);

	if (traits & M46_LINK_NO_REDIRECT)
		return "its driver is not known to redirect XDP frames";
	if (traits & M46_LINK_STRIPS)
		return "its card strips VLAN tags before XDP";
	/* There the sender's offload decides. */
	if (traits & M46_LINK_VETH && (link->vlan_tpid || has_vlans(link)))
		return "it has VLANs, and strips their tags before XDP";
	return NULL;
}

static bool has_no_mac(const struct m46_link *link)
{
	return link->type == ARPHRD_NONE || link->type == ARPHRD_TUNNEL ||
	       link->type == ARPHRD_TUNNEL6 || link->type == ARPHRD_SIT ||
	       link->type == ARPHRD_PPP || link->type == ARPHRD_RAWIP;
}

bool m46_dev_is_supported(const struct m46_link *link)
{
	return link->type == ARPHRD_ETHER || has_no_mac(link);
}

static uint32_t input_flags(const struct m46_link *link, enum m46_hook hook)
{
	int rp_filter = (int)m46_max(m46_sysctl_get("ipv4", "all", "rp_filter"),
				     m46_sysctl_get("ipv4", link->name, "rp_filter"));
	uint32_t flags = 0;

	if (hook == M46_HOOK_XDP && !m46_dev_xdp_obstacle(link) &&
	    !(m46_link_port(link)->flags & IFF_SLAVE))
		flags |= M46_DEV_XDP_IN;
	/* What arrives on a port of a bridge, a bond or a VRF is not routed as the port's. */
	if (link->master || !(link->flags & IFF_UP) || self.vif_trouble ||
	    m46_interface_outdated(link->ifindex))
		return flags;
	if (m46_sysctl_get("ipv4", link->name, "forwarding") && !self.native_trouble)
		flags |= M46_DEV_TAKE4;
	if (m46_sysctl_get("ipv6", "all", "forwarding") &&
	    !m46_sysctl_get("ipv6", link->name, "disable_ipv6"))
		flags |= M46_DEV_TAKE6;
	if (rp_filter)
		flags |= M46_DEV_RP_FILTER | (rp_filter == 1 ? M46_DEV_RP_STRICT : 0);
	return m46_dev_traits(link) & M46_LINK_VIRTUAL ? flags | M46_DEV_VIRTUAL : flags;
}

static uint32_t output_flags(const struct m46_link *link)
{
	uint32_t flags = M46_DEV_TC_OUT | (m46_link_is_misled(link) ? M46_DEV_MISLED : 0);
	uint16_t traits = m46_dev_traits(link);

	if (traits & M46_LINK_TUNNEL || (link->flags & IFF_NOARP && !has_no_mac(link)))
		flags |= M46_DEV_NEEDS_DST;
	if (has_no_mac(link))
		return flags | M46_DEV_NO_MAC;
	if (traits & M46_LINK_NO_XMIT ||
	    (traits & M46_LINK_SHAPED && !m46_interface_insists_on_xdp(link->ifindex)))
		return flags;
	return flags | M46_DEV_XDP_OUT | (traits & M46_LINK_NO_JUMBO ? 0 : M46_DEV_XDP_JUMBO);
}

static uint32_t flags_of(const struct m46_link *link)
{
	const struct m46_link *receiver = m46_link_receiver(link);
	enum m46_hook hook = m46_interface_hook(receiver->ifindex);
	uint32_t flags = hook ? input_flags(receiver, hook) : 0;

	if (receiver->xdp_id && m46_interfaces_run_xdp(receiver))
		flags |= M46_DEV_XDP_RUNS;
	return flags | output_flags(link);
}

/* The link that XDP may take this one's frames for, or 0. */
static uint32_t receiver_index(const struct m46_link *link)
{
	return link->backup ? 0 : m46_link_receiver(link)->ifindex;
}

/* A slot is free unless the device that it names has its own place near it. */
static void index_vlan(const struct m46_dev *dev)
{
	uint32_t first = m46_vlan_slot(dev->parent, dev->tag);
	struct m46_kernel *kernel = m46_dp.kernel;

	for (uint32_t slot = first; slot < first + M46_VLAN_PROBES; slot++) {
		const struct m46_dev *holder = &kernel->devs[kernel->vlans[slot % M46_VLANS]];

		if (holder == dev || !holder->parent ||
		    (slot - m46_vlan_slot(holder->parent, holder->tag)) % M46_VLANS >=
			    M46_VLAN_PROBES) {
			m46_publish(kernel->vlans[slot % M46_VLANS], dev - kernel->devs);
			return;
		}
	}
}

static void set_vlan(struct m46_dev *dev, const struct m46_link *link)
{
	const struct m46_link *lower = m46_link_lower(link);

	dev->tags = lower ? 1 + !!m46_link_lower(lower) : 0;
	dev->tag = lower ? m46_htonl((uint32_t)link->vlan_tpid << 16 | link->vlan_id) : 0;
	m46_publish(dev->parent, lower ? lower->ifindex : 0);
	if (lower)
		index_vlan(dev);
}

static struct m46_dev *slot_for(uint32_t ifindex)
{
	struct m46_dev *dev = m46_dev_find(m46_dp.kernel, ifindex);

	for (uint32_t i = 0; !dev && i < M46_DEV_PROBES; i++)
		if (!m46_dp.kernel->devs[(ifindex + i) % M46_DEVS].ifindex)
			dev = &m46_dp.kernel->devs[(ifindex + i) % M46_DEVS];
	return dev;
}

void m46_dev_remove(uint32_t ifindex)
{
	struct m46_dev *dev = m46_dev_find(m46_dp.kernel, ifindex);

	if (!dev)
		return;
	m46_publish(dev->flags, 0);
	m46_publish(dev->parent, 0);
	m46_publish(dev->ifindex, 0);
}

/* The links above take their traits from this one. */
static void invalidate_uppers(const struct m46_link *link)
{
	if (m46_link_receiver(link) != link)
		m46_link_invalidate(link->master);
	for (size_t i = 0; i < m46_known_links.count; i++)
		if (m46_known_links.list[i].parent == link->ifindex &&
		    m46_known_links.list[i].vlan_tpid)
			m46_link_invalidate(m46_known_links.list[i].ifindex);
}

/* A link that finds no slot is passed over, and the VIF carries its traffic. */
void m46_dev_inspect(const struct m46_link *link)
{
	struct m46_dev *dev = m46_dev_is_supported(link) ? slot_for(link->ifindex) : NULL;
	uint16_t traits;

	if (!dev) {
		m46_dev_remove(link->ifindex);
		return;
	}
	traits = m46_traits_find(link);
	if (dev->ifindex && dev->traits != traits)
		invalidate_uppers(link);
	dev->traits = traits;
	set_vlan(dev, link);
	m46_publish(dev->ifindex, link->ifindex);
}

static void refresh_one(const struct m46_link *link)
{
	struct m46_dev *dev = m46_dev_find(m46_dp.kernel, link->ifindex);
	const struct m46_link *receiver = m46_link_receiver(link);
	uint32_t flags = dev ? flags_of(link) : M46_DEV_MISLED;

	if (flags & M46_DEV_MISLED && link->flags & IFF_UP && !(link->flags & IFF_LOOPBACK))
		m46_segmenter_need();
	if (!dev)
		return;
	memcpy(dev->mac, receiver->mac, sizeof(dev->mac));
	dev->counts = m46_interface_number(receiver->ifindex);
	m46_publish(dev->receiver, receiver_index(link));
	m46_publish(dev->flags, link->backup ? flags & ~M46_DEV_XDP_IN : flags);
}

static void clear_flags(const struct m46_link *link, uint32_t flags)
{
	struct m46_dev *dev = m46_dev_find(m46_dp.kernel, link->ifindex);

	if (dev)
		m46_publish(dev->flags, dev->flags & ~flags);
}

static void pause_one(const struct m46_link *link)
{
	clear_flags(link, M46_DEV_TAKE4 | M46_DEV_TAKE6);
}

static void with_bond_ports(const struct m46_link *link, void (*fn)(const struct m46_link *link))
{
	fn(link);
	if (link->kind[0] && !m46_link_is(link, "bond"))
		return;
	for (size_t i = 0; i < m46_known_links.count; i++)
		if (m46_known_links.list[i].master == link->ifindex)
			fn(&m46_known_links.list[i]);
}

void m46_dev_refresh(const struct m46_link *link)
{
	with_bond_ports(link, refresh_one);
}

void m46_dev_pause(const struct m46_link *link)
{
	with_bond_ports(link, pause_one);
}

/* What must stop does so at once. The devices start again as their links are read. */
void m46_devs_follow_trouble(void)
{
	bool vif = m46_vif_trouble(), native = m46_native_trouble();
	uint32_t stop = (vif || native ? M46_DEV_TAKE4 : 0) | (vif ? M46_DEV_TAKE6 : 0);

	if (vif == self.vif_trouble && native == self.native_trouble)
		return;
	self.vif_trouble = vif;
	self.native_trouble = native;
	for (size_t i = 0; i < m46_known_links.count; i++)
		clear_flags(&m46_known_links.list[i], stop);
	m46_links_invalidate();
}

/* From the bottom up: a bond's ports, then bonds and all else, then VLANs by their tags. */
static int level_of(const struct m46_link *link)
{
	const struct m46_link *lower = m46_link_lower(link);

	if (lower)
		return m46_link_lower(lower) ? 3 : 2;
	return m46_link_receiver(link) == link;
}

void m46_devs_start(void)
{
	m46_traits_start();
	for (int level = 0; level < 2 + M46_TAGS_MAX; level++)
		for (size_t i = 0; i < m46_known_links.count; i++)
			if (level_of(&m46_known_links.list[i]) == level)
				m46_dev_inspect(&m46_known_links.list[i]);
	for (size_t i = 0; i < m46_known_links.count; i++)
		refresh_one(&m46_known_links.list[i]);
}
