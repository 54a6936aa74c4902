/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A sorted list of announcements and withdrawals. A whole data set is one with no
 * withdrawals. Once sealed it never changes, so slow clients can each hold a reference.
 */
#ifndef M46_RPKI_LIST_H
#define M46_RPKI_LIST_H

#include <stdbool.h>

#include "tools/lib/rtr/record.h"

struct m46_change {
	struct m46_record *record; /* lists share it */
	bool announce;
};

struct m46_list {
	uint32_t refs;
	size_t count;
	size_t room;
	struct m46_change *changes;
};

struct m46_list *m46_list_new(void);
struct m46_list *m46_list_get(struct m46_list *list);
/* @list may be NULL. */
void m46_list_put(struct m46_list *list);

/* Announces a MOA in as many tuples as it needs, and reorders @blocks. Returns 0 or -ENOMEM. */
int m46_list_add_moa(struct m46_list *list, const struct m46_prefix6 *mapping_prefix,
		     struct m46_prefix4 *blocks, size_t count);
/* Sorts it, and drops repeats. */
void m46_list_seal(struct m46_list *list);

/* The least that turns one data set into another. NULL when memory runs out, as below. */
struct m46_list *m46_list_diff(const struct m46_list *from, const struct m46_list *to);
/* The least that has the effect of one delta and then the next. */
struct m46_list *m46_list_chain(const struct m46_list *first, const struct m46_list *second);

#endif /* M46_RPKI_LIST_H */
