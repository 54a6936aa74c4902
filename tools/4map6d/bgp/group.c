// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Sorting peers into update groups, and keeping each group's record equal to the RIB. A change
 * only marks its block. A job then goes through the marks, and wakes the members at their end,
 * so that blocks which changed together share UPDATEs.
 */
#include <stdlib.h>

#include "tools/4map6d/base/work.h"
#include "tools/4map6d/bgp/ribout.h"
#include "tools/4map6d/fib/prefix.h"
#include "tools/4map6d/policy/list.h"

/* The blocks that a pass looks at. */
struct work {
	struct m46_idset marked;
	struct m46_rib_walk walk;
	bool walking; /* those inside a prefix too */
};

struct m46_group {
	struct m46_ribout out;
	struct work next, now;
	uint32_t place;
	uint64_t passes;
	struct m46_job job, sweep;
	uint32_t sweep_place;
	LIST_ENTRY(m46_group) link;
};

static LIST_HEAD(, m46_group) groups;

struct m46_ribout *m46_group_record(struct m46_group *group)
{
	return &group->out;
}

static bool has_work(const struct m46_group *group)
{
	return group->next.walking || group->next.marked.count;
}

uint64_t m46_group_ticket(struct m46_group *group)
{
	return group->passes + group->job.begun + has_work(group);
}

bool m46_group_reached(const struct m46_group *group, uint64_t ticket)
{
	return group->passes >= ticket;
}

static void survey(struct m46_group *group, struct m46_prefix4 within)
{
	struct work *next = &group->next;

	next->walk.within = next->walking ? m46_prefix4_join(next->walk.within, within) : within;
	next->walking = true;
	m46_job_start(&group->job);
}

static void begin(struct m46_job *job)
{
	struct m46_group *group = m46_container_of(job, struct m46_group, job);

	group->now = group->next;
	group->next = (struct work){};
	group->place = 0;
}

/* The whole table goes by id, which keeps the blocks of one UPDATE together. */
static bool next_block(struct m46_group *group, const struct m46_block **block)
{
	struct work *now = &group->now;

	if (now->walking && !now->walk.within.len) {
		*block = m46_rib_block(group->place);
		return group->place++ < m46_rib_id_end();
	}
	*block = now->walking ? m46_rib_next(&now->walk) : NULL;
	if (*block)
		return true;
	now->walking = false;
	if (!m46_idset_next(&now->marked, &group->place))
		return false;
	*block = m46_rib_block(group->place++);
	return true;
}

static void end_pass(struct m46_group *group)
{
	struct m46_member *member;

	m46_idset_clear(&group->now.marked);
	group->passes++;
	LIST_FOREACH(member, &group->out.members, link)
		if (group->out.changed || member->awaits_pass)
			m46_session_wake(member->session);
	group->out.changed = false;
}

static bool step(struct m46_job *job)
{
	struct m46_group *group = m46_container_of(job, struct m46_group, job);
	const struct m46_block *block;
	bool more = true;

	for (uint32_t paths = 0; paths < M46_STEP_PATHS && (more = next_block(group, &block));
	     paths++) {
		if (!block)
			continue;
		paths += block->count - 1;
		m46_ribout_reconcile(&group->out, block);
	}
	m46_ribout_pause(&group->out);
	if (!more)
		end_pass(group);
	return more;
}

/* The id of a block that goes may be another's by the next pass, so that cannot wait. */
static void on_block_changed(const struct m46_block *block)
{
	struct m46_group *group;

	LIST_FOREACH(group, &groups, link) {
		if (!block->count)
			m46_ribout_reconcile(&group->out, block);
		else if (m46_idset_add(&group->next.marked, m46_block_id(block)))
			survey(group, m46_block_prefix(block));
		m46_job_start(&group->job);
	}
}

/* An address may have come to our side of a session meanwhile. */
static void review(struct m46_group *group, struct m46_prefix4 within)
{
	struct m46_member *member;

	LIST_FOREACH(member, &group->out.members, link) {
		member->recheck_next_hop = true;
		m46_session_wake(member->session);
	}
	survey(group, within);
}

static void on_list_changed(const char *name, struct m46_prefix4 within)
{
	struct m46_group *group;

	LIST_FOREACH(group, &groups, link)
		if (!strcmp(group->out.audience.export_list, name))
			review(group, within);
}

void m46_groups_review(void)
{
	struct m46_group *group;

	LIST_FOREACH(group, &groups, link)
		review(group, (struct m46_prefix4){});
}

void m46_groups_subscribe(void)
{
	static struct m46_sink sink = { .changed = on_block_changed };
	static struct m46_list_watcher watcher = { .changed = on_list_changed };

	m46_rib_subscribe(&sink);
	m46_own_subscribe(m46_groups_review);
	m46_prefix_list_subscribe(&watcher);
}

static void begin_sweep(struct m46_job *job)
{
	m46_container_of(job, struct m46_group, sweep)->sweep_place = 0;
}

static bool step_sweep(struct m46_job *job)
{
	struct m46_group *group = m46_container_of(job, struct m46_group, sweep);

	return m46_ribout_sweep(&group->out, &group->sweep_place);
}

static struct m46_group *group_for(const struct m46_audience *audience)
{
	struct m46_group *group;

	LIST_FOREACH(group, &groups, link)
		if (!memcmp(&group->out.audience, audience, sizeof(*audience)))
			return group;
	group = calloc(1, sizeof(*group));
	if (!group)
		return NULL;
	memcpy(&group->out.audience, audience, sizeof(*audience));
	group->job = (struct m46_job){ step, begin };
	group->sweep = (struct m46_job){ step_sweep, begin_sweep };
	LIST_INSERT_HEAD(&groups, group, link);
	m46_work.update_groups++;
	return group;
}

int m46_group_join(struct m46_member *member, const struct m46_audience *audience)
{
	struct m46_group *group = group_for(audience);
	const struct m46_member *first;

	if (!group)
		return -ENOMEM;
	/* A group of one lacks that one's own paths. */
	first = LIST_FIRST(&group->out.members);
	if (!first || !LIST_NEXT(first, link) || group->out.incomplete)
		survey(group, (struct m46_prefix4){});
	group->out.incomplete = false;
	member->group = group;
	LIST_INSERT_HEAD(&group->out.members, member, link);
	return 0;
}

static bool dismantle(struct m46_job *job)
{
	struct m46_group *group = m46_container_of(job, struct m46_group, job);

	if (m46_ribout_dismantle(&group->out))
		return true;
	m46_job_cancel(job);
	m46_idset_clear(&group->now.marked);
	m46_idset_clear(&group->next.marked);
	free(group);
	return false;
}

void m46_group_leave(struct m46_member *member)
{
	struct m46_group *group = member->group;

	if (member->withdrawing.count)
		m46_job_start(&group->sweep);
	m46_idset_clear(&member->withdrawing);
	m46_idset_clear(&member->has);
	m46_idset_clear(&member->pending);
	LIST_REMOVE(member, link);
	if (!LIST_EMPTY(&group->out.members))
		return;
	LIST_REMOVE(group, link);
	m46_work.update_groups--;
	m46_job_cancel(&group->sweep);
	m46_job_cancel(&group->job);
	group->job = (struct m46_job){ dismantle };
	m46_job_start(&group->job);
}
