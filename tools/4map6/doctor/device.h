/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The other end of a veth. */
#ifndef M46_CLI_DOCTOR_DEVICE_H
#define M46_CLI_DOCTOR_DEVICE_H

#include <limits.h>

#include "tools/lib/netlink/ethtool.h"

#define M46_NETNS_DIR "/run/netns"

struct m46_veth_peer {
	struct m46_nl nl; /* of its namespace; the caller closes it if the peer is found */
	struct m46_link link;
	char netns[NAME_MAX + 1]; /* empty for ours */
};

/* Only root can follow it into another namespace, which must have a name. */
bool m46_veth_peer_find(struct m46_nl *nl, const struct m46_link *link, struct m46_veth_peer *peer);

#endif /* M46_CLI_DOCTOR_DEVICE_H */
