// SPDX-License-Identifier: GPL-2.0-or-later
/* Finding the other end of a veth. */
#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <unistd.h>

#include "tools/4map6/doctor/device.h"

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
