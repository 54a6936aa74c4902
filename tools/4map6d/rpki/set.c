// SPDX-License-Identifier: GPL-2.0-or-later
/* A cache's records in a search tree, with a list of those that a response has touched. */
#include <errno.h>
#include <search.h>
#include <string.h>

#include "tools/4map6d/rpki/mov.h"
#include "tools/4map6d/rpki/rov.h"
#include "tools/4map6d/rpki/set.h"
#include "tools/lib/alloc.h"

struct m46_member {
	struct m46_member *next; /* while @touched */
	bool touched;
	bool live;
	bool wanted;
	struct m46_record record; /* the tree's key */
};

static int compare(const void *a, const void *b)
{
	return m46_record_compare(a, b);
}

static struct m46_member *member_at(const void *node)
{
	return node ? m46_container_of(*(void *const *)node, struct m46_member, record) : NULL;
}

static void tally(struct m46_tally *sum, const struct m46_record *record, int sign)
{
	sum->records += sign;
	if (record->kind == M46_RECORD_ROA)
		sum->roas += sign;
	if (record->kind != M46_RECORD_MOA)
		return;
	sum->tuples += sign;
	sum->pairs += sign * m46_moa_count(record);
}

static bool is_full(struct m46_tally sum, const struct m46_record *record, unsigned int times)
{
	tally(&sum, record, 1);
	return sum.records > times * M46_RTR_MAX_TUPLES || sum.pairs > times * M46_RTR_MAX_PAIRS;
}

static void want(struct m46_set *set, struct m46_member *member, bool wanted)
{
	member->wanted = wanted;
	tally(&set->wanted, &member->record, wanted ? 1 : -1);
	if (member->touched)
		return;
	member->touched = true;
	member->next = set->touched;
	set->touched = member;
}

static void unwant_node(const void *node, VISIT visit, void *set)
{
	if ((visit == leaf || visit == postorder) && member_at(node)->wanted)
		want(set, member_at(node), false);
}

void m46_set_restart(struct m46_set *set)
{
	twalk_r(set->tree, unwant_node, set);
}

static struct m46_member *member_new(struct m46_set *set, const struct m46_record *record)
{
	struct m46_member *member = calloc(1, sizeof(*member) + record->len);

	if (!member)
		return NULL;
	memcpy(&member->record, record, m46_record_size(record));
	if (!tsearch(&member->record, &set->tree, compare)) {
		free(member);
		return NULL;
	}
	tally(&set->stored, record, 1);
	return member;
}

int m46_set_announce(struct m46_set *set, const struct m46_record *record)
{
	struct m46_member *member = member_at(tfind(record, &set->tree, compare));

	if (member && member->wanted)
		return -EEXIST;
	/* Until End of Data, a full set and its replacement are both stored. */
	if (is_full(set->wanted, record, 1) || (!member && is_full(set->stored, record, 2)))
		return -ENOSPC;
	if (!member)
		member = member_new(set, record);
	if (!member)
		return -ENOMEM;
	want(set, member, true);
	return 0;
}

int m46_set_withdraw(struct m46_set *set, const struct m46_record *record)
{
	struct m46_member *member = member_at(tfind(record, &set->tree, compare));

	if (!member || !member->wanted)
		return -ENOENT;
	want(set, member, false);
	return 0;
}

static void release_blocks(const struct m46_set *set, const struct m46_record *moa,
			   unsigned int count)
{
	struct m46_prefix6 mapping_prefix = m46_moa_mapping_prefix(moa);

	while (count--)
		m46_mov_release(m46_moa_block(moa, count), &mapping_prefix, set->source);
}

static int hold_blocks(const struct m46_set *set, const struct m46_record *moa)
{
	struct m46_prefix6 mapping_prefix = m46_moa_mapping_prefix(moa);

	for (unsigned int i = 0; i < m46_moa_count(moa); i++) {
		int err = m46_mov_hold(m46_moa_block(moa, i), &mapping_prefix, set->source);

		if (err) {
			release_blocks(set, moa, i);
			return err;
		}
	}
	return 0;
}

