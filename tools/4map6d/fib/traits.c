// SPDX-License-Identifier: GPL-2.0-or-later
/* Asking the kernel what a link's driver, offloads and TC set-up allow the hooks to do. */
#include <linux/genetlink.h>
#include <net/if_arp.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/lib/attach/hook.h"
#include "tools/lib/netlink/ethtool.h"

/* The "netdev" family of Linux 6.3 and later, whose header we cannot count on. */
#define NETDEV_CMD_DEV_GET 1
#define NETDEV_A_DEV_IFINDEX 1
#define NETDEV_A_DEV_XDP_FEATURES 3
#define NETDEV_XDP_ACT_REDIRECT 2
#define NETDEV_XDP_ACT_NDO_XMIT 4
#define NETDEV_XDP_ACT_NDO_XMIT_SG 64

#define XDP_TRAITS \
	(M46_LINK_NO_REDIRECT | M46_LINK_NO_XMIT | M46_LINK_NO_JUMBO | M46_LINK_NEVER_XMIT)

static const char *const stripping[] = { "rx-vlan-hw-parse", "rx-vlan-stag-hw-parse", NULL };

static struct {
	struct m46_nl nl, events;
	int netdev_family; /* not positive if the kernel has none */
} self;

void m46_traits_start(void)
{
	uint32_t group;

	if (m46_nl_open(&self.nl, NETLINK_GENERIC))
		return;
	self.netdev_family = m46_nl_family(&self.nl, "netdev", &group);
	if (self.netdev_family > 0 && !m46_nl_open(&self.events, NETLINK_GENERIC))
		m46_events_watch_features(&self.events, group, NETDEV_A_DEV_IFINDEX);
}

static bool is_among(const char *name, const char *const *list)
{
	while (*list && strcmp(*list, name) != 0)
		list++;
	return *list;
}

static bool has_any(const struct m46_link *link, const char *const *features)
{
	while (*features && !m46_device_has(&m46_rtnl, link, *features))
		features++;
	return *features;
}

static int read_features(const struct nlmsghdr *nlh, void *features)
{
	const struct nlattr *tb[NETDEV_A_DEV_XDP_FEATURES + 1];

	m46_nl_attrs(nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb));
	if (tb[NETDEV_A_DEV_XDP_FEATURES])
		*(uint64_t *)features = mnl_attr_get_u64(tb[NETDEV_A_DEV_XDP_FEATURES]);
	return 0;
}

static uint16_t announced_xdp_traits(const struct m46_link *link)
{
	struct genlmsghdr genl = { .cmd = NETDEV_CMD_DEV_GET, .version = 1 };
	union m46_nl_buf buf = { 0 };
	uint64_t features = 0;

	m46_nl_begin(&buf, self.netdev_family, 0, &genl, sizeof(genl));
	mnl_attr_put_u32(&buf.nlh, NETDEV_A_DEV_IFINDEX, link->ifindex);
	m46_nl_talk(&self.nl, &buf.nlh, read_features, &features);
	return (features & NETDEV_XDP_ACT_REDIRECT ? 0 : M46_LINK_NO_REDIRECT) |
	       (features & NETDEV_XDP_ACT_NDO_XMIT ? 0 : M46_LINK_NO_XMIT) |
	       (features & NETDEV_XDP_ACT_NDO_XMIT_SG ? 0 : M46_LINK_NO_JUMBO);
}

/* An older kernel does not say. These have both xdp_do_redirect() and ndo_xdp_xmit in Linux 6.1. */
static uint16_t known_xdp_traits(const struct m46_link *link)
{
	static const char *const drivers[] = {
		"atlantic", "bnxt_en",	 "ena",	      "fsl_dpa",     "fsl_dpaa2_eth", "fsl_enetc",
		"funeth",   "hv_netvsc", "i40e",      "ice",	     "igb",	      "igc",
		"ixgbe",    "mana",	 "mlx5_core", "mtk_soc_eth", "mvneta",	      "mvpp2",
		"qede",	    "sfc",	 "tun",	      "veth",	     "virtio_net",    NULL
	};
	struct m46_driver_name driver = m46_device_driver(&m46_rtnl, link);

	/* They send only while they have a program, which a bond does not show on its ports. */
	if (m46_link_is(link, "bond") || is_among(driver.s, drivers))
		return M46_LINK_NO_JUMBO |
		       (link->xdp_id || link->flags & IFF_SLAVE ? 0 : M46_LINK_NO_XMIT);
	return strcmp(driver.s, "mlx4_en") ? XDP_TRAITS : XDP_TRAITS & ~M46_LINK_NO_REDIRECT;
}

static const struct m46_link *link_at(uint32_t ifindex)
{
	return m46_link_at(&m46_known_links, ifindex);
}

