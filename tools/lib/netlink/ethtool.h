/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A device's driver and offloads. @nl is any socket of the link's namespace. */
#ifndef M46_LIB_NETLINK_ETHTOOL_H
#define M46_LIB_NETLINK_ETHTOOL_H

#include "tools/lib/netlink/link.h"

/* @feature has the kernel's name for it. */
bool m46_device_has(struct m46_nl *nl, const struct m46_link *link, const char *feature);
/* Returns whether it is off now. */
bool m46_device_turn_off(struct m46_nl *nl, const struct m46_link *link, const char *feature);

struct m46_driver_name {
	char s[32]; /* empty if the device does not say */
};

struct m46_driver_name m46_device_driver(struct m46_nl *nl, const struct m46_link *link);

#endif /* M46_LIB_NETLINK_ETHTOOL_H */
