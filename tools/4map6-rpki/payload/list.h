/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A sorted list of announcements and withdrawals. A whole data set is one with no
 * withdrawals. Once sealed it never changes, so slow clients can each hold a reference.
 */
#ifndef M46_RPKI_LIST_H
#define M46_RPKI_LIST_H

#include <stdbool.h>
#include <time.h>

#include "tools/lib/rtr/record.h"

#define M46_NEVER UINT32_MAX

struct m46_change {
	struct m46_record *record; /* lists share it */
	uint32_t expires;	   /* Unix seconds; of use only in a whole data set */
	bool announce;
};

struct m46_list {
	uint32_t refs;
	size_t count;
	size_t room;
	size_t tuples; /* how many are MOAs, which sort first */
	size_t pairs;
	uint32_t expires; /* the earliest of its records' */
	struct m46_change *changes;
};

struct m46_list *m46_list_new(void);
struct m46_list *m46_list_get(struct m46_list *list);
/* @list may be NULL. */
void m46_list_put(struct m46_list *list);

/*
 * Announces a MOA in as many tuples as it needs, and reorders @blocks. Both return 0,
 * -ENOMEM, or -ENOSPC once the list is over the limits of record.h.
 */
int m46_list_add_moa(struct m46_list *list, const struct m46_prefix6 *mapping_prefix,
		     struct m46_prefix4 *blocks, size_t count, time_t expires);
int m46_list_add_roa(struct m46_list *list, const struct m46_roa *roa, time_t expires);
const char *m46_list_strerror(int err);
bool m46_list_too_long(const struct m46_list *list);
/* Sorts it, and keeps the longest-lived of any repeats. */
void m46_list_seal(struct m46_list *list);

/* Adds an entry of another list, at the end. 0 or -ENOMEM. */
int m46_list_append(struct m46_list *list, struct m46_change change);
/* Makes nothing outlast @expires. Only for a data set that is not shared yet. */
void m46_list_limit(struct m46_list *list, time_t expires);
/* Whether a sealed list names @record. */
bool m46_list_has(const struct m46_list *list, struct m46_record *record);

/* The least that turns one data set into another. NULL when memory runs out, as below. */
struct m46_list *m46_list_diff(const struct m46_list *from, const struct m46_list *to);
/* The least that has the effect of one delta and then the next. */
struct m46_list *m46_list_chain(const struct m46_list *first, const struct m46_list *second);
/* The union of two data sets. */
struct m46_list *m46_list_join(struct m46_list *a, struct m46_list *b);
/* What of a data set has not expired. */
struct m46_list *m46_list_alive(struct m46_list *list, time_t now);

#endif /* M46_RPKI_LIST_H */
