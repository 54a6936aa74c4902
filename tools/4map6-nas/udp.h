/* SPDX-License-Identifier: GPL-2.0-or-later */
/* UDP sockets that serve both families, never block, and know each datagram's local address. */
#ifndef M46_NAS_UDP_H
#define M46_NAS_UDP_H

#include <event2/event.h>
#include <netinet/in.h>

#include "tools/lib/addr.h"
#include "tools/lib/cursor.h"

#define M46_UDP_MAX 4096

/* IPv4 addresses are mapped. A @local of zeros leaves the choice to the kernel. */
struct m46_udp_path {
	struct sockaddr_in6 peer;
	struct in6_pktinfo local;
};

struct m46_udp {
	/* What lies beyond M46_UDP_MAX octets is cut off, and @cut says so. */
	void (*receive)(struct m46_udp *udp, const struct m46_udp_path *path, struct m46_cur bytes,
			bool cut);
	struct event *event;
};

/* These log their failures. */
int m46_udp_open(struct m46_udp *udp, struct event_base *loop, const struct in6_addr *addr,
		 uint16_t port);
void m46_udp_send(struct m46_udp *udp, const struct m46_udp_path *path, const void *bytes,
		  size_t len);
void m46_udp_close(struct m46_udp *udp);

struct m46_text m46_udp_text(const struct in6_addr *addr);

#endif /* M46_NAS_UDP_H */
