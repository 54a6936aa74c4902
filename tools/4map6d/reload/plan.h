/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The difference between a file and the running configuration, and carrying it out. */
#ifndef M46_RELOAD_PLAN_H
#define M46_RELOAD_PLAN_H

#include "tools/4map6d/reload/record.h"
#include "tools/lib/cmd/claims.h"

#define M46_TALLY_NAMES 8

/* New things come before old ones go. What ends a session cannot be taken back, so it is last. */
enum m46_stage {
	M46_STAGE_CLEAR, /* what stands in the way of a new record */
	M46_STAGE_ROOM,	 /* the settings that say where rules go, and how many */
	M46_STAGE_ADD,
	M46_STAGE_REPLACE,
	M46_STAGE_ORDER,
	M46_STAGE_SET,
	M46_STAGE_DEL,
	M46_STAGE_RETRY, /* what had no room until others had gone */
	M46_STAGE_SESSION_ADD,
	M46_STAGE_SESSION_SET,
	M46_STAGE_SESSION_REPLACE,
	M46_STAGE_SESSION_DEL,
	M46_STAGE_SESSION_RETRY,
	M46_STAGE_END,
};

/* From one record to another. With only one of them, it adds or deletes. */
struct m46_step {
	uint32_t from, to;
	enum m46_stage stage;
};

struct m46_plan_tally {
	uint32_t added, changed, removed;
	uint32_t named[M46_TALLY_NAMES]; /* the records of the first of those */
	bool reordered;

	/* For an object whose order matters. */
	uint32_t last_match;
	bool arrange;
	bool past_lead; /* a running one that is not claimed has been met */
};

struct m46_list {
	void *items;
	uint32_t count, size;
};

/* Zero is empty. Put the file's records in @store, and then take steps. */
struct m46_plan {
	struct m46_store store;
	struct m46_list steps;
	struct m46_list old_order, new_order; /* the places of the records of ordered objects */
	struct m46_plan_tally tallies[M46_OBJECTS_MAX];

	/* plan.c */
	unsigned int phase;
	uint32_t at, file_end, file_count;
	uint32_t *by_key, *by_unique, mask;
	struct m46_survey survey;
	struct m46_claims claims;
	uint32_t overruled; /* lines of the file that a claim has set aside */

	/* apply.c */
	enum m46_stage stage;
	uint32_t next;
	uint32_t *done, done_count; /* indexes of steps, as they were taken */
	int err;
	bool torn; /* undoing has failed too */
	char error[sizeof(((struct m46_req *)0)->error)];
};

/* Both do a bounded part, and return 1 while there is more, then 0, or a negative errno. */
int m46_plan_make(struct m46_plan *plan);
/* A failure is described in @error, and returned only once all has been undone. */
int m46_plan_apply(struct m46_plan *plan);

void m46_plan_release(struct m46_plan *plan);

#endif /* M46_RELOAD_PLAN_H */
