// SPDX-License-Identifier: GPL-2.0-or-later
/* The link kind: a virtual device with no header, no queue and no address. */
#include <linux/if_arp.h>
#include <linux/inetdevice.h>
#include <net/addrconf.h>

#include "kmod/link.h"

/* The stack does for us what is not here: other kinds of segmentation, and SCTP's CRC. */
#define FEATURES                                                                               \
	(NETIF_F_SG | NETIF_F_FRAGLIST | NETIF_F_HIGHDMA | NETIF_F_HW_CSUM | NETIF_F_ALL_TSO | \
	 NETIF_F_GSO_IPXIP6)

static void link_free(struct net_device *dev)
{
	struct m46_link *link = netdev_priv(dev);

	if (link->reassembly)
		m46_reassembly_clear(link->reassembly);
	if (link->fragments)
		m46_fragments_clear(link->fragments);
	kvfree(link->fragments);
	kvfree(link->reassembly);
	kvfree(link->reassembled);
	free_percpu(link->vifs);
	free_percpu(dev->tstats);
	m46_aftr_free(link->table.view.aftr);
	m46_trees_free(link);
	m46_store_free(link);
}

static int link_init(struct net_device *dev)
{
	struct m46_link *link = netdev_priv(dev);
	int err, cpu;

	link->dev = dev;
	spin_lock_init(&link->lock);
	INIT_DELAYED_WORK(&link->expiry, m46_bindings_expire);
	err = m46_store_init(link);
	if (err)
		return err;
	dev->tstats = netdev_alloc_pcpu_stats(struct pcpu_sw_netstats);
	link->vifs = alloc_percpu_gfp(struct m46_vif, GFP_KERNEL_ACCOUNT);
	link->reassembly = kvzalloc(sizeof(*link->reassembly), GFP_KERNEL_ACCOUNT);
	link->reassembled = kvmalloc(M46_REASSEMBLED_MAX, GFP_KERNEL_ACCOUNT);
	link->fragments = kvzalloc(sizeof(*link->fragments), GFP_KERNEL_ACCOUNT);
	if (!dev->tstats || !link->vifs || !link->reassembly || !link->reassembled ||
	    !link->fragments) {
		link_free(dev);
		return -ENOMEM;
	}
	link->reassembly->resize = m46_resize_atomic;
	link->fragments->resize = m46_resize_atomic;
	link->fragments->seed = get_random_u64();
	for_each_possible_cpu(cpu) {
		struct m46_vif *vif = per_cpu_ptr(link->vifs, cpu);

		vif->view = &link->table.view;
		vif->ops = &m46_host_ops;
		vif->fragments = link->fragments;
		vif->serial = get_random_u32();
	}
	m46_settings_init(link);
	netdev_lockdep_set_classes(dev);
	return 0;
}

static void set_link(struct net *net, struct m46_link *link)
{
	mutex_lock(&m46_net(net)->lock);
	m46_net(net)->link = link;
	mutex_unlock(&m46_net(net)->lock);
}

static void link_uninit(struct net_device *dev)
{
	struct m46_link *link = netdev_priv(dev);

	set_link(dev_net(dev), NULL);
	cancel_delayed_work_sync(&link->expiry);
}

static int link_open(struct net_device *dev)
{
	struct inet6_dev *idev = __in6_dev_get(dev);

	if (idev)
		idev->cnf.addr_gen_mode = IN6_ADDR_GEN_MODE_NONE;
	return 0;
}

static const struct net_device_ops netdev_ops = {
	.ndo_init = link_init,
	.ndo_uninit = link_uninit,
	.ndo_open = link_open,
	.ndo_start_xmit = m46_xmit,
	.ndo_get_stats64 = dev_get_tstats64,
};

static const struct device_type device_type = { .name = M46_VIF_NAME };

static void link_setup(struct net_device *dev)
{
	dev->netdev_ops = &netdev_ops;
	SET_NETDEV_DEVTYPE(dev, &device_type);
	dev->needs_free_netdev = true;
	dev->priv_destructor = link_free;
	dev->type = ARPHRD_NONE;
	dev->flags = IFF_POINTOPOINT | IFF_NOARP;
	dev->priv_flags |= IFF_NO_QUEUE;
	dev->needed_headroom = M46_HEADROOM;
	/* The MTU that counts is that of the converted packet's route. */
	dev->mtu = M46_VIF_MTU;
	dev->min_mtu = M46_IP6_MIN_MTU;
	dev->max_mtu = M46_VIF_MTU;
	dev->features = FEATURES;
	dev->hw_features = FEATURES;
	dev->hw_enc_features = FEATURES;
	m46_compat_link_flags(dev);
}

static int link_new(M46_NEWLINK_PARAMS, struct netlink_ext_ack *extack)
{
	struct in_device *in_dev;
	int err;

	if (m46_net(dev_net(dev))->link) { /* it changes only under the RTNL */
		NL_SET_ERR_MSG(extack, "this network namespace has a 4map6 link already");
		return -EEXIST;
	}
	err = register_netdevice(dev);
	if (err)
		return err;
	/* Our source check stands in for rp_filter, unless "all" asks for that too. */
	in_dev = __in_dev_get_rtnl(dev);
	if (in_dev) {
		IN_DEV_CONF_SET(in_dev, RP_FILTER, 0);
		IN_DEV_CONF_SET(in_dev, SEND_REDIRECTS, 0);
	}
	set_link(dev_net(dev), netdev_priv(dev));
	return 0;
}

struct rtnl_link_ops m46_link_ops __read_mostly = {
	.kind = M46_VIF_NAME,
	.priv_size = sizeof(struct m46_link),
	.setup = link_setup,
	.newlink = link_new,
};
