// SPDX-License-Identifier: GPL-2.0-or-later
/* Graceful restart (RFC 4724), in the role of the speaker that restarts: section 4.1. */
#include <event2/event.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/bgp/peer.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/rpki/rpki.h"
#include "tools/lib/clock.h"

#define LOOK_MS 50
#define ABSENT_MS 5000 /* longer than any pause between our attempts to connect */

/* What is held back, from peers that may still have our paths of before the restart. */
static enum hold {
	NOTHING,
	END_OF_RIB,
	EVERYTHING,
} held;

static struct event *timer;
static uint64_t start_ms;

static bool awaited(const struct m46_peer *peer)
{
	const struct m46_session *up = peer->up;

	if (!peer->graceful_restart || peer->synced || peer->disabled)
		return false;
	return !up || (up->restart.offered && !up->restart.restarted);
}

/* A peer that does not come back must not keep our news from the others for long. */
static enum hold to_hold(void)
{
	uint64_t waited_ms = m46_now_ms() - start_ms;
	enum hold hold = m46_caches_loading() || m46_rib_validating() ? END_OF_RIB : NOTHING;
	const struct m46_peer *peer;

	if (waited_ms >= m46_setting(M46_SET_BGP_DEFER_TIME) * 1000ULL)
		return NOTHING;
	TAILQ_FOREACH(peer, &m46_peers, link) {
		if (!awaited(peer))
			continue;
		if (peer->up || waited_ms < ABSENT_MS)
			return held;
		hold = END_OF_RIB;
	}
	return hold;
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	enum hold hold = to_hold();
	struct m46_peer *peer;

	if (hold == held)
		return;
	held = hold;
	if (held == NOTHING)
		evtimer_del(timer);
	TAILQ_FOREACH(peer, &m46_peers, link)
		if (peer->up)
			m46_session_wake(peer->up);
}

/*
 * A P router leaves nothing behind that would tell a restart from a first start. It
 * announces at once, as a first start should, and holds only End-of-RIB, which is
 * what would make its peers drop paths that it has yet to learn again.
 */
int m46_restart_begin(void)
{
	if (m46_dataplane_running() && !m46_dataplane_adopted())
		return 0;
	start_ms = m46_now_ms();
	timer = event_new(m46_loop, -1, EV_PERSIST, on_timer, NULL);
	if (!timer || evtimer_add(timer, M46_AFTER_MS(LOOK_MS)))
		return -ENOMEM;
	held = m46_dataplane_adopted() ? EVERYTHING : END_OF_RIB;
	on_timer(-1, 0, NULL);
	return 0;
}

struct m46_bgp_restart m46_restart_offer(const struct m46_peer *peer)
{
	/* A P router has no forwarding state to lose, and none is lost with a mere session. */
	bool kept = m46_dataplane_adopted() || !m46_dataplane_running() || peer->count.sessions;

	return (struct m46_bgp_restart){
		.offered = peer->graceful_restart,
		.restarted = held != NOTHING,
		.time_s = m46_setting(M46_SET_BGP_RESTART_TIME),
		.families = peer->families,
		.forwarding = kept ? peer->families : 0,
	};
}

bool m46_restart_holds_updates(const struct m46_session *session)
{
	return held == EVERYTHING && session->restart.offered && !session->restart.restarted;
}

bool m46_restart_holds_end_of_rib(const struct m46_session *session)
{
	return held != NOTHING && session->restart.offered;
}
