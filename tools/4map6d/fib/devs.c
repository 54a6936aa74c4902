// SPDX-License-Identifier: GPL-2.0-or-later
/* Telling the programs which links they may take packets from, and send packets to. */
#include <linux/ethtool.h>
#include <linux/genetlink.h>
#include <linux/sockios.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/kernel/sysctl.h"

/* The "netdev" family of Linux 6.3 and later, whose header we cannot count on. */
#define NETDEV_CMD_DEV_GET 1
#define NETDEV_A_DEV_IFINDEX 1
#define NETDEV_A_DEV_XDP_FEATURES 3
#define NETDEV_XDP_ACT_NDO_XMIT 4

static struct {
	struct m46_nl nl, events;
	int netdev_family;		  /* not positive if the kernel has none */
	bool vif_trouble, native_trouble; /* as the devices last heard */
} self;

static void follow_features(void)
{
	uint32_t group;

	if (m46_nl_open(&self.nl, NETLINK_GENERIC))
		return;
	self.netdev_family = m46_nl_family(&self.nl, "netdev", &group);
	if (self.netdev_family > 0 && !m46_nl_open(&self.events, NETLINK_GENERIC))
		m46_events_watch_features(&self.events, group, NETDEV_A_DEV_IFINDEX);
}

static int read_features(const struct nlmsghdr *nlh, void *transmits)
{
	const struct nlattr *tb[NETDEV_A_DEV_XDP_FEATURES + 1];

	m46_nl_attrs(nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb));
	if (tb[NETDEV_A_DEV_XDP_FEATURES])
		*(bool *)transmits =
			mnl_attr_get_u64(tb[NETDEV_A_DEV_XDP_FEATURES]) & NETDEV_XDP_ACT_NDO_XMIT;
	return 0;
}

/*
 * A frame redirected to any other link is lost without a trace. An older kernel
 * does not say, but there a driver that runs our program also transmits.
 */
static bool takes_xdp_frames(const struct m46_link *link)
{
	struct genlmsghdr genl = { .cmd = NETDEV_CMD_DEV_GET, .version = 1 };
	union m46_nl_buf buf = { 0 };
	bool transmits = false;

	if (self.netdev_family <= 0)
		return m46_interface_hook(link->ifindex) == M46_HOOK_XDP;
	m46_nl_begin(&buf, self.netdev_family, 0, &genl, sizeof(genl));
	mnl_attr_put_u32(&buf.nlh, NETDEV_A_DEV_IFINDEX, link->ifindex);
	m46_nl_talk(&self.nl, &buf.nlh, read_features, &transmits);
	return transmits;
}

static bool strips_tags(const struct m46_link *link)
{
	struct ethtool_value flags = { .cmd = ETHTOOL_GFLAGS };
	struct ifreq ifr = { .ifr_data = (void *)&flags };

	memcpy(ifr.ifr_name, link->name, sizeof(ifr.ifr_name));
	return !strcmp(link->kind, "veth") || /* the sender's offload decides */
	       ioctl(mnl_socket_get_fd(m46_rtnl.sock), SIOCETHTOOL, &ifr) ||
	       flags.data & ETH_FLAG_RXVLAN;
}

const char *m46_dev_hides_tags(const struct m46_link *link)
{
	for (size_t i = 0; i < m46_known_links.count; i++) {
		const struct m46_link *upper = &m46_known_links.list[i];

		if (upper->parent == link->ifindex && !strcmp(upper->kind, "vlan"))
			return strips_tags(link) ?
				       "it has VLANs, and strips their tags before XDP" :
				       NULL;
	}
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

	/* What arrives on a port of a bridge, a bond or a VRF is not routed as the port's. */
	if (link->master || (hook == M46_HOOK_XDP && m46_dev_hides_tags(link)) ||
	    self.vif_trouble || m46_interface_outdated(link->ifindex))
		return 0;
	if (m46_sysctl_get("ipv4", link->name, "forwarding") && !self.native_trouble)
		flags |= M46_DEV_TAKE4;
	if (m46_sysctl_get("ipv6", "all", "forwarding") &&
	    !m46_sysctl_get("ipv6", link->name, "disable_ipv6"))
		flags |= M46_DEV_TAKE6;
	if (rp_filter)
		flags |= M46_DEV_RP_FILTER | (rp_filter == 1 ? M46_DEV_RP_STRICT : 0);
	return link->kind[0] ? flags | M46_DEV_VIRTUAL : flags;
}

/* The link that a frame on @link arrives for: a bond's XDP program runs on its ports. */
static const struct m46_link *receiver_of(const struct m46_link *link)
{
	const struct m46_link *master = m46_link_at(&m46_known_links, link->master);

	return master && !strcmp(master->kind, "bond") &&
			       m46_interface_hook(master->ifindex) == M46_HOOK_XDP ?
		       master :
		       link;
}

static uint32_t flags_of(const struct m46_link *link)
{
	enum m46_hook hook = m46_interface_hook(receiver_of(link)->ifindex);
	uint32_t flags = hook ? input_flags(receiver_of(link), hook) : 0;

	if (!strcmp(link->kind, "veth") || !strcmp(link->kind, "tun"))
		flags |= M46_DEV_SOFTWARE;
	if (has_no_mac(link))
		return flags | M46_DEV_NO_MAC | M46_DEV_TC_OUT;
	return flags | M46_DEV_TC_OUT | (takes_xdp_frames(link) ? M46_DEV_XDP_OUT : 0);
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
	m46_publish(dev->ifindex, 0);
}

/* A link that finds no slot is passed over, and the VIF carries its traffic. */
static void refresh_one(const struct m46_link *link)
{
	struct m46_dev *dev = m46_dev_is_supported(link) ? slot_for(link->ifindex) : NULL;

	if (!dev) {
		m46_dev_remove(link->ifindex);
		return;
	}
	memcpy(dev->mac, receiver_of(link)->mac, sizeof(dev->mac));
	m46_publish(dev->flags, flags_of(link));
	m46_publish(dev->ifindex, link->ifindex);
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
	if (strcmp(link->kind, "bond") != 0)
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

void m46_devs_start(void)
{
	follow_features();
	for (size_t i = 0; i < m46_known_links.count; i++)
		refresh_one(&m46_known_links.list[i]);
}
