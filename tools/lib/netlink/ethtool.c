// SPDX-License-Identifier: GPL-2.0-or-later
/* The ethtool ioctl, which unlike its netlink family every kernel has. */
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <stdio.h>
#include <sys/ioctl.h>

#include "core/base.h"
#include "tools/lib/netlink/ethtool.h"

#define FEATURES_MAX 256 /* the kernel has 64 */

static int ethtool(struct m46_nl *nl, const struct m46_link *link, void *command)
{
	struct ifreq ifr = { .ifr_data = command };

	snprintf(ifr.ifr_name, sizeof(ifr.ifr_name), "%s", link->name);
	return ioctl(mnl_socket_get_fd(nl->sock), SIOCETHTOOL, &ifr);
}

/* Features are numbered anew in each kernel; only their names last. */
static union {
	struct ethtool_gstrings head;
	char room[sizeof(struct ethtool_gstrings) + (size_t)FEATURES_MAX * ETH_GSTRING_LEN];
} names;

static int feature_number(struct m46_nl *nl, const struct m46_link *link, const char *feature)
{
	union {
		struct ethtool_sset_info head;
		uint32_t room[8];
	} info = { .room = {} };

	info.head.cmd = ETHTOOL_GSSET_INFO;
	info.head.sset_mask = 1ULL << ETH_SS_FEATURES;
	names.head.cmd = ETHTOOL_GSTRINGS;
	names.head.string_set = ETH_SS_FEATURES;
	if (!names.head.len && (ethtool(nl, link, &info) || info.head.data[0] > FEATURES_MAX ||
				ethtool(nl, link, &names)))
		return -1;
	for (size_t i = 0; i < names.head.len; i++)
		if (!strncmp((char *)names.head.data + i * ETH_GSTRING_LEN, feature,
			     ETH_GSTRING_LEN))
			return (int)i;
	return -1;
}

bool m46_device_has(struct m46_nl *nl, const struct m46_link *link, const char *feature)
{
	union {
		struct ethtool_gfeatures head;
		struct ethtool_get_features_block room[1 + FEATURES_MAX / 32];
	} state = { .head = { .cmd = ETHTOOL_GFEATURES, .size = FEATURES_MAX / 32 } };
	int number = feature_number(nl, link, feature);

	return number >= 0 && !ethtool(nl, link, &state) &&
	       state.head.features[number / 32].active >> number % 32 & 1;
}

bool m46_device_turn_off(struct m46_nl *nl, const struct m46_link *link, const char *feature)
{
	union {
		struct ethtool_sfeatures head;
		struct ethtool_set_features_block room[1 + FEATURES_MAX / 32];
	} change = { .room = {} };
	int number = feature_number(nl, link, feature);

	if (!m46_device_has(nl, link, feature))
		return number >= 0;
	change.head.cmd = ETHTOOL_SFEATURES;
	change.head.size = (names.head.len + 31) / 32;
	change.head.features[number / 32].valid = 1U << number % 32;
	ethtool(nl, link, &change);
	return !m46_device_has(nl, link, feature);
}

struct m46_driver_name m46_device_driver(struct m46_nl *nl, const struct m46_link *link)
{
	struct ethtool_drvinfo info = { .cmd = ETHTOOL_GDRVINFO };
	struct m46_driver_name name = {};

	if (!ethtool(nl, link, &info))
		memcpy(name.s, info.driver, sizeof(name.s) - 1);
	return name;
}
