// SPDX-License-Identifier: GPL-2.0-or-later
/* The sockets of DHCPv6, RADIUS and CoA. */
#include <unistd.h>

#include "tools/4map6-nas/counters.h"
#include "tools/4map6-nas/udp.h"
#include "tools/lib/log.h"

#define BURST 64 /* datagrams from one socket, before the others have their turn */
#define RECEIVE_BUFFER (4 << 20)

union control {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

struct m46_text m46_udp_text(const struct in6_addr *addr)
{
	struct sockaddr_in6 in = { .sin6_family = AF_INET6, .sin6_addr = *addr };
	struct m46_addr plain = m46_addr_from_socket((struct sockaddr *)&in);

	return m46_addr_text(&plain);
}

static struct msghdr message(struct m46_udp_path *path, struct iovec *iov, union control *control)
{
	return (struct msghdr){ .msg_name = &path->peer,
				.msg_namelen = sizeof(path->peer),
				.msg_iov = iov,
				.msg_iovlen = 1,
				.msg_control = control,
				.msg_controllen = sizeof(*control) };
}

static void readable(evutil_socket_t fd, short what, void *arg)
{
	struct m46_udp *udp = arg;
	uint8_t bytes[M46_UDP_MAX];

	for (int i = 0; i < BURST; i++) {
		struct iovec iov = { bytes, sizeof(bytes) };
		struct m46_udp_path path = {};
		union control control;
		struct msghdr msg = message(&path, &iov, &control);
		ssize_t len = recvmsg(fd, &msg, 0);

		if (len < 0)
			return;
		if (CMSG_FIRSTHDR(&msg) && control.header.cmsg_type == IPV6_PKTINFO)
			memcpy(&path.local, CMSG_DATA(&control.header), sizeof(path.local));
		udp->receive(udp, &path, (struct m46_cur){ bytes, len }, msg.msg_flags & MSG_TRUNC);
	}
}

void m46_udp_send(struct m46_udp *udp, const struct m46_udp_path *path, const void *bytes,
		  size_t len)
{
	struct iovec iov = { (void *)bytes, len };
	struct m46_udp_path out = *path;
	union control control = { .bytes = {} };
	struct msghdr msg = message(&out, &iov, &control);

	/* Routing picks the link, unless the peer's address has a scope. */
	out.local.ipi6_ifindex = out.peer.sin6_scope_id;
	if (IN6_IS_ADDR_MULTICAST(&out.local.ipi6_addr) ||
	    IN6_IS_ADDR_UNSPECIFIED(&out.local.ipi6_addr))
		msg.msg_controllen = 0;
	else if (IN6_IS_ADDR_LINKLOCAL(&out.local.ipi6_addr))
		out.local.ipi6_ifindex = path->local.ipi6_ifindex;
	control.header.cmsg_len = CMSG_LEN(sizeof(out.local));
	control.header.cmsg_level = IPPROTO_IPV6;
	control.header.cmsg_type = IPV6_PKTINFO;
	memcpy(CMSG_DATA(&control.header), &out.local, sizeof(out.local));
	if (sendmsg(event_get_fd(udp->event), &msg, 0) < 0)
		m46_nas_note(M46_NAS_SEND_FAILED, "%s: %s", m46_udp_text(&out.peer.sin6_addr).s,
			     strerror(errno));
}

int m46_udp_open(struct m46_udp *udp, struct event_base *loop, const struct in6_addr *addr,
		 uint16_t port)
{
	struct sockaddr_in6 in = { AF_INET6, htons(port), .sin6_addr = *addr };
	int fd = socket(AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int on = 1, off = 0, room = RECEIVE_BUFFER, err;

	/* The kernel caps the buffer at net.core.rmem_max. */
	if (fd < 0 || setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof(off)) ||
	    setsockopt(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, &on, sizeof(on)) ||
	    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &room, sizeof(room)) ||
	    bind(fd, (struct sockaddr *)&in, sizeof(in)))
		goto fail;
	udp->event = event_new(loop, fd, EV_READ | EV_PERSIST, readable, udp);
	if (udp->event && !event_add(udp->event, NULL))
		return 0;
fail:
	err = errno ?: ENOMEM;
	m46_log("cannot listen on %s port %u: %s", m46_udp_text(addr).s, port, strerror(err));
	if (fd >= 0 && !udp->event)
		close(fd);
	return -err;
}

void m46_udp_close(struct m46_udp *udp)
{
	int fd;

	if (!udp->event)
		return;
	fd = event_get_fd(udp->event);
	event_free(udp->event);
	udp->event = NULL;
	close(fd);
}
