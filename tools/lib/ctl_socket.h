/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Where the daemon of this network namespace listens, and how to reach it. */
#ifndef M46_LIB_CTL_SOCKET_H
#define M46_LIB_CTL_SOCKET_H

#include <sys/socket.h>
#include <sys/un.h>

#define M46_RUN_DIR "/run/4map6"

struct m46_socket_names {
	struct sockaddr_un path;
	struct sockaddr_un abstract; /* for a daemon that may not write to M46_RUN_DIR */
	socklen_t abstract_len;
	char lock[64];
	char yang[64];	 /* the store of tools/lib/yang/ */
	char claims[64]; /* see tools/lib/cmd/claims.h */
};

int m46_socket_names(struct m46_socket_names *names);

/* Returns a socket, or a negative errno: -ECONNREFUSED if there is no daemon. */
int m46_socket_connect(unsigned int timeout_s);

#endif /* M46_LIB_CTL_SOCKET_H */
