// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading ethtool's features, here or at the other end of a veth. */
#include <dirent.h>
#include <fcntl.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/4map6/doctor/device.h"

#define FEATURES_MAX 256 /* the kernel has 64 */

static int ethtool(struct m46_nl *nl, const struct m46_link *link, void *command)
{
	struct ifreq ifr = { .ifr_data = command };

	snprintf(ifr.ifr_name, sizeof(ifr.ifr_name), "%s", link->name);
	return ioctl(mnl_socket_get_fd(nl->sock), SIOCETHTOOL, &ifr);
}

/* Features are numbered anew in each kernel; only their names last. */
bool m46_device_has(struct m46_nl *nl, const struct m46_link *link, const char *feature)
{
	union {
		struct ethtool_sset_info head;
		uint32_t room[8];
	} info = { .room = {} };
	union {
		struct ethtool_gstrings head;
		char room[sizeof(struct ethtool_gstrings) + (size_t)FEATURES_MAX * ETH_GSTRING_LEN];
	} names = { .head = { .cmd = ETHTOOL_GSTRINGS, .string_set = ETH_SS_FEATURES } };
	union {
		struct ethtool_gfeatures head;
		struct ethtool_get_features_block room[1 + FEATURES_MAX / 32];
	} state = { .head = { .cmd = ETHTOOL_GFEATURES, .size = FEATURES_MAX / 32 } };

	info.head.cmd = ETHTOOL_GSSET_INFO;
	info.head.sset_mask = 1ULL << ETH_SS_FEATURES;
	if (ethtool(nl, link, &info) || info.head.data[0] > FEATURES_MAX ||
	    ethtool(nl, link, &names) || ethtool(nl, link, &state))
		return false;
	for (size_t i = 0; i < names.head.len; i++)
		if (!strncmp((char *)names.head.data + i * ETH_GSTRING_LEN, feature,
			     ETH_GSTRING_LEN))
			return state.head.features[i / 32].active >> i % 32 & 1;
	return false;
}

struct visit {
	int netns_fd;
	struct m46_nl *nl;
};

/* In a thread of its own, so that the tool need not find its way back. */
static void *open_inside(void *arg)
{
	const struct visit *visit = arg;

	if (!setns(visit->netns_fd, CLONE_NEWNET))
		m46_nl_open(visit->nl, NETLINK_ROUTE);
	return NULL;
}

static void open_namespace(struct m46_nl *nl, int32_t nsid, struct m46_veth_peer *peer)
{
	DIR *dir = opendir(M46_NETNS_DIR);
	const struct dirent *entry;

	if (!dir)
		return;
	while (!peer->nl.sock && (entry = readdir(dir))) {
		struct visit visit = { openat(dirfd(dir), entry->d_name, O_RDONLY | O_CLOEXEC),
				       &peer->nl };
		pthread_t thread;

		if (visit.netns_fd < 0)
			continue;
		if (m46_netns_id(nl, visit.netns_fd) == nsid &&
		    !pthread_create(&thread, NULL, open_inside, &visit))
			pthread_join(thread, NULL);
		snprintf(peer->netns, sizeof(peer->netns), "%s", entry->d_name);
		close(visit.netns_fd);
	}
	closedir(dir);
}

bool m46_veth_peer_find(struct m46_nl *nl, const struct m46_link *link, struct m46_veth_peer *peer)
{
	*peer = (struct m46_veth_peer){};
	if (link->iflink_nsid < 0)
		m46_nl_open(&peer->nl, NETLINK_ROUTE);
	else
		open_namespace(nl, link->iflink_nsid, peer);
	if (peer->nl.sock && m46_link_read(&peer->nl, link->iflink, &peer->link))
		m46_nl_close(&peer->nl);
	return peer->nl.sock;
}
