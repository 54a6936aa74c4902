// SPDX-License-Identifier: GPL-2.0-or-later
/* Lifetimes. When the earliest one ends, a job removes all that are due. */
#include <event2/event.h>

#include "tools/4map6d/base/job.h"
#include "tools/4map6d/softwire/binding/internal.h"
#include "tools/lib/clock.h"

#define STEP_BINDINGS 16
#define TICK_MS 250

static struct {
	struct event *timer;
	uint32_t earliest_s; /* 0: none is known */
	__u64 place;
} self;

/* The loop's clock stops while the machine sleeps, so no wait is long. */
static void wait_a_tick(void)
{
	if (self.timer && self.earliest_s && !evtimer_pending(self.timer, NULL))
		evtimer_add(self.timer, M46_AFTER_MS(TICK_MS));
}

void m46_expiry_note(uint32_t expires_s)
{
	if (self.earliest_s && self.earliest_s <= expires_s)
		return;
	self.earliest_s = expires_s;
	wait_a_tick();
}

static void begin(struct m46_job *job)
{
	self.place = 0;
	self.earliest_s = 0;
}

static bool step(struct m46_job *job)
{
	uint32_t now_s = m46_uptime_s();
	struct m46_binding binding;

	for (int i = 0; i < STEP_BINDINGS; i++) {
		if (!m46_binding_next(M46_BINDINGS_OF(m46_fib_table()), &self.place, &binding))
			return false;
		if (m46_binding_is_due(&binding, now_s)) {
			m46_bindings_unset(&binding);
			m46_fib_view()->state->bindings.expired++;
			m46_bindings_changed(&binding, M46_EVENT_DEL, true);
		} else if (binding.expires_s) {
			m46_expiry_note(binding.expires_s);
		}
	}
	return true;
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	static struct m46_job job = { step, begin };

	if (self.earliest_s && self.earliest_s <= m46_uptime_s())
		m46_job_start(&job);
	wait_a_tick();
}

int m46_expiry_start(void)
{
	self.timer = self.timer ?: evtimer_new(m46_loop, on_timer, NULL);
	wait_a_tick();
	return self.timer ? 0 : -ENOMEM;
}
