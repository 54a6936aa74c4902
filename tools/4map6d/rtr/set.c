// SPDX-License-Identifier: GPL-2.0-or-later
/* A cache's records in a search tree, with a list of those that a response has touched. */
#include <errno.h>
#include <search.h>
#include <string.h>

#include "tools/4map6d/rtr/mov.h"
#include "tools/4map6d/rtr/set.h"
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
	sum->tuples += sign;
	sum->pairs += sign * m46_moa_count(record);
}

static bool is_full(struct m46_tally sum, const struct m46_record *record, unsigned int times)
{
	tally(&sum, record, 1);
	return sum.tuples > times * M46_RTR_MAX_TUPLES || sum.pairs > times * M46_RTR_MAX_PAIRS;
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

static void release(const struct m46_record *moa, unsigned int count)
{
	struct m46_prefix6 mapping_prefix = m46_moa_mapping_prefix(moa);

	while (count--)
		m46_mov_release(m46_moa_block(moa, count), &mapping_prefix);
}

static int hold(const struct m46_record *moa)
{
	struct m46_prefix6 mapping_prefix = m46_moa_mapping_prefix(moa);

	for (unsigned int i = 0; i < m46_moa_count(moa); i++) {
		int err = m46_mov_hold(m46_moa_block(moa, i), &mapping_prefix);

		if (err) {
			release(moa, i);
			return err;
		}
	}
	return 0;
}

static int hold_new(struct m46_set *set)
{
	struct m46_member *member;
	int err = 0;

	for (member = set->touched; member; member = member->next) {
		err = member->wanted && !member->live ? hold(&member->record) : 0;
		if (err)
			break;
	}
	for (struct m46_member *undo = set->touched; err && undo != member; undo = undo->next)
		if (undo->wanted && !undo->live)
			release(&undo->record, m46_moa_count(&undo->record));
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
			release(&member->record, m46_moa_count(&member->record));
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
	m46_mov_commit();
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
}
