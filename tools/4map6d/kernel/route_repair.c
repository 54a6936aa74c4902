// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Putting back the routes that the kernel has lost, by a walk over the blocks in doubt.
 *
 * "ip route flush" deletes until a dump finds nothing, so a route that is put back at once is
 * deleted again, and neither side ever ends. The walk therefore waits until the deletions have
 * stopped. If they start again soon after, it did not wait long enough, and doubles its wait.
 */
#include <event2/event.h>
#include <event2/event_struct.h>

#include "core/base.h"
#include "tools/4map6d/base/job.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/kernel/internal.h"
#include "tools/4map6d/kernel/route_writer.h"
#include "tools/lib/clock.h"

#define QUIET_MIN_MS 100
#define QUIET_MAX_MS 1600
#define RELAPSE_MS 2000
#define WAIT_MAX_MS 30000 /* in all; that is when "ip route flush" gives up */

static bool step(struct m46_job *job);

static struct {
	struct m46_routes_walk walk;
	bool due;
	uint32_t doubted; /* about how many blocks the walk has yet to queue */
	uint32_t vif;
	bool enabled;
	struct event timer;
	bool waiting;
	uint64_t quiet_ms, since_ms, resumed_ms;
	struct m46_job job;
} self = { .job = { step, .class = M46_JOB_REPAIR } };

static bool step(struct m46_job *job)
{
	uint32_t count;

	if (!self.due)
		return false;
	self.due = m46_routes_requeue(&self.walk, &count);
	self.doubted = self.due ? self.doubted - m46_min(count, self.doubted - 1) : 0;
	return self.due;
}

static void on_quiet(evutil_socket_t fd, short what, void *arg)
{
	self.waiting = false;
	self.resumed_ms = m46_now_ms();
	m46_job_start(&self.job);
}

void m46_routes_hold_off(void)
{
	uint64_t now_ms = m46_now_ms();

	if (!self.waiting) {
		bool relapse = self.resumed_ms && now_ms - self.resumed_ms < RELAPSE_MS;

		self.quiet_ms = relapse ? m46_min(2 * self.quiet_ms, QUIET_MAX_MS) : QUIET_MIN_MS;
		self.since_ms = now_ms;
		self.waiting = true;
		evtimer_assign(&self.timer, m46_loop, on_quiet, NULL);
		m46_job_cancel(&self.job);
	}
	if (now_ms - self.since_ms < WAIT_MAX_MS)
		evtimer_add(&self.timer, M46_AFTER_MS(self.quiet_ms));
}

static void doubt(struct m46_prefix4 block, bool gone)
{
	uint32_t addr = m46_ntohl(block.addr);
	struct m46_routes_walk *walk = &self.walk;

	m46_routes_doubt(block, gone);
	if (!self.due)
		*walk = (struct m46_routes_walk){ .addr = addr, .last = addr };
	if (addr <= walk->addr) {
		walk->addr = addr;
		walk->len = 0;
	}
	walk->last = m46_max(walk->last, addr);
	self.due = true;
	self.doubted++;
	if (!self.waiting)
		m46_job_start(&self.job);
}

void m46_routes_log_loss(struct m46_log_limit *limit, const char *route)
{
	m46_log_limited(limit, "route %s was removed by someone else; putting it back", route);
}

void m46_routes_lost(struct m46_prefix4 block)
{
	static struct m46_log_limit limit;

	m46_routes_log_loss(&limit, m46_prefix4_text(block).s);
	m46_routes_hold_off();
	doubt(block, true);
}

void m46_routes_recheck(struct m46_prefix4 block)
{
	doubt(block, false);
}

void m46_routes_rewrite(uint32_t vif, bool enabled)
{
	if (self.waiting && (vif != self.vif || enabled != self.enabled)) {
		evtimer_del(&self.timer);
		self.waiting = false;
	}
	self.vif = vif;
	self.enabled = enabled;
	self.doubted = m46_max(m46_routes_aim(vif, enabled), 1);
	self.walk = (struct m46_routes_walk){ .last = UINT32_MAX, .rewrite = true };
	self.due = true;
	/* A few are queued by the time that the caller commits. */
	if (!self.waiting && step(&self.job))
		m46_job_start(&self.job);
}

uint32_t m46_routes_doubted(void)
{
	return self.doubted;
}

bool m46_routes_rewriting(void)
{
	return self.due && self.walk.rewrite;
}
