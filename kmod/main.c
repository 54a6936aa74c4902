// SPDX-License-Identifier: GPL-2.0-or-later
/* The module's loading and unloading, and its share of each network namespace. */
#include <linux/module.h>
#include <net/genetlink.h>
#include <net/netns/generic.h>

#include "kmod/link.h"

#define CREATE_TRACE_POINTS
#include "kmod/trace.h"

static unsigned int net_id __read_mostly;

struct m46_net *m46_net(const struct net *net)
{
	return net_generic(net, net_id);
}

static int __net_init net_init(struct net *net)
{
	mutex_init(&m46_net(net)->lock);
	return 0;
}

/*
 * The core deletes the links of a dying namespace itself. That comes after device
 * operations and before subsystems, so as one of those our state outlives the link.
 */
static struct pernet_operations net_ops = {
	.init = net_init,
	.id = &net_id,
	.size = sizeof(struct m46_net),
};

static int __init m46_init(void)
{
	int err = register_pernet_subsys(&net_ops);

	if (err)
		return err;
	err = m46_netlink_init();
	if (err)
		goto undo_pernet;
	err = rtnl_link_register(&m46_link_ops);
	if (err)
		goto undo_netlink;
	return 0;

undo_netlink:
	m46_netlink_exit();
undo_pernet:
	unregister_pernet_subsys(&net_ops);
	return err;
}

static void __exit m46_exit(void)
{
	rtnl_link_unregister(&m46_link_ops);
	m46_netlink_exit();
	unregister_pernet_subsys(&net_ops);
}

module_init(m46_init);
module_exit(m46_exit);

MODULE_LICENSE("GPL");
MODULE_DESCRIPTION("IPv4 across an IPv6-only network, by stateless translation or encapsulation");
MODULE_VERSION(M46_VERSION);
MODULE_ALIAS_RTNL_LINK(M46_VIF_NAME);
MODULE_ALIAS_GENL_FAMILY(M46_GENL_NAME);
