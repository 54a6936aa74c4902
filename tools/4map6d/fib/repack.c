// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * When to pack. A small table fits the caches as it is. A table that is still
 * pouring in is left until it has settled, so that the nodes lie close together.
 */
#include <event2/event.h>

#include "tools/4map6d/base/job.h"
#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/fib/packer.h"
#include "tools/lib/clock.h"

#define SMALL_CHUNKS 512
#define PERIOD_MS 50
#define POURING 2000 /* changes in a period */
#define STEP_NODES 32

static struct {
	struct m46_packer packer;
	struct event *timer;
	uint32_t changes;
} self;

/* With that many changes the timer is set, and starts the job again. */
static bool step(struct m46_job *job)
{
	return self.changes <= POURING && m46_packer_run(&self.packer, STEP_NODES);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	static struct m46_job job = { step };
	bool pouring = self.changes > POURING;

	self.changes = 0;
	if (pouring)
		evtimer_add(self.timer, M46_AFTER_MS(PERIOD_MS));
	else if (m46_dp.table.chunks.used > SMALL_CHUNKS)
		m46_job_start(&job);
}

void m46_repack_before(struct m46_prefix4 block)
{
	m46_packer_forget(&self.packer, block);
	if (!self.changes++)
		evtimer_add(self.timer, M46_AFTER_MS(PERIOD_MS));
}

int m46_repack_start(struct m46_req *req)
{
	self.packer.table = &m46_dp.table;
	self.packer.root = m46_dp.kernel->packed;
	self.timer = evtimer_new(m46_loop, on_timer, NULL);
	return self.timer ? 0 : m46_req_fail(req, -ENOMEM, "out of memory");
}
