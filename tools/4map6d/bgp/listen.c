// SPDX-License-Identifier: GPL-2.0-or-later
/* The one listening socket, for IPv6 and IPv4. */
#include <event2/event.h>
#include <unistd.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/bgp/guard.h"
#include "tools/4map6d/bgp/peer.h"
#include "tools/lib/clock.h"

#define ACCEPTS_PER_TURN 16
#define PAUSE_MS 1000

static struct event *listener;
static struct event *timer; /* for the end of a pause, or the next try at the port */
static struct m46_log_limit log_limit;

/* NULL, or why the connection is refused. */
static const char *vet(int fd, const struct m46_peer *peer)
{
	struct m46_addr to = m46_stream_local_addr(fd);

	if (!peer)
		return "no such peer";
	if (peer->local.len && memcmp(&peer->local, &to, sizeof(to)) != 0)
		return "it is not to the peer's source address";
	if (peer->password[0] && !peer->keyed)
		return "it is not signed";
	if (peer->disabled)
		return "the peer is disabled";
	if (m46_peer_state(peer) == M46_PEER_IDLE)
		return "the peer is idle after too many prefixes";
	if (peer->ttl_hops && !m46_guard_syn_within(fd, peer->ttl_hops))
		return "its TTL is too low for ttl-security";
	if (peer->ttl_hops && m46_guard_hops(fd, peer->ttl_hops))
		return "ttl-security cannot be set";
	return NULL;
}

static void admit(int fd, const struct m46_addr *from)
{
	struct m46_peer *peer = m46_peer_find(from);
	const char *why = vet(fd, peer);

	if (!why) {
		m46_session_start(peer, fd, true);
		return;
	}
	m46_log_limited(&log_limit, "BGP connection from %s refused: %s", m46_addr_text(from).s,
			why);
	close(fd);
}

static void accept_some(int most)
{
	for (int i = 0; i < most; i++) {
		struct sockaddr_storage remote = {};
		socklen_t len = sizeof(remote);
		struct m46_addr from;
		int fd = accept4(event_get_fd(listener), (struct sockaddr *)&remote, &len,
				 SOCK_NONBLOCK | SOCK_CLOEXEC);

		if (fd < 0 && errno != EAGAIN && errno != ECONNABORTED) {
			/* Short of descriptors, the socket would stay readable. */
			m46_log_limited(&log_limit, "cannot accept a BGP connection: %s",
					strerror(errno));
			event_del(listener);
			evtimer_add(timer, M46_AFTER_MS(PAUSE_MS));
		}
		if (fd < 0)
			return;
		from = m46_addr_from_socket((struct sockaddr *)&remote);
		admit(fd, &from);
	}
}

static void on_connection(evutil_socket_t listening, short what, void *arg)
{
	accept_some(ACCEPTS_PER_TURN);
}

int m46_bgp_listen_key(struct m46_peer *peer)
{
	int err;

	if (!listener || !peer->password[0] || peer->keyed)
		return 0;
	err = m46_guard_sign(event_get_fd(listener), AF_INET6, &peer->addr, peer->password);
	if (err)
		return err;
	/* What waits in the queue came before the key did. */
	accept_some(SOMAXCONN);
	peer->keyed = true;
	return 0;
}

void m46_bgp_listen_unkey(struct m46_peer *peer)
{
	if (listener && peer->keyed)
		m46_guard_sign(event_get_fd(listener), AF_INET6, &peer->addr, "");
	peer->keyed = false;
}

static int open_listener(void)
{
	const struct sockaddr_in6 any = { .sin6_family = AF_INET6,
					  .sin6_port = htons(m46_setting(M46_SET_BGP_PORT)) };
	const int on = 1, off = 0;
	int fd, err;

	fd = socket(AF_INET6, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return -errno;
	if (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) ||
	    setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof(off)) ||
	    m46_guard_listener(fd) || bind(fd, (const struct sockaddr *)&any, sizeof(any)) ||
	    listen(fd, SOMAXCONN)) {
		err = -errno;
		goto close_fd;
	}
	err = -ENOMEM;
	listener = event_new(m46_loop, fd, EV_READ | EV_PERSIST, on_connection, NULL);
	if (!listener)
		goto close_fd;
	if (!event_add(listener, NULL))
		return 0;
	event_free(listener);
	listener = NULL;

close_fd:
	close(fd);
	return err;
}

static void on_timer(evutil_socket_t unused, short what, void *arg)
{
	if (listener)
		event_add(listener, NULL);
	else if (!m46_bgp_listen())
		m46_log("now listening on port %u", m46_setting(M46_SET_BGP_PORT));
}

int m46_bgp_listen(void)
{
	struct m46_peer *peer;
	int err;

	if (listener)
		return 0;
	timer = timer ?: evtimer_new(m46_loop, on_timer, NULL);
	if (!timer)
		return -ENOMEM;
	err = open_listener();
	if (err) {
		evtimer_add(timer, M46_AFTER_MS(PAUSE_MS));
		return err;
	}
	/* A peer that gets no key is not let in. */
	TAILQ_FOREACH(peer, &m46_peers, link)
		m46_bgp_listen_key(peer);
	return 0;
}

bool m46_bgp_listen_fails(void)
{
	return timer && !listener;
}

void m46_bgp_unlisten(void)
{
	struct m46_peer *peer;

	if (listener) {
		int fd = event_get_fd(listener);

		event_free(listener);
		close(fd);
	}
	if (timer)
		event_free(timer);
	listener = timer = NULL;
	TAILQ_FOREACH(peer, &m46_peers, link)
		peer->keyed = false;
}
