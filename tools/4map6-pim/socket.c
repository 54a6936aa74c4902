// SPDX-License-Identifier: GPL-2.0-or-later
/* The raw sockets, which all links share. */
#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/4map6-pim/internal.h"

#define BATCH 64
#define BUFFER_BYTES (4 << 20)
#define UNICAST_HOPS 64
#define ALL_IGMP3_ROUTERS 0xe0000016

union control {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

struct m46_pim_sockets m46_pim_sockets = { -1, -1, -1, -1 };
static struct m46_pim_sockets *const sockets = &m46_pim_sockets;
static struct event *readers[4];

static void take4(int fd, const struct in_pktinfo *info, struct m46_cur msg)
{
	struct m46_pim_link *link = m46_pim_link_at(info->ipi_ifindex);
	struct m46_addr src, dst;
	struct iphdr ip;

	if (!link || link->addr.len != 4 || m46_cur_copy(&msg, &ip, sizeof(ip)) ||
	    m46_cur_skip(&msg, (size_t)ip.ihl * 4 - sizeof(ip)))
		return;
	src = m46_pim_addr(&ip.saddr, 4);
	dst = m46_pim_addr(&ip.daddr, 4);
	if (fd == sockets->pim4)
		m46_pim_receive(link, &src, &dst, msg);
	else if (link->config.igmp)
		m46_pim_members_receive(link, &src, msg);
}

static void take6(const struct sockaddr_in6 *from, const struct in6_pktinfo *info,
		  struct m46_cur msg)
{
	struct m46_addr src = m46_pim_addr(&from->sin6_addr, 16);
	struct m46_addr dst = m46_pim_addr(&info->ipi6_addr, 16);
	struct m46_pim_link *link = m46_pim_link_at(info->ipi6_ifindex);

	/* Unicast comes by whichever link routing chose, but never from the IPv4 side. */
	if (IN6_IS_ADDR_MULTICAST(&info->ipi6_addr)) {
		if (link && link->config.core)
			m46_pim_receive(link, &src, &dst, msg);
	} else if (link && link->addr.len == 4) {
		m46_pim_drop(M46_PIM_DROP_DESTINATION, link, &src);
	} else {
		m46_pim_receive(NULL, &src, &dst, msg);
	}
}

static void readable(evutil_socket_t fd, short what, void *arg)
{
	static uint8_t bytes[65536];

	for (int i = 0; i < BATCH; i++) {
		struct iovec iov = { bytes, sizeof(bytes) };
		struct sockaddr_in6 from;
		union control control;
		struct msghdr header = { .msg_name = &from,
					 .msg_namelen = sizeof(from),
					 .msg_iov = &iov,
					 .msg_iovlen = 1,
					 .msg_control = &control,
					 .msg_controllen = sizeof(control) };
		ssize_t len = recvmsg(fd, &header, 0);
		struct m46_cur msg = { bytes, len };

		if (len < 0)
			return;
		if (m46_pim_upcall(fd, msg) || !CMSG_FIRSTHDR(&header))
			continue;
		if (fd == sockets->pim6)
			take6(&from, (void *)CMSG_DATA(&control.header), msg);
		else
			take4(fd, (void *)CMSG_DATA(&control.header), msg);
	}
}

void m46_pim_transmit(int fd, const struct m46_pim_link *link, const struct m46_addr *src,
		      const struct m46_addr *dst, const void *msg, size_t len)
{
	struct in6_pktinfo six = { .ipi6_ifindex = link ? link->ifindex : 0 };
	struct in_pktinfo four = { .ipi_ifindex = (int)six.ipi6_ifindex };
	bool v4 = dst->len == 4;
	size_t size = v4 ? sizeof(four) : sizeof(six);
	struct iovec iov = { (void *)msg, len };
	struct sockaddr_storage to;
	union control control = {};
	struct msghdr header = { .msg_name = &to,
				 .msg_namelen = m46_addr_to_socket(dst, 0, &to),
				 .msg_iov = &iov,
				 .msg_iovlen = 1,
				 .msg_control = &control,
				 .msg_controllen = CMSG_SPACE(size) };

	memcpy(&four.ipi_spec_dst, src->bytes, 4);
	memcpy(&six.ipi6_addr, src->bytes, 16);
	control.header.cmsg_len = CMSG_LEN(size);
	control.header.cmsg_level = v4 ? IPPROTO_IP : IPPROTO_IPV6;
	control.header.cmsg_type = v4 ? IP_PKTINFO : IPV6_PKTINFO;
	memcpy(CMSG_DATA(&control.header), v4 ? (void *)&four : (void *)&six, size);
	if (sendmsg(fd, &header, 0) < 0)
		m46_pim_drop(M46_PIM_DROP_SEND, link, dst);
}

static int join(int fd, const struct m46_pim_link *link, struct m46_addr group)
{
	struct group_req request = { .gr_interface = link->ifindex };

	m46_addr_to_socket(&group, 0, &request.gr_group);
	return setsockopt(fd, group.len == 4 ? IPPROTO_IP : IPPROTO_IPV6, MCAST_JOIN_GROUP,
			  &request, sizeof(request));
}

/* One socket may hold only 20 memberships, but a raw socket hears those of all. */
int m46_pim_listen(const struct m46_pim_link *link)
{
	int fd = socket(link->config.core ? AF_INET6 : AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), err;
	__be32 leaves = htonl(INADDR_ALLRTRS_GROUP), reports = htonl(ALL_IGMP3_ROUTERS);

	if (fd < 0)
		return -errno;
	err = (link->config.core || link->config.pim) &&
	      join(fd, link, m46_pim_all_routers(link->addr.len));
	if (!err && link->config.igmp)
		err = join(fd, link, m46_pim_addr(&leaves, 4)) ||
		      join(fd, link, m46_pim_addr(&reports, 4));
	if (!err)
		return fd;
	err = -errno;
	close(fd);
	return err;
}

static int set(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value));
}

