// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeping the fast path's next hops resolved. The kernel sees no traffic to them,
 * so it would let their entries go stale and then drop them, and would never
 * notice a new link-layer address. We tell it that they are in use.
 */
#include <event2/event.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/lib/clock.h"

#define PERIOD_MS 500

static struct event *timer;

static int read_state(const struct nlmsghdr *nlh, void *state)
{
	*(uint16_t *)state = ((const struct ndmsg *)mnl_nlmsg_get_payload(nlh))->ndm_state;
	return 0;
}

static void talk(const struct m46_hop *hop, uint16_t type, uint8_t flags, uint16_t *state)
{
	struct ndmsg ndm = { .ndm_family = hop->family,
			     .ndm_ifindex = (int)hop->ifindex,
			     .ndm_flags = flags };
	union m46_nl_buf buf = { 0 };

	mnl_attr_put(m46_nl_begin(&buf, type, 0, &ndm, sizeof(ndm)), NDA_DST,
		     hop->family == AF_INET ? 4 : 16, hop->addr);
	m46_nl_talk(&m46_rtnl, &buf.nlh, read_state, state);
}

/* NTF_USE would take the permanence from a permanent entry, so look first. */
static void use(const struct m46_hop *hop)
{
	uint16_t state = NUD_NONE;

	talk(hop, RTM_GETNEIGH, 0, &state);
	if (state & (NUD_STALE | NUD_REACHABLE))
		talk(hop, RTM_NEWNEIGH, NTF_USE, &state);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	for (struct m46_hop *slot = m46_dp.kernel->hops; slot < m46_dp.kernel->hops + M46_HOPS;
	     slot++) {
		/* A copy torn by two CPUs names no neighbour, and the next period makes up for it.
		 */
		struct m46_hop hop;

		if (!m46_read(slot->tag))
			continue;
		hop = *slot;
		m46_publish(slot->tag, 0);
		use(&hop);
	}
}

int m46_neighbours_start(struct m46_req *req)
{
	timer = event_new(m46_loop, -1, EV_PERSIST, on_timer, NULL);
	if (!timer || event_add(timer, M46_AFTER_MS(PERIOD_MS)))
		return m46_req_fail(req, -ENOMEM, "out of memory");
	return 0;
}
