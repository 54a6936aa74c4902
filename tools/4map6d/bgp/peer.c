// SPDX-License-Identifier: GPL-2.0-or-later
/* The list of peers, and when to connect to each. */
#include <event2/event.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/bgp/guard.h"
#include "tools/4map6d/bgp/peer.h"
#include "tools/lib/clock.h"

#define RETRY_FIRST_MS 100
#define RETRY_LAST_MS 4000
#define IDLE_MS 60000 /* after too many prefixes */

struct m46_peer_list m46_peers = TAILQ_HEAD_INITIALIZER(m46_peers);

/* Peers that are deleted, and whose paths are still on their way out of the RIB. */
static struct m46_peer_list leaving = TAILQ_HEAD_INITIALIZER(leaving);

struct m46_peer *m46_peer_find(const struct m46_addr *addr)
{
	struct m46_peer *peer;

	TAILQ_FOREACH(peer, &m46_peers, link)
		if (!memcmp(&peer->addr, addr, sizeof(*addr)))
			return peer;
	return NULL;
}

void m46_peer_retry(struct m46_peer *peer)
{
	uint32_t wait_ms;

	if (!peer->retry || peer->up || peer->opening[false] || evtimer_pending(peer->retry, NULL))
		return;
	peer->retry_ms = m46_min(m46_max(2 * peer->retry_ms, RETRY_FIRST_MS), RETRY_LAST_MS);
	/* The jitter of RFC 4271 section 10 keeps two speakers from colliding for ever. */
	wait_ms = peer->retry_ms - arc4random_uniform(peer->retry_ms / 4);
	evtimer_add(peer->retry, M46_AFTER_MS(wait_ms));
}

