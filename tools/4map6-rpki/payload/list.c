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

	return list ? m46_list_get(list) : NULL;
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

static int append(struct m46_list *list, struct m46_record *record, bool announce)
{
	if (list->count == list->room) {
		size_t room = list->room * 3 / 2 + 16;
		struct m46_change *changes = reallocarray(list->changes, room, sizeof(*changes));

		if (!changes)
			return -ENOMEM;
		list->changes = changes;
		list->room = room;
	}
	shared_of(record)->refs++;
	list->changes[list->count++] = (struct m46_change){ record, announce };
	return 0;
}

static int append_copy(struct m46_list *list, const struct m46_record *record)
{
	struct shared *shared = calloc(1, sizeof(*shared) + record->len);
	int err;

	if (!shared)
		return -ENOMEM;
	memcpy(&shared->record, record, m46_record_size(record));
	err = append(list, &shared->record, true);
	if (err)
		free(shared);
	return err;
}

int m46_list_add_moa(struct m46_list *list, const struct m46_prefix6 *mapping_prefix,
		     struct m46_prefix4 *blocks, size_t count)
{
	union m46_record_room room;

	count = m46_moa_canonicalize(blocks, count);
	for (size_t at = 0; at < count; at += M46_MOA_MAX_BLOCKS) {
		size_t part = m46_min(count - at, M46_MOA_MAX_BLOCKS);

		if (append_copy(list, m46_moa_pack(&room, mapping_prefix, blocks + at, part)))
			return -ENOMEM;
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
	size_t kept = 1;

	if (!list->count)
		return;
	qsort(list->changes, list->count, sizeof(*list->changes), change_compare);
	for (size_t i = 1; i < list->count; i++) {
		if (change_compare(&list->changes[kept - 1], &list->changes[i]))
			list->changes[kept++] = list->changes[i];
		else
			record_put(list->changes[i].record);
	}
	list->count = kept;
}

/* A record that both lists name is undone by the second, and so is left out. */
static struct m46_list *merge(const struct m46_list *a, bool undo_a, const struct m46_list *b)
{
	struct m46_list *out = m46_list_new();
	size_t i = 0, j = 0;

	while (out && (i < a->count || j < b->count)) {
		int order = i == a->count ? 1 : -1, err = 0;

		if (i < a->count && j < b->count)
			order = change_compare(&a->changes[i], &b->changes[j]);
		if (order < 0)
			err = append(out, a->changes[i].record, a->changes[i].announce != undo_a);
		else if (order > 0)
			err = append(out, b->changes[j].record, b->changes[j].announce);
		if (err) {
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
	return merge(from, true, to);
}

struct m46_list *m46_list_chain(const struct m46_list *first, const struct m46_list *second)
{
	return merge(first, false, second);
}
