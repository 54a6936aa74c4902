// SPDX-License-Identifier: GPL-2.0-or-later
/* Data sets and deltas, as sorted arrays of counted records. */
#include <stdlib.h>

#include "core/base.h"
#include "tools/4map6-rpki/payload/list.h"
#include "tools/lib/alloc.h"

struct shared {
	uint32_t refs;
	struct m46_record record;
};

static struct shared *shared_of(struct m46_record *record)
{
	return m46_container_of(record, struct shared, record);
}

static void record_put(struct m46_record *record)
{
	struct shared *shared = shared_of(record);

	if (!--shared->refs)
		free(shared);
}

struct m46_list *m46_list_new(void)
{
	struct m46_list *list = calloc(1, sizeof(*list));

	if (!list)
		return NULL;
	list->expires = M46_NEVER;
	return m46_list_get(list);
}

struct m46_list *m46_list_get(struct m46_list *list)
{
	list->refs++;
	return list;
}

void m46_list_put(struct m46_list *list)
{
	if (!list || --list->refs)
		return;
	for (size_t i = 0; i < list->count; i++)
		record_put(list->changes[i].record);
	free(list->changes);
	free(list);
}

static void enter(struct m46_list *list, struct m46_change change)
{
	list->changes[list->count++] = change;
	list->expires = m46_min(list->expires, change.expires);
	if (change.record->kind != M46_RECORD_MOA)
		return;
	list->tuples++;
	list->pairs += m46_moa_count(change.record);
}

int m46_list_append(struct m46_list *list, struct m46_change change)
{
	if (list->count == list->room) {
		size_t room = list->room * 3 / 2 + 16;
		struct m46_change *changes = reallocarray(list->changes, room, sizeof(*changes));

		if (!changes)
			return -ENOMEM;
		list->changes = changes;
		list->room = room;
	}
	shared_of(change.record)->refs++;
	enter(list, change);
	return 0;
}

bool m46_list_too_long(const struct m46_list *list)
{
	return list->count > M46_RTR_MAX_TUPLES || list->pairs > M46_RTR_MAX_PAIRS;
}

const char *m46_list_strerror(int err)
{
	return err == -ENOMEM ?
		       "out of memory" :
		       "more than 4000000 tuples and ROAs, or 8000000 IPv4 prefixes in MOAs";
}

static int append_copy(struct m46_list *list, const struct m46_record *record, time_t expires)
{
	struct shared *shared = calloc(1, sizeof(*shared) + record->len);
	int err;

	if (!shared)
		return -ENOMEM;
	memcpy(&shared->record, record, m46_record_size(record));
	if (expires > (int64_t)M46_NEVER)
		expires = M46_NEVER;
	err = m46_list_append(
		list, (struct m46_change){ &shared->record, expires < 0 ? 0 : expires, true });
	if (err) {
		free(shared);
		return err;
	}
	return m46_list_too_long(list) ? -ENOSPC : 0;
}

int m46_list_add_roa(struct m46_list *list, const struct m46_roa *roa, time_t expires)
{
	union m46_record_room room;

	return append_copy(list, m46_roa_pack(&room, roa), expires);
}

int m46_list_add_moa(struct m46_list *list, const struct m46_prefix6 *mapping_prefix,
		     struct m46_prefix4 *blocks, size_t count, time_t expires)
{
	union m46_record_room room;

	count = m46_moa_canonicalize(blocks, count);
	for (size_t at = 0; at < count; at += M46_MOA_MAX_BLOCKS) {
		size_t part = m46_min(count - at, M46_MOA_MAX_BLOCKS);
		int err = append_copy(list, m46_moa_pack(&room, mapping_prefix, blocks + at, part),
				      expires);

		if (err)
			return err;
	}
	return 0;
}

static int change_compare(const void *a, const void *b)
{
	return m46_record_compare(((const struct m46_change *)a)->record,
				  ((const struct m46_change *)b)->record);
}

void m46_list_seal(struct m46_list *list)
{
	struct m46_change *changes = list->changes;
	size_t count = list->count;

	if (!count)
		return;
	qsort(changes, count, sizeof(*changes), change_compare);
	list->count = list->tuples = list->pairs = 0;
	list->expires = M46_NEVER;
	for (size_t i = 0; i < count; i++) {
		if (i + 1 == count || change_compare(&changes[i], &changes[i + 1])) {
			enter(list, changes[i]);
			continue;
		}
		changes[i + 1].expires = m46_max(changes[i].expires, changes[i + 1].expires);
		record_put(changes[i].record);
	}
}

void m46_list_limit(struct m46_list *list, time_t expires)
{
	if (!list->count || expires >= (int64_t)M46_NEVER)
		return;
	for (size_t i = 0; i < list->count; i++)
		list->changes[i].expires = m46_min(list->changes[i].expires, (uint32_t)expires);
	list->expires = m46_min(list->expires, (uint32_t)expires);
}

bool m46_list_has(const struct m46_list *list, struct m46_record *record)
{
	struct m46_change key = { record };

	return list->count &&
	       bsearch(&key, list->changes, list->count, sizeof(key), change_compare);
}

enum merging {
	DIFF,
	CHAIN, /* in these two, a record that both lists name is undone by the second */
	JOIN,
};

static struct m46_list *merge(const struct m46_list *a, const struct m46_list *b, enum merging how)
{
	struct m46_list *out = m46_list_new();
	size_t i = 0, j = 0;

	while (out && (i < a->count || j < b->count)) {
		int order = i == a->count ? 1 : -1;
		struct m46_change change;

		if (i < a->count && j < b->count)
			order = change_compare(&a->changes[i], &b->changes[j]);
		change = order > 0 ? b->changes[j] : a->changes[i];
		if (order < 0 && how == DIFF)
			change.announce = false;
		if (!order)
			change.expires = m46_max(change.expires, b->changes[j].expires);
		if ((order || how == JOIN) && m46_list_append(out, change)) {
			m46_list_put(out);
			return NULL;
		}
		i += order <= 0;
		j += order >= 0;
	}
	return out;
}

struct m46_list *m46_list_diff(const struct m46_list *from, const struct m46_list *to)
{
	return merge(from, to, DIFF);
}

struct m46_list *m46_list_chain(const struct m46_list *first, const struct m46_list *second)
{
	return merge(first, second, CHAIN);
}

struct m46_list *m46_list_join(struct m46_list *a, struct m46_list *b)
{
	if (a->count && b->count)
		return merge(a, b, JOIN);
	return m46_list_get(a->count ? a : b);
}

struct m46_list *m46_list_alive(struct m46_list *list, time_t now)
{
	struct m46_list *out;

	if (list->expires > now)
		return m46_list_get(list);
	out = m46_list_new();
	for (size_t i = 0; out && i < list->count; i++) {
		if (list->changes[i].expires > now && m46_list_append(out, list->changes[i])) {
			m46_list_put(out);
			return NULL;
		}
	}
	return out;
}
