// SPDX-License-Identifier: GPL-2.0-or-later
/* Measuring stalls of the loop, whatever their cause, by how late a periodic timer runs. */
#include <event2/event.h>
#include <event2/event_struct.h>

#include "core/base.h"
#include "tools/4map6d/base/job.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/base/work.h"
#include "tools/lib/clock.h"

#define TICK_MS 20

struct m46_work m46_work;

static struct event tick;
static uint64_t due_us; /* 0 until the loop has had its first turn */

void m46_stall_note(uint64_t stall_us)
{
	m46_work.longest_stall_us = m46_max(m46_work.longest_stall_us, stall_us);
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	uint64_t now_us = m46_now_us();

	if (due_us && now_us > due_us)
		m46_stall_note(now_us - due_us);
	due_us = now_us + TICK_MS * 1000UL;
	evtimer_add(&tick, M46_AFTER_MS(TICK_MS));
}

static int start(struct m46_req *req)
{
	evtimer_assign(&tick, m46_loop, on_tick, NULL);
	evtimer_add(&tick, M46_AFTER_MS(0));
	m46_jobs_start();
	return 0;
}

static const char *status(struct nlmsghdr *reply)
{
	return m46_jobs_owed() ? "a change is being applied to the table" : NULL;
}

const struct m46_part m46_work_part = { .start = start, .status = status };