/* Returns a socket that has begun to connect, or a negative errno. */
static int dial(const struct m46_peer *peer)
{
	struct sockaddr_storage to, from;
	socklen_t len = m46_addr_to_socket(&peer->addr, peer->port, &to);
	int fd = socket(to.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int err = 0;

	if (fd < 0)
		return -errno;
	if (peer->password[0])
		err = m46_guard_sign(fd, to.ss_family, &peer->addr, peer->password);
	if (!err && peer->ttl_hops)
		err = m46_guard_hops(fd, peer->ttl_hops);
	if (!err && peer->local.len &&
	    bind(fd, (struct sockaddr *)&from, m46_addr_to_socket(&peer->local, 0, &from)))
		err = -errno;
	if (!err && connect(fd, (struct sockaddr *)&to, len) && errno != EINPROGRESS)
		err = -errno;
	if (err)
		close(fd);
	return err ?: fd;
}

static void on_retry(evutil_socket_t unused, short what, void *arg)
{
	struct m46_peer *peer = arg;
	int fd;

	if (peer->up)
		return;
	if (m46_peer_state(peer) == M46_PEER_IDLE) {
		m46_peer_retry(peer);
		return;
	}
	fd = dial(peer);
	if (fd >= 0) {
		m46_session_start(peer, fd, false);
		return;
	}
	m46_peer_unreachable(peer, strerror(-fd));
	m46_peer_retry(peer);
}

void m46_peer_unreachable(struct m46_peer *peer, const char *why)
{
	if (peer->error_kept)
		return;
	snprintf(peer->last_error, sizeof(peer->last_error), "cannot connect: %s", why);
}

int m46_peer_start(struct m46_peer *peer)
{
	const struct m46_peer *old;

	peer->identity = peer->serial;
	TAILQ_FOREACH(old, &leaving, link)
		if (!memcmp(&old->addr, &peer->addr, sizeof(peer->addr)))
			peer->identity = old->identity;
	if (m46_retain_init(peer))
		return -ENOMEM;
	m46_peer_announce(peer, M46_EVENT_ADD);
	if (peer->passive)
		return 0;
	peer->retry = evtimer_new(m46_loop, on_retry, peer);
	if (!peer->retry || evtimer_add(peer->retry, M46_AFTER_MS(0)))
		return -ENOMEM;
	return 0;
}

void m46_peer_reset(struct m46_peer *peer, uint16_t code, const char *message)
{
	uint8_t room[1 + M46_PEER_MESSAGE_MAX];
	struct m46_buf data = { .data = room, .size = sizeof(room) };
	struct m46_bgp_error error;

	if (message) {
		m46_buf_u8(&data, strlen(message));
		m46_buf_put(&data, message, strlen(message));
	}
	m46_bgp_fail_data(&error, code, (struct m46_cur){ data.data, data.len });
	for (size_t i = 0; i < ARRAY_SIZE(peer->opening); i++)
		if (peer->opening[i])
			m46_session_end(peer->opening[i], &error);
	if (peer->up)
		m46_session_end(peer->up, &error);
	m46_retain(peer, 0, 0);
	peer->idle_until_ms = 0;
}

void m46_peer_disable(struct m46_peer *peer, const char *message)
{
	peer->disabled = true;
	m46_peer_reset(peer, M46_BGP_E_SHUTDOWN, message);
	m46_peer_announce(peer, M46_EVENT_CHANGE);
	m46_peers_check_synced();
}

void m46_peer_enable(struct m46_peer *peer)
{
	if (!peer->disabled)
		return;
	peer->disabled = false;
	peer->retry_ms = 0;
	if (peer->retry)
		evtimer_add(peer->retry, M46_AFTER_MS(0));
	m46_peer_announce(peer, M46_EVENT_CHANGE);
}

int m46_peer_check_limit(struct m46_peer *peer, struct m46_bgp_error *error)
{
	uint32_t count = 0;

	for (uint32_t left = peer->families; left; left &= left - 1) {
		const struct m46_source *source = m46_peer_source(peer, __builtin_ctz(left));

		count += source->paths - source->stale_paths;
	}
	if (!peer->max_prefixes || count <= peer->max_prefixes)
		return 0;
	peer->idle_until_ms = m46_now_ms() + IDLE_MS;
	return m46_bgp_fail(error, M46_BGP_E_PREFIX_LIMIT, "max-prefixes is %u; idle for %u s",
			    peer->max_prefixes, IDLE_MS / 1000);
}

static void free_timer(struct event **timer)
{
	if (*timer)
		event_free(*timer);
	*timer = NULL;
}

void m46_peer_freeze(struct m46_peer *peer)
{
	free_timer(&peer->retry);
	free_timer(&peer->stale_timer);
	for (size_t i = 0; i < ARRAY_SIZE(peer->opening); i++)
		if (peer->opening[i])
			m46_session_freeze(peer->opening[i]);
	if (peer->up)
		m46_session_freeze(peer->up);
}

static void free_leavers(void)
{
	for (struct m46_peer *peer = TAILQ_FIRST(&leaving), *next; peer; peer = next) {
		bool walking = false;

		next = TAILQ_NEXT(peer, link);
		for (unsigned int id = 0; id < __M46_FAMILY_COUNT; id++) {
			peer->sources[id].retired = free_leavers;
			walking |= peer->sources[id].retiring.active;
		}
		if (walking)
			continue;
		TAILQ_REMOVE(&leaving, peer, link);
		free(peer);
	}
}

void m46_peer_remove(struct m46_peer *peer, const char *message)
{
	free_timer(&peer->retry);
	/* RFC 9003 allows no message with "deconfigured". */
	m46_peer_reset(peer, message ? M46_BGP_E_SHUTDOWN : M46_BGP_E_DECONFIGURED, message);
	free_timer(&peer->stale_timer);
	peer->reviews = 0;
	m46_bgp_listen_unkey(peer);
	m46_peer_announce(peer, M46_EVENT_DEL);
	TAILQ_REMOVE(&m46_peers, peer, link);
	TAILQ_INSERT_TAIL(&leaving, peer, link);
	free_leavers();
}

enum m46_peer_state m46_peer_state(const struct m46_peer *peer)
{
	const struct m46_session *out = peer->opening[false], *in = peer->opening[true];

	if (peer->up)
		return M46_PEER_ESTABLISHED;
	if (!out && !in)
		return peer->disabled || m46_now_ms() < peer->idle_until_ms ? M46_PEER_IDLE :
									      M46_PEER_ACTIVE;
	return m46_max(out ? out->state : 0, in ? in->state : 0);
}

void m46_peers_check_synced(void)
{
	const struct m46_peer *peer;
	static bool told;

	if (told)
		return;
	TAILQ_FOREACH(peer, &m46_peers, link)
		if (!peer->synced && !peer->disabled)
			return;
	told = true;
	m46_rib_converged();
}