static int prepare4(int fd)
{
	return set(fd, IPPROTO_IP, IP_PKTINFO, 1) || set(fd, IPPROTO_IP, IP_MULTICAST_LOOP, 0) ||
	       set(fd, IPPROTO_IP, IP_TOS, IPTOS_PREC_INTERNETCONTROL);
}

static int prepare(void)
{
	static const uint8_t router_alert[] = { IPOPT_RA, 4, 0, 0 };
	struct icmp6_filter none;

	ICMP6_FILTER_SETBLOCKALL(&none);
	sockets->pim4 = socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_PIM);
	if (sockets->pim4 < 0)
		return -1;
	sockets->pim6 = socket(AF_INET6, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_PIM);
	return sockets->pim6 < 0 || prepare4(sockets->pim4) || prepare4(sockets->mrt4) ||
	       setsockopt(sockets->mrt4, IPPROTO_IP, IP_OPTIONS, router_alert, 4) ||
	       setsockopt(sockets->mrt6, IPPROTO_ICMPV6, ICMP6_FILTER, &none, sizeof(none)) ||
	       set(sockets->pim6, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1) ||
	       set(sockets->pim6, IPPROTO_IPV6, IPV6_MULTICAST_LOOP, 0) ||
	       set(sockets->pim6, IPPROTO_IPV6, IPV6_UNICAST_HOPS, UNICAST_HOPS) ||
	       /* Our mapping prefix, from which we may speak, is on no link. */
	       set(sockets->pim6, IPPROTO_IPV6, IPV6_FREEBIND, 1) ||
	       set(sockets->pim6, IPPROTO_IPV6, IPV6_TCLASS, IPTOS_PREC_INTERNETCONTROL);
}

static int *const all[] = { &m46_pim_sockets.mrt4, &m46_pim_sockets.mrt6, &m46_pim_sockets.pim4,
			    &m46_pim_sockets.pim6 };

int m46_pim_sockets_open(void)
{
	int err;

	sockets->mrt4 = m46_pim_mrt_open(AF_INET);
	if (sockets->mrt4 < 0)
		return sockets->mrt4;
	sockets->mrt6 = m46_pim_mrt_open(AF_INET6);
	if (sockets->mrt6 < 0)
		return sockets->mrt6;
	err = prepare();
	for (size_t i = 0; i < ARRAY_SIZE(all) && !err; i++) {
		/* A refresh of every join is one burst. A container may refuse the room. */
		set(*all[i], SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES);
		set(*all[i], SOL_SOCKET, SO_SNDBUFFORCE, BUFFER_BYTES);
		readers[i] = event_new(m46_pim_loop, *all[i], EV_READ | EV_PERSIST, readable, NULL);
		err = !readers[i] || event_add(readers[i], NULL);
	}
	if (err)
		m46_log("cannot open the PIM and IGMP sockets: %m");
	return err ? -EIO : 0;
}

void m46_pim_sockets_close(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(all); i++) {
		if (readers[i])
			event_free(readers[i]);
		if (*all[i] >= 0)
			close(*all[i]);
	}
}
