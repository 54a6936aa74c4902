// SPDX-License-Identifier: GPL-2.0-or-later
/* Socket options for TCP MD5 and GTSM. */
#include <errno.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/tcp.h>
#include <stddef.h>
#include <string.h>

#include "tools/4map6d/bgp/guard.h"

#define TTL_SENT 255

static int set_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value)) ? -errno : 0;
}

/* An IPv6 socket can carry IPv4, so it needs the option of each. */
static int set_both(int fd, int ipv4_name, int ipv6_name, int value)
{
	socklen_t len = sizeof(int);
	int domain;

	if (getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &domain, &len))
		return -errno;
	if (domain == AF_INET6 && set_option(fd, IPPROTO_IPV6, ipv6_name, value))
		return -errno;
	return set_option(fd, IPPROTO_IP, ipv4_name, value);
}

int m46_guard_sign(int fd, int domain, const struct m46_addr *addr, const char *password)
{
	struct tcp_md5sig key = { .tcpm_keylen = strnlen(password, TCP_MD5SIG_MAXKEYLEN) };
	struct m46_addr mapped = { .len = 16, .bytes = { [10] = 0xff, [11] = 0xff } };

	memcpy(mapped.bytes + sizeof(mapped.bytes) - addr->len, addr->bytes, addr->len);
	m46_addr_to_socket(domain == AF_INET6 ? &mapped : addr, 0, &key.tcpm_addr);
	memcpy(key.tcpm_key, password, key.tcpm_keylen);
	return setsockopt(fd, IPPROTO_TCP, TCP_MD5SIG, &key, sizeof(key)) ? -errno : 0;
}

int m46_guard_hops(int fd, uint8_t hops)
{
	return set_both(fd, IP_TTL, IPV6_UNICAST_HOPS, TTL_SENT) ?:
		       set_both(fd, IP_MINTTL, IPV6_MINHOPCOUNT, TTL_SENT + 1 - hops);
}

int m46_guard_listener(int fd)
{
	return set_both(fd, IP_TTL, IPV6_UNICAST_HOPS, TTL_SENT) ?:
		       set_option(fd, IPPROTO_TCP, TCP_SAVE_SYN, 1);
}

bool m46_guard_syn_within(int fd, uint8_t hops)
{
	uint8_t syn[512];
	socklen_t len = sizeof(syn);
	size_t at;

	if (getsockopt(fd, IPPROTO_TCP, TCP_SAVED_SYN, syn, &len))
		return false;
	if (!len)
		return true;
	at = syn[0] >> 4 == 4 ? offsetof(struct iphdr, ttl) : offsetof(struct ip6_hdr, ip6_hlim);
	return syn[at] > TTL_SENT - hops;
}
