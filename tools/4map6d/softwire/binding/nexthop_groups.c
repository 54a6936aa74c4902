// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Letting many B4s share one entry of the next-hop cache. A group is the B4s that have the same
 * longest IPv6 route, and each binding names its group. A new route inside a group's ends the
 * sharing until a walk has sorted its bindings again.
 */
#include <event2/event.h>

#include "tools/4map6d/base/job.h"
#include "tools/4map6d/fib/nexthop_cache.h"
#include "tools/4map6d/kernel/routes6.h"
#include "tools/4map6d/softwire/binding/internal.h"
#include "tools/lib/clock.h"

#define STEP_BINDINGS 16
#define PROBES 16
#define SETTLE_MS 20

enum state {
	FREE,
	SORTED,
	INVALID,
	SORTING, /* invalid before the walk began */
};

static struct {
	struct group {
		struct m46_prefix6 route;
		struct m46_prefix6 sample; /* an address in it; of length 0 if none is known */
		enum state state;
	} groups[M46_NEXTHOP_GROUPS];
	uint16_t in_use[M46_NEXTHOP_GROUPS];
	uint32_t count;
	bool strays;	  /* some bindings may be in no group */
	bool again;	  /* another walk is needed */
	__u64 place;	  /* of the walk over the bindings */
	uint32_t next_id; /* of the one over the groups */
	struct event *timer;
} self;

static void follow_route(uint32_t id)
{
	m46_nexthop_group_follow(id, &self.groups[id].sample);
}

static void begin_routes(struct m46_job *job)
{
	self.next_id = 1;
}

static bool step_routes(struct m46_job *job)
{
	while (self.next_id < M46_NEXTHOP_GROUPS && self.groups[self.next_id].state != SORTED)
		self.next_id++;
	if (self.next_id == M46_NEXTHOP_GROUPS)
		return false;
	follow_route(self.next_id++);
	return true;
}

static void follow_routes(void)
{
	static struct m46_job job = { step_routes, begin_routes, M46_JOB_REPAIR };

	if (self.count)
		m46_job_start(&job);
}

static void on_sync(unsigned int what)
{
	if (what & M46_SYNC_REACH)
		follow_routes();
}

/* The group for @route, or a free one, or 0. */
static uint32_t find(const struct m46_prefix6 *route)
{
	struct m46_u128 bits = m46_u128_load(route->addr);
	uint32_t hash = m46_hash(bits.hi, bits.lo + route->len), spare = 0;

	for (uint32_t probe = 0; probe < PROBES; probe++) {
		uint32_t id = 1 + (hash + probe) % (M46_NEXTHOP_GROUPS - 1);

		if (self.groups[id].state == FREE)
			spare = spare ?: id;
		else if (m46_prefix6_equal(&self.groups[id].route, route))
			return id;
	}
	return spare;
}

uint32_t m46_b4_group_of(const struct m46_binding *binding)
{
	struct m46_prefix6 b4 = m46_binding_b4(binding), route;
	uint32_t id = m46_routes6_longest(&b4, &route) ? find(&route) : 0;
	struct group *group = &self.groups[id];

	if (!id) {
		self.strays = true;
	} else if (group->state == FREE) {
		*group = (struct group){ route, b4, SORTED };
		self.in_use[self.count++] = id;
		follow_route(id);
	} else if (!group->sample.len) {
		group->sample = b4;
	}
	return id;
}

static void on_prefix6(const struct m46_prefix6 *prefix, bool added)
{
	self.again |= self.strays && added;
	for (uint32_t i = 0; i < self.count; i++) {
		struct group *group = &self.groups[self.in_use[i]];

		if (prefix && !(added ? m46_prefix6_covers(&group->route, prefix) :
					m46_prefix6_equal(&group->route, prefix)))
			continue;
		m46_nexthop_group_invalidate(self.in_use[i]);
		group->state = INVALID;
		self.again = true;
	}
	if (self.again && !evtimer_pending(self.timer, NULL))
		evtimer_add(self.timer, M46_AFTER_MS(SETTLE_MS));
}

static void begin_walk(struct m46_job *job)
{
	self.place = 0;
	self.again = false;
	self.strays = false;
	for (uint32_t i = 0; i < self.count; i++) {
		struct group *group = &self.groups[self.in_use[i]];

		if (group->state == INVALID) {
			group->state = SORTING;
			group->sample.len = 0;
		}
	}
}

/* A group that got no sample has no binding left. */
static void end_walk(void)
{
	for (uint32_t i = self.count; i--;) {
		uint32_t id = self.in_use[i];
		struct group *group = &self.groups[id];

		if (group->state != SORTING)
			continue;
		group->state = group->sample.len ? SORTED : FREE;
		if (group->state == FREE)
			self.in_use[i] = self.in_use[--self.count];
	}
	follow_routes();
}

static bool step_walk(struct m46_job *job)
{
	struct m46_binding binding;

	for (int i = 0; i < STEP_BINDINGS; i++) {
		uint32_t id;

		if (!m46_binding_next(M46_BINDINGS_OF(m46_fib_table()), &self.place, &binding)) {
			end_walk();
			return false;
		}
		id = self.groups[binding.nexthop_group].state == SORTED ? binding.nexthop_group :
									  m46_b4_group_of(&binding);
		if (id != binding.nexthop_group)
			m46_binding_set_nexthop_group(m46_fib_table(), &binding, id);
	}
	return true;
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	static struct m46_job job = { step_walk, begin_walk };

	if (self.again)
		m46_job_start(&job);
}

int m46_b4_groups_start(void)
{
	static struct m46_kernel_listener listener = { .sync = on_sync, .prefix6 = on_prefix6 };

	m46_kernel_subscribe(&listener);
	self.timer = self.timer ?: evtimer_new(m46_loop, on_timer, NULL);
	return self.timer ? 0 : -ENOMEM;
}
