// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Dropping a source's paths, or marking them stale, a slice at a time. The decision is
 * instant: the source enters a new epoch, which sets its present paths apart from any that
 * it gives later. A walk then carries that out, round the table until nothing is left to do.
 */
#include <event2/event.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/rib/internal.h"
#include "tools/lib/clock.h"

#define SLICE_BLOCKS 8192

static TAILQ_HEAD(, m46_source) walks = TAILQ_HEAD_INITIALIZER(walks);
static struct event *timer;

static bool unfinished(const struct m46_source *source)
{
	return source->doomed_paths || source->marked_paths < source->stale_paths;
}

static void run_slice(struct m46_source *source)
{
	for (int i = 0; i < SLICE_BLOCKS && unfinished(source); i++)
		m46_rib_retire_next(source);
	if (source->walking)
		TAILQ_REMOVE(&walks, source, link);
	source->walking = unfinished(source);
	if (source->walking)
		TAILQ_INSERT_TAIL(&walks, source, link);
	else if (source->walked)
		source->walked();
}

/* If the timer cannot be set, the work is done here and now. */
static void carry_on(void)
{
	while (!TAILQ_EMPTY(&walks) && (!timer || evtimer_add(timer, M46_AFTER_MS(0))))
		run_slice(TAILQ_FIRST(&walks));
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	if (!TAILQ_EMPTY(&walks))
		run_slice(TAILQ_FIRST(&walks));
	carry_on();
}

static void walk(struct m46_source *source)
{
	if (!source->walking)
		source->place = 0;
	run_slice(source);
	carry_on();
}

static void outdate(struct m46_source *source)
{
	source->epoch++;
	source->stale_paths = source->paths;
}

void m46_rib_mark_stale(struct m46_source *source)
{
	outdate(source);
	walk(source);
}

void m46_rib_sweep(struct m46_source *source)
{
	source->oldest_epoch = source->epoch;
	source->doomed_paths = source->stale_paths;
	walk(source);
}

void m46_rib_flush(struct m46_source *source)
{
	outdate(source);
	m46_rib_sweep(source);
}

int m46_retire_start(void)
{
	timer = evtimer_new(m46_loop, on_timer, NULL);
	return timer ? 0 : -ENOMEM;
}
