// SPDX-License-Identifier: GPL-2.0-or-later
/* What becomes of a peer's paths as its sessions end and begin: RFC 4724 section 4.2. */
#include <event2/event.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/bgp/peer.h"
#include "tools/lib/clock.h"

#define END_OF_RIB_MS 360000 /* the longest that stale paths outlive the peer's return */

static uint32_t sweep(struct m46_peer *peer, uint32_t families)
{
	uint32_t count = 0;

	for (unsigned int id = 0; id < __M46_FAMILY_COUNT; id++) {
		struct m46_source *source = m46_peer_source(peer, id);

		if (!(families & 1U << id))
			continue;
		count += source->stale_paths - source->doomed_paths;
		m46_rib_sweep(source);
	}
	return count;
}

static void on_stale_timer(evutil_socket_t fd, short what, void *arg)
{
	struct m46_peer *peer = arg;
	uint32_t count = sweep(peer, peer->families);

	if (count)
		m46_log_limited(&peer->session_log, "peer %s: %u stale paths dropped: %s",
				m46_addr_text(&peer->addr).s, count,
				peer->up ? "no End-of-RIB came" : "its restart time has passed");
}

int m46_retain_init(struct m46_peer *peer)
{
	peer->stale_timer = evtimer_new(m46_loop, on_stale_timer, peer);
	return peer->stale_timer ? 0 : -ENOMEM;
}

void m46_retain(struct m46_peer *peer, uint32_t families, uint16_t time_s)
{
	/* Without the timer the daemon is not live, or is ending. */
	if (!peer->stale_timer)
		return;
	if (evtimer_add(peer->stale_timer, M46_AFTER_MS(time_s * 1000)))
		families = 0;
	sweep(peer, families);
	for (unsigned int id = 0; id < __M46_FAMILY_COUNT; id++) {
		if (families & 1U << id)
			m46_rib_mark_stale(m46_peer_source(peer, id));
		else if (peer->families & 1U << id)
			m46_rib_flush(m46_peer_source(peer, id));
	}
}

void m46_retain_resumed(struct m46_session *session)
{
	struct m46_peer *peer = session->peer;

	sweep(peer, peer->families & ~session->restart.forwarding);
	evtimer_add(peer->stale_timer, M46_AFTER_MS(END_OF_RIB_MS));
}
