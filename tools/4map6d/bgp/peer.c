// SPDX-License-Identifier: GPL-2.0-or-later
/* The list of peers, and when to connect to each. */
#include <event2/event.h>
#include <stdio.h>
#include <stdlib.h>

#include "tools/4map6d/bgp/peer.h"
#include "tools/4map6d/daemon.h"
#include "tools/lib/clock.h"

#define RETRY_FIRST_MS 100
#define RETRY_LAST_MS 4000

struct m46_peer_list m46_peers = TAILQ_HEAD_INITIALIZER(m46_peers);

struct m46_peer *m46_peer_find(const struct m46_addr *addr)
{
	struct m46_peer *peer;

	TAILQ_FOREACH(peer, &m46_peers, link)
		if (!memcmp(&peer->source.addr, addr, sizeof(*addr)))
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

static void on_retry(evutil_socket_t unused, short what, void *arg)
{
	struct m46_peer *peer = arg;
	int fd;

	if (peer->up)
		return;
	fd = m46_stream_connect(&peer->source.addr, peer->port, &peer->local);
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
	if (peer->passive)
		return 0;
	peer->retry = evtimer_new(m46_loop, on_retry, peer);
	if (!peer->retry || evtimer_add(peer->retry, M46_AFTER_MS(0)))
		return -ENOMEM;
	return 0;
}

void m46_peer_reset(struct m46_peer *peer, uint16_t code)
{
	const struct m46_bgp_error error = { .code = code };

	for (size_t i = 0; i < ARRAY_SIZE(peer->opening); i++)
		if (peer->opening[i])
			m46_session_end(peer->opening[i], &error);
	if (peer->up)
		m46_session_end(peer->up, &error);
}

static void stop_retrying(struct m46_peer *peer)
{
	if (peer->retry)
		event_free(peer->retry);
	peer->retry = NULL;
}

void m46_peer_freeze(struct m46_peer *peer)
{
	stop_retrying(peer);
	for (size_t i = 0; i < ARRAY_SIZE(peer->opening); i++)
		if (peer->opening[i])
			m46_session_freeze(peer->opening[i]);
	if (peer->up)
		m46_session_freeze(peer->up);
}

void m46_peer_remove(struct m46_peer *peer)
{
	stop_retrying(peer);
	m46_peer_reset(peer, M46_BGP_E_DECONFIGURED);
	TAILQ_REMOVE(&m46_peers, peer, link);
	free(peer);
}

enum m46_peer_state m46_peer_state(const struct m46_peer *peer)
{
	const struct m46_session *out = peer->opening[false], *in = peer->opening[true];

	if (peer->up)
		return M46_PEER_ESTABLISHED;
	if (!out && !in)
		return M46_PEER_ACTIVE;
	return m46_max(out ? out->state : 0, in ? in->state : 0);
}

void m46_peers_check_synced(void)
{
	const struct m46_peer *peer;
	static bool told;

	if (told)
		return;
	TAILQ_FOREACH(peer, &m46_peers, link)
		if (!peer->synced)
			return;
	told = true;
	m46_rib_converged();
}
