// SPDX-License-Identifier: GPL-2.0-or-later
/* The scheduler of sliced jobs, under a clock that only the jobs' steps move. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <time.h>

#include <cmocka.h>
#include <event2/event.h>

#include "tools/4map6d/base/job.h"
#include "tools/4map6d/base/part.h"
#include "tools/lib/alloc.h"

#define STEP_US 100
#define MANY 32

struct task {
	struct m46_job job;
	unsigned int length; /* of a pass, in steps */
	unsigned int left, steps, passes;
};

static uint64_t now_us = 1000000;

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int clock_gettime(clockid_t clock, struct timespec *now)
{
	*now = (struct timespec){ (time_t)(now_us / 1000000), (long)(now_us % 1000000 * 1000) };
	return 0;
}

static void begin(struct m46_job *job)
{
	struct task *task = m46_container_of(job, struct task, job);

	task->left = task->length;
}

static bool step(struct m46_job *job)
{
	struct task *task = m46_container_of(job, struct task, job);

	now_us += STEP_US;
	task->steps++;
	task->passes += !--task->left;
	return task->left;
}

static struct task task_of(enum m46_job_class class, unsigned int length)
{
	return (struct task){ { step, begin, class, .awaited = true }, length };
}

/* Returns how long it took. */
static uint64_t turn(void)
{
	uint64_t start_us = now_us;

	assert_true(event_base_loop(m46_loop, EVLOOP_ONCE) >= 0);
	return now_us - start_us;
}

static void any_number_of_searches_get_a_fifth(void **state)
{
	struct task routing = task_of(M46_JOB_ROUTING, 10000), searches[MANY];
	unsigned int searched = 0;

	for (int i = 0; i < MANY; i++) {
		searches[i] = task_of(M46_JOB_USER_QUERY, 100000);
		m46_job_start(&searches[i].job);
	}
	m46_job_start(&routing.job);
	while (routing.job.active)
		assert_in_range(turn(), 1, 3000);
	for (int i = 0; i < MANY; i++) {
		assert_in_range(searches[i].steps, 70, 90);
		searched += searches[i].steps;
		m46_job_cancel(&searches[i].job);
	}
	assert_in_range(searched, 2400, 2600);
}

static void a_repair_goes_first_but_starves_nothing(void **state)
{
	struct task routing = task_of(M46_JOB_ROUTING, 100000),
		    repair = task_of(M46_JOB_REPAIR, 8000);

	m46_job_start(&routing.job);
	for (int i = 0; i < 100; i++)
		turn();
	routing.steps = 0;
	m46_job_start(&repair.job);
	while (repair.job.active)
		turn();
	assert_in_range(routing.steps, 900, 1100);
	m46_job_cancel(&routing.job);
}

static bool answered;

static void on_done(struct m46_job_waiter *waiter)
{
	answered = true;
}

static bool command(struct task *task, struct m46_job_waiter *waiter)
{
	answered = false;
	m46_jobs_command_begin();
	m46_job_start(&task->job);
	return m46_jobs_command_end(waiter);
}

static void a_small_change_is_in_force_at_once(void **state)
{
	struct task task = task_of(M46_JOB_ROUTING, 3);

	assert_false(command(&task, &(struct m46_job_waiter){ on_done }));
	assert_int_equal(task.passes, 1);
}

/* Peers keep the job busy for ever, and the pass that is under way may have missed the change. */
static void a_command_waits_for_one_whole_pass(void **state)
{
	struct task task = task_of(M46_JOB_ROUTING, 1000);
	struct m46_job_waiter waiter = { on_done };

	m46_job_start(&task.job);
	turn();
	assert_false(m46_jobs_owed());
	assert_true(command(&task, &waiter));
	while (!answered) {
		assert_true(task.passes <= 2);
		m46_job_start(&task.job);
		turn();
	}
	assert_int_equal(task.passes, 2);
	assert_false(m46_jobs_owed());
	m46_job_cancel(&task.job);
}

static void a_cancelled_job_frees_its_command(void **state)
{
	struct task task = task_of(M46_JOB_ROUTING, 1000);
	struct m46_job_waiter waiter = { on_done };

	assert_true(command(&task, &waiter));
	m46_job_cancel(&task.job);
	turn();
	assert_true(answered);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(any_number_of_searches_get_a_fifth),
		cmocka_unit_test(a_repair_goes_first_but_starves_nothing),
		cmocka_unit_test(a_small_change_is_in_force_at_once),
		cmocka_unit_test(a_command_waits_for_one_whole_pass),
		cmocka_unit_test(a_cancelled_job_frees_its_command),
	};

	m46_loop = event_base_new();
	m46_jobs_start();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
