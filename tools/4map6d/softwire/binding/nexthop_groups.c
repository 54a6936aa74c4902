// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Letting many B4s share one answer of the kernel's (bpf/nexthop.h). A way is the B4s that
 * have the same longest IPv6 route, and each binding names its way. A new route inside a
 * way ends the sharing until a walk has sorted its bindings again.
 */
#include <event2/event.h>

#include "tools/4map6d/softwire/binding/internal.h"
#include "tools/lib/clock.h"
#include "tools/lib/netlink/route.h"

#define SLICE 4096
#define PROBES 16
#define SETTLE_MS 20

enum state {
	FREE,
	SORTED,
	DISTURBED,
	SORTING, /* disturbed before the walk began */
};

static struct {
	struct way {
		struct m46_prefix6 route;
		struct m46_prefix6 sample; /* an address in it; of length 0 if none is known */
		enum state state;
	} ways[M46_WAYS];
	uint16_t in_use[M46_WAYS];
	uint32_t count;
	uint32_t serial;
	bool strays; /* some bindings may be in no way */
	bool again;  /* another walk is needed */
	__u64 place; /* 0 between walks */
	struct event *timer;
} self;

static int read_route(const struct nlmsghdr *nlh, void *route)
{
	m46_route_parse(nlh, m46_dp.kernel->vif, route);
	return 0;
}

static void vouch(uint32_t id)
{
	struct m46_way *shared = &m46_dp.kernel->ways[id];
	struct m46_route route = { 0 };
	bool uniform;

	m46_route6_ask(&self.ways[id].sample, read_route, &route);
	uniform = route.plain && route.gateway[0];
	m46_publish(shared->mtu, route.mtu);
	if (!uniform || !shared->serial)
		m46_publish(shared->serial, uniform ? ++self.serial : 0);
}

void m46_ways_vouch(void)
{
	for (uint32_t i = 0; i < self.count; i++)
		if (self.ways[self.in_use[i]].state == SORTED)
			vouch(self.in_use[i]);
}

/* The way for @route, or a free one, or 0. */
static uint32_t find(const struct m46_prefix6 *route)
{
	struct m46_u128 bits = m46_u128_load(route->addr);
	uint32_t hash = m46_hash(bits.hi, bits.lo + route->len), spare = 0;

	for (uint32_t probe = 0; probe < PROBES; probe++) {
		uint32_t id = 1 + (hash + probe) % (M46_WAYS - 1);

		if (self.ways[id].state == FREE)
			spare = spare ?: id;
		else if (m46_prefix6_equal(&self.ways[id].route, route))
			return id;
	}
	return spare;
}

uint32_t m46_way_of(const struct m46_binding *binding)
{
	struct m46_prefix6 b4 = m46_binding_b4(binding), route;
	uint32_t id = m46_routes6_longest(&b4, &route) ? find(&route) : 0;
	struct way *way = &self.ways[id];

	if (!id) {
		self.strays = true;
	} else if (way->state == FREE) {
		*way = (struct way){ route, b4, SORTED };
		self.in_use[self.count++] = id;
		vouch(id);
	} else if (!way->sample.len) {
		way->sample = b4;
	}
	return id;
}

void m46_ways_disturb(const struct m46_prefix6 *prefix, bool added)
{
	self.again |= self.strays && added;
	for (uint32_t i = 0; i < self.count; i++) {
		struct way *way = &self.ways[self.in_use[i]];

		if (prefix && !(added ? m46_prefix6_covers(&way->route, prefix) :
					m46_prefix6_equal(&way->route, prefix)))
			continue;
		m46_publish(m46_dp.kernel->ways[self.in_use[i]].serial, 0);
		way->state = DISTURBED;
		self.again = true;
	}
	if (self.again && !evtimer_pending(self.timer, NULL))
		evtimer_add(self.timer, M46_AFTER_MS(SETTLE_MS));
}

static void begin_walk(void)
{
	self.again = false;
	self.strays = false;
	for (uint32_t i = 0; i < self.count; i++) {
		struct way *way = &self.ways[self.in_use[i]];

		if (way->state == DISTURBED) {
			way->state = SORTING;
			way->sample.len = 0;
		}
	}
}

/* A way that got no sample has no binding left. */
static void end_walk(void)
{
	self.place = 0;
	for (uint32_t i = self.count; i--;) {
		uint32_t id = self.in_use[i];
		struct way *way = &self.ways[id];

		if (way->state != SORTING)
			continue;
		way->state = way->sample.len ? SORTED : FREE;
		if (way->state == SORTED)
			vouch(id);
		else
			self.in_use[i] = self.in_use[--self.count];
	}
	if (self.again)
		evtimer_add(self.timer, M46_AFTER_MS(SETTLE_MS));
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct m46_binding binding;

	if (!self.place)
		begin_walk();
	for (int i = 0; i < SLICE; i++) {
		uint32_t id;

		if (!m46_binding_next(M46_BINDINGS_OF(&m46_dp.table), &self.place, &binding)) {
			end_walk();
			return;
		}
		id = self.ways[binding.way].state == SORTED ? binding.way : m46_way_of(&binding);
		if (id != binding.way)
			m46_binding_set_way(&m46_dp.table, &binding, id);
	}
	evtimer_add(self.timer, M46_AFTER_MS(0));
}

int m46_ways_start(void)
{
	self.timer = self.timer ?: evtimer_new(m46_loop, on_timer, NULL);
	return self.timer ? 0 : -ENOMEM;
}
