// SPDX-License-Identifier: GPL-2.0-or-later
/* The difference between two plans: which objects go, and which come. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/yang/internal.h"

static bool same(const struct m46_yang_item *a, const struct m46_yang_item *b)
{
	return a && b && a->len == b->len && !memcmp(a->data, b->data, a->key_len + a->len);
}

bool m46_yang_in_place(const struct m46_object *object)
{
	return object == &m46_set_object || object == &m46_binding_object ||
	       m46_verb_find(object, "replace");
}

static int clash(struct m46_yang_plan *plan, const struct m46_yang_item *item,
		 const struct m46_yang_item *other)
{
	char *path = lyd_path(other->node, LYD_PATH_STD, NULL, 0);
	int err = m46_yang_refuse(plan, item->node, "is the same %s as %s",
				  item->object == &m46_set_object ? "setting" : item->object->name,
				  path ?: "another node");

	free(path);
	return err;
}

/* Whether the second of two items with one key is the one that counts. */
static bool overrides(const struct m46_yang_plan *old, struct m46_yang_plan *new,
		      struct m46_yang_item *first, struct m46_yang_item *second)
{
	bool one_module = lyd_owner_module(first->node) == lyd_owner_module(second->node);
	const struct m46_yang_item *before = old ? m46_yang_plan_find(old, first) : NULL;

	if (second->weak || (same(first, second) && !(one_module && first->object->batch_attr)))
		return false;
	/* A rule of one module never takes the block of another's. */
	if (first->object->batch_attr && !same(first, second)) {
		clash(new, same(first, before) ? second : first,
		      same(first, before) ? first : second);
		return false;
	}
	if (!one_module && same(first, before))
		return true;
	if (one_module || (old && !same(second, before)))
		clash(new, second, first);
	return false;
}

static void merge_keys(const struct m46_yang_plan *old, struct m46_yang_plan *plan, bool judge)
{
	size_t count = 0;

	for (size_t i = 0; i < plan->count; i++) {
		struct m46_yang_item *item = plan->items[i], *last;

		if (!count || m46_yang_item_cmp(&plan->items[count - 1], &item)) {
			plan->items[count++] = item;
			continue;
		}
		last = plan->items[count - 1];
		if (judge && overrides(old, plan, last, item)) {
			plan->items[count - 1] = item;
			item = last;
		}
		free(item);
	}
	plan->count = count;
}

/* A needed object that @other has in no form, or with @weakly, does not have as a needed one. */
static struct m46_yang_item *needed_only_by(const struct m46_yang_plan *plan,
					    const struct m46_yang_plan *other, bool weakly)
{
	for (size_t i = 0; i < plan->count; i++) {
		bool shared = false;

		if (!plan->items[i]->weak)
			continue;
		for (size_t j = 0; j < other->count && !shared; j++)
			shared = (other->items[j]->weak || !weakly) &&
				 !m46_yang_item_cmp(&plan->items[i], &other->items[j]);
		if (!shared)
			return plan->items[i];
	}
	return NULL;
}

/*
 * A needed object comes last in its list. One that succeeds another takes its place, even where
 * a second module still shows the earlier one.
 */
static void place_needed(const struct m46_yang_plan *old, struct m46_yang_plan *new)
{
	struct m46_yang_item *to = needed_only_by(new, old, false);
	struct m46_yang_item *from = to ? needed_only_by(old, new, true) : NULL;

	for (size_t i = 0; i < new->count; i++)
		if (new->items[i]->weak)
			new->items[i]->seq += new->count;
	if (!from || from->object != to->object)
		return;
	for (size_t i = 0; i < new->count; i++) {
		if (m46_yang_item_cmp(&new->items[i], &from))
			continue;
		to->seq = new->items[i]->seq;
		free(new->items[i]);
		memmove(&new->items[i], &new->items[i + 1], (--new->count - i) * sizeof(void *));
		return;
	}
}

static int by_seq(const void *a, const void *b)
{
	const struct m46_yang_item *x = *(void *const *)a, *y = *(void *const *)b;

	return (int)x->rank - (int)y->rank ?: (x->seq > y->seq) - (x->seq < y->seq);
}

void m46_yang_plan_sequence(struct m46_yang_plan *plan)
{
	if (plan->count)
		qsort(plan->items, plan->count, sizeof(void *), by_seq);
}

/* The daemon only appends, so all that follows a change in an ordered list is added again. */
static void keep_order(struct m46_yang_plan *new)
{
	const struct m46_yang_item *last = NULL;

	for (size_t i = 0; i < new->count; i++) {
		struct m46_yang_item *item = new->items[i];

		if (!item->object->ordered || (item->weak && item->twin))
			continue;
		if (last && last->object == item->object && item->twin &&
		    (last->moves || item->twin->seq < last->twin->seq))
			item->moves = item->twin->moves = true;
		last = item;
	}
}

int m46_yang_compare(struct m46_yang_plan *old, struct m46_yang_plan *new)
{
	if (old) {
		place_needed(old, new);
		merge_keys(NULL, old, false);
	}
	merge_keys(old, new, true);
	if (!old || new->err)
		return new->err;
	for (size_t i = 0; i < old->count; i++)
		old->items[i]->moves = !old->items[i]->stays;
	for (size_t i = 0; i < new->count; i++) {
		struct m46_yang_item *item = new->items[i];

		item->twin = m46_yang_plan_find(old, item);
		item->moves = !item->twin || !(item->weak || same(item, item->twin));
		if (item->twin)
			item->twin->moves = item->moves && !m46_yang_in_place(item->object);
	}
	m46_yang_plan_sequence(old);
	m46_yang_plan_sequence(new);
	keep_order(new);
	return 0;
}
