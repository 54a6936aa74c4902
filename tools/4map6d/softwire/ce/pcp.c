// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Unsolicited PCP ANNOUNCE responses (RFC 6887 section 14.1.3). They go to the links that
 * have a private IPv4 address: a B4's uplink has none.
 */
#include <errno.h>
#include <event2/event.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/table/rule.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/softwire/ce/pcp.h"
#include "tools/lib/addr.h"
#include "tools/lib/clock.h"
#include "tools/lib/log.h"
#include "tools/lib/netlink/address.h"
#include "tools/lib/netlink/link.h"

#define SERVER_PORT 5351
#define CLIENT_PORT 5350
#define RESPONSE 0x80 /* with opcode 0, ANNOUNCE */
#define FIRST_GAP_MS 300
#define REPEATS 10

/* Section 7.2 */
struct response {
	uint8_t version, opcode, reserved, result;
	__be32 lifetime, epoch;
	uint8_t reserved_end[12];
};

static struct {
	struct m46_prefix6 b4;
	struct event *timer;
	uint64_t started_ms, sent_ms;
	unsigned int sent;
} self;

static bool is_private(const struct m46_addr *addr)
{
	uint32_t first = addr->bytes[0], second = addr->bytes[1];

	return addr->len == 4 && (first == 10 || (first == 172 && second >> 4 == 1) ||
				  (first == 192 && second == 168));
}

/* A client takes it only from its default router's address, which in IPv6 is link-local. */
static bool is_source(const struct m46_addresses *all, const struct m46_address *one)
{
	if (one->local.len == 4)
		return is_private(&one->local);
	if (one->local.bytes[0] != 0xfe || (one->local.bytes[1] & 0xc0) != 0x80)
		return false;
	for (size_t i = 0; i < all->count; i++)
		if (all->list[i].ifindex == one->ifindex && is_private(&all->list[i].local))
			return true;
	return false;
}

/* The source address chooses the link. The port is shared with a PCP server that allows it. */
static int send_from(const struct m46_address *one, const struct response *response)
{
	static const struct m46_addr hosts4 = { 4, { 224, 0, 0, 1 } };
	static const struct m46_addr hosts6 = { 16, { 0xff, 2, [15] = 1 } };
	struct m46_addr source = one->local;
	struct sockaddr_storage from, to;
	socklen_t len = m46_addr_to_socket(&source, SERVER_PORT, &from);
	int fd = socket(from.ss_family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), on = 1;
	int err = 0;

	if (fd < 0)
		return -errno;
	m46_addr_to_socket(source.len == 4 ? &hosts4 : &hosts6, CLIENT_PORT, &to);
	if (source.len == 16)
		((struct sockaddr_in6 *)&from)->sin6_scope_id = one->ifindex;
	if (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) ||
	    bind(fd, (struct sockaddr *)&from, len) ||
	    sendto(fd, response, sizeof(*response), 0, (struct sockaddr *)&to, len) < 0)
		err = -errno;
	close(fd);
	return err;
}

static void announce(const struct response *response)
{
	static struct m46_log_limit limit;
	struct m46_addresses all = {};
	struct m46_nl nl = {};

	if (m46_nl_open(&nl, NETLINK_ROUTE) || m46_addresses_read(&nl, AF_UNSPEC, &all))
		m46_log_limited(&limit, "PCP ANNOUNCE: cannot list addresses: %s", nl.error);
	for (size_t i = 0; i < all.count; i++) {
		const struct m46_address *one = &all.list[i];
		struct m46_link link;
		int err;

		if (!is_source(&all, one) || m46_link_read(&nl, one->ifindex, &link) ||
		    ~link.flags & (IFF_UP | IFF_MULTICAST))
			continue;
		err = send_from(one, response);
		if (err)
			m46_log_limited(&limit, "PCP ANNOUNCE on %s: %s", link.name,
					strerror(-err));
	}
	free(all.list);
	m46_nl_close(&nl);
}

static void send_all(evutil_socket_t fd, short what, void *arg)
{
	uint64_t now_ms = m46_now_ms(), gap_ms;
	struct response response = { .version = 2,
				     .opcode = RESPONSE,
				     .epoch = htonl((now_ms - self.started_ms) / 1000) };

	announce(&response);
	/* Each gap is at least twice what the last really was, on a clock of coarse timers. */
	gap_ms = self.sent ? 2 * (m46_now_ms() - self.sent_ms) + 20 : FIRST_GAP_MS;
	self.sent_ms = now_ms;
	event_base_update_cache_time(m46_loop);
	if (++self.sent < REPEATS)
		evtimer_add(self.timer, M46_AFTER_MS(gap_ms));
}

void m46_pcp_adopt(const struct m46_prefix6 *b4)
{
	self.b4 = *b4;
}

void m46_pcp_follow(const struct m46_prefix6 *b4)
{
	if (m46_prefix6_equal(b4, &self.b4))
		return;
	self.b4 = *b4;
	self.timer = self.timer ?: evtimer_new(m46_loop, send_all, NULL);
	self.started_ms = m46_now_ms();
	self.sent = 0;
	if (!self.timer || evtimer_add(self.timer, M46_AFTER_MS(0)))
		m46_log("PCP ANNOUNCE: out of memory");
}
