/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Sliced jobs: all work that grows with the table. The loop gives them a few milliseconds in each
 * turn, and so is never held. Classes share that time by weight, and a class's jobs take turns.
 *
 * A job makes passes. Starting one that is under way gives it another pass afterwards, so
 * whatever was true at the start is seen by some whole pass.
 */
#ifndef M46_BASE_JOB_H
#define M46_BASE_JOB_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

enum m46_job_class {
	M46_JOB_ROUTING,
	M46_JOB_REPAIR, /* traffic is lost until it is done */
	M46_JOB_ROOT_QUERY,
	M46_JOB_USER_QUERY,
	M46_JOB_CLASSES,
};

/* Its owner fills in the first group, and zeroes the rest. */
struct m46_job {
	/* Does well under a millisecond of work. Returns false at the end of the pass. */
	bool (*step)(struct m46_job *job);
	void (*begin)(struct m46_job *job); /* or NULL: before the first step of each pass */
	enum m46_job_class class;
	bool awaited; /* a command that starts it is answered only after its pass */

	bool active, begun, again;
	uint8_t owed; /* passes, to commands */
	TAILQ_ENTRY(m46_job) link;
};

/* Neither can fail. A step may cancel any job, and free its own once that is cancelled. */
void m46_job_start(struct m46_job *job);
void m46_job_cancel(struct m46_job *job);

struct m46_job_waiter {
	void (*done)(struct m46_job_waiter *waiter);
	bool waiting;
	LIST_ENTRY(m46_job_waiter) link;
};

/*
 * These bracket a command, outside any job. Small work is finished before the second returns.
 * If some is left it returns true, and calls @waiter, which may be NULL, once that is done.
 */
void m46_jobs_command_begin(void);
bool m46_jobs_command_end(struct m46_job_waiter *waiter);
/* For a command that is a job itself: what this step starts is the command's work. */
void m46_jobs_command_step(void);
/* True, and @waiter will be called, if any command's work is left. */
bool m46_jobs_wait(struct m46_job_waiter *waiter);
void m46_jobs_stop_waiting(struct m46_job_waiter *waiter);

/* Gives the jobs their time from now on. Until then, they only queue. */
void m46_jobs_start(void);
/* Whether some command's change is not yet in force. */
bool m46_jobs_owed(void);

#endif /* M46_BASE_JOB_H */
