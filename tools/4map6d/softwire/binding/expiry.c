// SPDX-License-Identifier: GPL-2.0-or-later
/* Lifetimes. When the earliest one ends, a walk removes all that are due, a slice at a time. */
#include <event2/event.h>

#include "tools/4map6d/softwire/binding/internal.h"
#include "tools/lib/clock.h"

#define SLICE 8192
#define TICK_MS 250

static struct {
	struct event *timer;
	uint32_t earliest_s; /* 0: none is known */
	__u64 place;	     /* 0 between walks */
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

/* True while there is more. */
static bool run_slice(uint32_t now_s)
{
	struct m46_binding binding;

	for (int i = 0; i < SLICE; i++) {
		if (!m46_binding_next(M46_BINDINGS_OF(m46_fib_table()), &self.place, &binding)) {
			self.place = 0;
			return false;
		}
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
	uint32_t now_s = m46_uptime_s();

	if (self.place || self.earliest_s <= now_s) {
		if (!self.place)
			self.earliest_s = 0;
		if (run_slice(now_s))
			evtimer_add(self.timer, M46_AFTER_MS(0));
	}
	wait_a_tick();
}

int m46_expiry_start(void)
{
	self.timer = self.timer ?: evtimer_new(m46_loop, on_timer, NULL);
	wait_a_tick();
	return self.timer ? 0 : -ENOMEM;
}
