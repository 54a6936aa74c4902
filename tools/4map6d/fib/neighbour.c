// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeping the fast path's next hops resolved. The kernel sees no traffic to them,
 * so it would let their entries go stale and then drop them, and would never
 * notice a new link-layer address. We tell it that they are in use.
 */
#include <event2/event.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/lib/clock.h"
#include "tools/lib/netlink/neighbour.h"

#define PERIOD_MS 500

static struct event *timer;

/* A permanent entry would lose its permanence, so look first. */
static void use(uint32_t ifindex, const struct m46_addr *addr, bool unresolved)
{
	struct m46_neighbour entry = { ifindex, *addr };
	int err = m46_neighbour_read(&m46_rtnl, &entry);

	if (unresolved ? err == -ENOENT || (!err && !(entry.state & ~NUD_FAILED)) :
			 !err && entry.state & (NUD_STALE | NUD_REACHABLE))
		m46_neighbour_use(&m46_rtnl, &entry);
}

/* Under ECMP the kernel may never send to the next hop that the fast path wants for a flow. */
void m46_neighbour_resolve(const struct m46_gateway *gateway)
{
	use(gateway->oif, &gateway->addr, true);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	for (struct m46_hop *slot = m46_dp.kernel->hops; slot < m46_dp.kernel->hops + M46_HOPS;
	     slot++) {
		/* A copy torn by two CPUs names no neighbour, and the next period makes up for it.
		 */
		struct m46_addr addr = {};
		struct m46_hop hop;

		if (!m46_read(slot->tag))
			continue;
		hop = *slot;
		m46_publish(slot->tag, 0);
		addr.len = hop.family == AF_INET ? 4 : 16;
		memcpy(addr.bytes, hop.addr, addr.len);
		use(hop.ifindex, &addr, hop.unresolved);
	}
}

int m46_neighbours_start(struct m46_req *req)
{
	timer = event_new(m46_loop, -1, EV_PERSIST, on_timer, NULL);
	if (!timer || event_add(timer, M46_AFTER_MS(PERIOD_MS)))
		return m46_req_fail(req, -ENOMEM, "out of memory");
	return 0;
}
