/* SPDX-License-Identifier: GPL-2.0-or-later */
/* All that differs between the kernels from 6.1 on. No other file tests the version. */
#ifndef M46_KMOD_COMPAT_H
#define M46_KMOD_COMPAT_H

#include <linux/netdevice.h>
#include <linux/version.h>
#include <net/genetlink.h>
#include <net/rtnetlink.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 1, 0)
#error "4map6 needs Linux 6.1 or later"
#endif

#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 4, 10)
#include <net/gso.h>
#endif

#ifndef GENL_MCAST_CAP_NET_ADMIN
#define GENL_MCAST_CAP_NET_ADMIN GENL_UNS_ADMIN_PERM
#endif

/* It transmits without the queue's lock, and cannot be moved to another namespace. */
static inline void m46_compat_link_flags(struct net_device *dev)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 12, 0)
	dev->features |= NETIF_F_LLTX | NETIF_F_NETNS_LOCAL;
#elif defined(M46_HAVE_NETNS_LOCAL)
	dev->lltx = true;
	dev->netns_local = true;
#else
	dev->lltx = true;
	dev->netns_immutable = true;
#endif
}

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 15, 0)
#define M46_NEWLINK_PARAMS \
	struct net *src_net, struct net_device *dev, struct nlattr *tb[], struct nlattr *data[]
#else
#define M46_NEWLINK_PARAMS struct net_device *dev, struct rtnl_newlink_params *params
#endif

#endif /* M46_KMOD_COMPAT_H */
