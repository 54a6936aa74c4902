// SPDX-License-Identifier: GPL-2.0-or-later
/* The scheduler of sliced jobs: the class that has had the least of its share goes next. */
#include <event2/event.h>
#include <event2/event_struct.h>

#include "core/base.h"
#include "tools/4map6d/base/job.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/base/work.h"
#include "tools/lib/clock.h"

#define SLICE_US 2000
#define QUANTUM_US 500
#define QUANTUM_STEPS 4096 /* so that a clock which stands still holds nobody up */
#define SLICE_QUANTA 256

/* What a microsecond of each class counts as, so its share is the inverse. */
static const uint8_t cost[M46_JOB_CLASSES] = {
	[M46_JOB_REPAIR] = 1,
	[M46_JOB_ROUTING] = 8,
	[M46_JOB_ROOT_QUERY] = 16,
	[M46_JOB_USER_QUERY] = 32,
};

struct share {
	TAILQ_HEAD(, m46_job) jobs;
	uint64_t spent;
};

static struct {
	struct share shares[M46_JOB_CLASSES];
	uint64_t spent; /* by the class that ran last */
	struct m46_job *current;
	struct event turn;
	bool started, in_slice;
	bool in_command; /* so the jobs that start now are its work */
	bool command_has_work;
	unsigned int owing_jobs;
	LIST_HEAD(, m46_job_waiter) waiters;
} self;

static void owe(struct m46_job *job, uint8_t passes)
{
	self.owing_jobs += !!passes - !!job->owed;
	job->owed = passes;
}

static void enqueue(struct m46_job *job)
{
	struct share *share = &self.shares[job->class];

	if (TAILQ_EMPTY(&share->jobs)) {
		TAILQ_INIT(&share->jobs);
		share->spent = m46_max(share->spent, self.spent); /* idleness earns no credit */
	}
	TAILQ_INSERT_TAIL(&share->jobs, job, link);
}

/* Still in this turn of the loop, unless that has had its slice. */
static void wake(void)
{
	if (self.started && !self.in_slice && !evtimer_pending(&self.turn, NULL))
		event_active(&self.turn, EV_TIMEOUT, 0);
}

void m46_job_start(struct m46_job *job)
{
	if (self.in_command && job->awaited && job != self.current) {
		owe(job, 1 + job->begun);
		self.command_has_work = true;
	}
	job->again |= job->begun;
	if (job->active)
		return;
	job->active = true;
	enqueue(job);
	wake();
}

void m46_job_cancel(struct m46_job *job)
{
	if (!job->active)
		return;
	TAILQ_REMOVE(&self.shares[job->class].jobs, job, link);
	job->active = job->begun = job->again = false;
	if (job->owed)
		wake();
	owe(job, 0);
	if (self.current == job)
		self.current = NULL;
}

/* Returns false if the job has ended its pass, or is gone. */
static bool run_step(struct m46_job *job)
{
	bool more;

	self.in_command = job->owed;
	if (!job->begun && job->begin)
		job->begin(job);
	job->begun = true;
	more = job->step(job);
	self.in_command = false;
	if (more || !self.current)
		return self.current;
	owe(job, job->owed - !!job->owed);
	if (job->again)
		job->begun = job->again = false;
	else
		m46_job_cancel(job);
	return false;
}

static uint64_t run_quantum(struct share *share, uint64_t start_us)
{
	struct m46_job *job = self.current = TAILQ_FIRST(&share->jobs);
	uint64_t now_us;
	bool more;

	for (int steps = 1;; steps++) {
		more = run_step(job);
		now_us = m46_now_us();
		if (!more || steps == QUANTUM_STEPS || now_us - start_us >= QUANTUM_US)
			break;
	}
	if (self.current) {
		TAILQ_REMOVE(&share->jobs, job, link);
		TAILQ_INSERT_TAIL(&share->jobs, job, link);
	}
	self.current = NULL;
	self.spent = share->spent;
	share->spent += (now_us - start_us + 1) * cost[share - self.shares];
	return now_us;
}

static struct share *next_share(void)
{
	struct share *next = NULL;

	for (struct share *share = self.shares; share < self.shares + M46_JOB_CLASSES; share++)
		if (!TAILQ_EMPTY(&share->jobs) && (!next || share->spent < next->spent))
			next = share;
	return next;
}

static void run_slice(void)
{
	uint64_t start_us = m46_now_us(), now_us = start_us;
	struct share *share;

	self.in_slice = true;
	for (int i = 0; i < SLICE_QUANTA && now_us - start_us < SLICE_US && (share = next_share());
	     i++)
		now_us = run_quantum(share, now_us);
	self.in_slice = false;
	m46_work.slices++;
	m46_stall_note(now_us - start_us);
	if (next_share() || !LIST_EMPTY(&self.waiters))
		evtimer_add(&self.turn, M46_AFTER_MS(0));
}

static void on_turn(evutil_socket_t fd, short what, void *arg)
{
	struct m46_job_waiter *waiter;

	while (!self.owing_jobs && (waiter = LIST_FIRST(&self.waiters))) {
		m46_jobs_stop_waiting(waiter);
		waiter->done(waiter);
	}
	run_slice();
}

void m46_jobs_command_begin(void)
{
	self.in_command = true;
	self.command_has_work = false;
}

void m46_jobs_command_step(void)
{
	self.in_command = true;
}

bool m46_jobs_command_end(struct m46_job_waiter *waiter)
{
	self.in_command = false;
	if (!self.command_has_work)
		return false;
	run_slice();
	return waiter ? m46_jobs_wait(waiter) : m46_jobs_owed();
}

bool m46_jobs_wait(struct m46_job_waiter *waiter)
{
	if (!self.owing_jobs)
		return false;
	waiter->waiting = true;
	LIST_INSERT_HEAD(&self.waiters, waiter, link);
	return true;
}

void m46_jobs_stop_waiting(struct m46_job_waiter *waiter)
{
	if (waiter->waiting)
		LIST_REMOVE(waiter, link);
	waiter->waiting = false;
}

bool m46_jobs_owed(void)
{
	return self.owing_jobs;
}

void m46_jobs_start(void)
{
	evtimer_assign(&self.turn, m46_loop, on_turn, NULL);
	self.started = true;
	wake();
}
