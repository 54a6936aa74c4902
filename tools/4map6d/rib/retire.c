// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Dropping a source's paths, or marking them stale, a slice at a time. The decision is
 * instant: the source enters a new epoch, which sets its present paths apart from any that
 * it gives later. A walk then carries that out, round its blocks until nothing is left.
 */
#include "tools/4map6d/rib/internal.h"

#define FIRST_STEPS 8 /* are taken at once, so a small source is done on return */

static bool unfinished(const struct m46_source *source)
{
	return source->doomed_paths || source->marked_paths < source->stale_paths;
}

static void retire_some(struct m46_source *source)
{
	for (uint32_t paths = 0; paths < M46_STEP_PATHS && unfinished(source); source->place++) {
		struct m46_block *block;

		if (!m46_idset_next(&source->blocks, &source->place)) {
			source->place = 0;
			m46_idset_next(&source->blocks, &source->place);
		}
		block = m46_rib_block(source->place);
		paths += block->count;
		m46_block_retire(block, source);
	}
}

static bool step(struct m46_job *job)
{
	struct m46_source *source = m46_container_of(job, struct m46_source, retiring);

	retire_some(source);
	if (unfinished(source))
		return true;
	m46_job_cancel(job);
	if (source->retired)
		source->retired();
	return false;
}

static void walk(struct m46_source *source)
{
	for (int i = 0; i < FIRST_STEPS; i++)
		retire_some(source);
	source->retiring.step = step;
	if (unfinished(source))
		m46_job_start(&source->retiring);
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