const struct m46_link *m46_link_lower(const struct m46_link *link)
{
	const struct m46_link *lower = link->vlan_tpid ? link_at(link->parent) : NULL,
			      *port = lower;

	if (lower && lower->vlan_tpid)
		port = link_at(lower->parent);
	return port && !port->vlan_tpid ? lower : NULL;
}

const struct m46_link *m46_link_port(const struct m46_link *link)
{
	for (const struct m46_link *lower; (lower = m46_link_lower(link));)
		link = lower;
	return link;
}

/* Hyper-V's synthetic card has no kind, and hands its program to the VF that it has taken. */
const struct m46_link *m46_link_receiver(const struct m46_link *link)
{
	const struct m46_link *master = link_at(link->master);

	return master && (m46_link_is(master, "bond") || !master->kind[0]) ? master : link;
}

/* The one after @port that @link is the receiver of, or the first. NULL after the last. */
static const struct m46_link *next_port(const struct m46_link *link, const struct m46_link *port)
{
	const struct m46_link *end = m46_known_links.list + m46_known_links.count;

	if (link->kind[0] && !m46_link_is(link, "bond"))
		return NULL;
	for (port = port ? port + 1 : m46_known_links.list; port < end; port++)
		if (port->master == link->ifindex)
			return port;
	return NULL;
}

/* Of a link that is no VLAN. */
static uint16_t port_traits(const struct m46_link *link)
{
	static const char *const tunnels[] = { "vxlan",	  "geneve",    "gretap", "ip6gretap",
					       "erspan",  "ip6erspan", "ipip",	 "sit",
					       "ip6tnl",  "vti",       "vti6",	 "xfrm",
					       "bareudp", "gtp",       NULL };
	uint16_t traits =
		self.netdev_family > 0 ? announced_xdp_traits(link) : known_xdp_traits(link);

	for (const struct m46_link *port = NULL; (port = next_port(link, port));)
		traits |= m46_dev_traits(port) & ~M46_LINK_HAS_XDP;
	if (link->xdp_id)
		traits |= M46_LINK_HAS_XDP;
	if (m46_link_is(link, "veth"))
		return traits | M46_LINK_VIRTUAL | M46_LINK_VETH;
	if (is_among(link->kind, tunnels))
		traits |= M46_LINK_TUNNEL;
	if (!link->kind[0])
		return traits | (has_any(link, stripping) ? M46_LINK_STRIPS : 0);
	return m46_link_is(link, "bond") ? traits : traits | M46_LINK_VIRTUAL;
}

uint16_t m46_traits_find(const struct m46_link *link)
{
	const struct m46_link *lower = m46_link_lower(link);
	uint16_t traits = lower ? m46_dev_traits(lower) : port_traits(link);

	if (link->vlan_priorities)
		traits |= M46_LINK_NO_XMIT;
	if (!(traits & M46_LINK_VIRTUAL) && m46_tc_filters_input(&m46_rtnl, link))
		traits |= M46_LINK_FILTERED;
	if ((!(traits & M46_LINK_VIRTUAL) || !(traits & M46_LINK_NO_XMIT)) &&
	    m46_tc_shapes_output(&m46_rtnl, link))
		traits |= M46_LINK_SHAPED;
	return traits;
}

static void keep_own_tags(const struct m46_link *link)
{
	if (link->kind[0] || !has_any(link, stripping))
		return;
	for (const char *const *feature = stripping; *feature; feature++)
		m46_device_turn_off(&m46_rtnl, link, *feature);
	if (!has_any(link, stripping))
		m46_log("link %s: turned rxvlan off, so that XDP sees each frame's VLAN",
			link->name);
	m46_dev_inspect(link);
}

void m46_link_keep_tags(const struct m46_link *port)
{
	for (const struct m46_link *member = NULL; (member = next_port(port, member));)
		keep_own_tags(member);
	keep_own_tags(port);
}

/*
 * A card with no offloads for tunnels gets all done by the kernel. A veth is safe while its other
 * end is a host's own. What any other virtual link hands the buffer on to is not known.
 */
bool m46_link_is_misled(const struct m46_link *link)
{
	static const char *const offloads[] = { "tx-ipxip6-segmentation", "tx-ipxip4-segmentation",
						"tx-udp_tnl-segmentation", "tx-gre-segmentation",
						NULL };
	struct m46_link peer;

	if (m46_link_is(link, "veth"))
		return link->iflink_nsid < 0 ?
			       link_at(link->iflink) && link_at(link->iflink)->master :
			       m46_link_read_peer(&m46_rtnl, link, &peer) || peer.master;
	if (!link->kind[0])
		return has_any(link, offloads);
	return !m46_link_is(link, "tun") && !m46_link_is(link, "dummy") && !m46_link_is_vif(link);
}
