/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * All that differs between the kernels from 6.1 on. Kbuild defines the M46_HAVE_ macros, and no
 * other file tests them or the version.
 */
#ifndef M46_KMOD_COMPAT_H
#define M46_KMOD_COMPAT_H

#include <linux/netdevice.h>
#include <linux/version.h>
#include <net/genetlink.h>
#include <net/rtnetlink.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 1, 0)
#error "4map6 needs Linux 6.1 or later"
#endif

/* Both were split from <linux/netdevice.h>. */
#ifdef M46_HAVE_GSO_H
#include <net/gso.h>
#endif
#ifdef M46_HAVE_NETDEV_LOCK_H
#include <net/netdev_lock.h>
#endif

#ifndef GENL_MCAST_CAP_NET_ADMIN
#define GENL_MCAST_CAP_NET_ADMIN GENL_UNS_ADMIN_PERM
#endif

/* It transmits without the queue's lock, and cannot be moved to another namespace. */
static inline void m46_compat_link_flags(struct net_device *dev)
{
#ifdef NETIF_F_LLTX
	dev->features |= NETIF_F_LLTX;
#else
	dev->lltx = true;
#endif
#if defined(NETIF_F_NETNS_LOCAL)
	dev->features |= NETIF_F_NETNS_LOCAL;
#elif defined(M46_HAVE_NETNS_IMMUTABLE)
	dev->netns_immutable = true;
#else
	dev->netns_local = true;
#endif
}

#ifdef M46_HAVE_NEWLINK_PARAMS
#define M46_NEWLINK_PARAMS struct net_device *dev, struct rtnl_newlink_params *params
#else
#define M46_NEWLINK_PARAMS \
	struct net *src_net, struct net_device *dev, struct nlattr *tb[], struct nlattr *data[]
#endif

#endif /* M46_KMOD_COMPAT_H */