static void release(const struct m46_set *set, const struct m46_record *record)
{
	struct m46_roa roa;

	if (set->standby || record->kind == M46_RECORD_KEY)
		return;
	if (record->kind == M46_RECORD_MOA) {
		release_blocks(set, record, m46_moa_count(record));
		return;
	}
	roa = m46_roa_unpack(record);
	if (roa.addr.len == 4)
		m46_rov4_release(record);
	else
		m46_rov_release(&roa);
}

static int hold(const struct m46_set *set, const struct m46_record *record)
{
	struct m46_roa roa;

	if (set->standby || record->kind == M46_RECORD_KEY)
		return 0;
	if (record->kind == M46_RECORD_MOA)
		return hold_blocks(set, record);
	roa = m46_roa_unpack(record);
	return roa.addr.len == 4 ? m46_rov4_hold(record) : m46_rov_hold(&roa);
}

static int hold_new(struct m46_set *set)
{
	struct m46_member *member;
	int err = 0;

	for (member = set->touched; member; member = member->next) {
		err = member->wanted && !member->live ? hold(set, &member->record) : 0;
		if (err)
			break;
	}
	for (struct m46_member *undo = set->touched; err && undo != member; undo = undo->next)
		if (undo->wanted && !undo->live)
			release(set, &undo->record);
	return err;
}

/* Ends the response, in favour of what it wanted or of what was live. */
static void settle(struct m46_set *set, bool accept)
{
	while (set->touched) {
		struct m46_member *member = set->touched;
		bool stays = accept ? member->wanted : member->live;

		set->touched = member->next;
		if (member->live && !stays)
			release(set, &member->record);
		member->touched = false;
		member->live = member->wanted = stays;
		if (stays)
			continue;
		tally(&set->stored, &member->record, -1);
		tdelete(&member->record, &set->tree, compare);
		free(member);
	}
	set->live = set->wanted = set->stored;
}

/* Holds come before releases, so a pair that only moves between tuples is no change. */
int m46_set_commit(struct m46_set *set)
{
	int err = hold_new(set);

	settle(set, !err);
	return err;
}

void m46_set_abort(struct m46_set *set)
{
	settle(set, false);
}

void m46_set_clear(struct m46_set *set)
{
	m46_set_restart(set);
	m46_set_commit(set);
	set->standby = false;
}

struct switchover {
	const struct m46_set *set;
	uint32_t held; /* the first so many live records */
	int err;
};

static bool visits_live(const void *node, VISIT visit)
{
	return (visit == leaf || visit == postorder) && member_at(node)->live;
}

static void hold_node(const void *node, VISIT visit, void *arg)
{
	struct switchover *walk = arg;

	if (walk->err || !visits_live(node, visit))
		return;
	walk->err = hold(walk->set, &member_at(node)->record);
	walk->held += !walk->err;
}

static void release_node(const void *node, VISIT visit, void *arg)
{
	struct switchover *walk = arg;

	if (!walk->held || !visits_live(node, visit))
		return;
	release(walk->set, &member_at(node)->record);
	walk->held--;
}

int m46_set_standby(struct m46_set *set, bool standby)
{
	struct switchover walk = { set, standby ? set->live.records : 0 };

	if (set->standby == standby)
		return 0;
	set->standby = false;
	if (!standby)
		twalk_r(set->tree, hold_node, &walk);
	if (!standby && !walk.err)
		return 0;
	twalk_r(set->tree, release_node, &walk);
	set->standby = true;
	return walk.err;
}

/* ROAs go first, so that no path is judged by what its egress remembers of the old ones. */
void m46_sets_publish(void)
{
	m46_rov_commit();
	m46_mov_commit();
}
