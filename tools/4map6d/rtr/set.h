/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One cache's records: those in force, and those that the response under way would
 * leave in force. Only a commit or a clear reaches MOV.
 */
#ifndef M46_RTR_SET_H
#define M46_RTR_SET_H

#include <stdbool.h>

#include "tools/lib/rtr/record.h"

struct m46_tally {
	uint32_t tuples;
	uint32_t pairs;
};

/* Zero is an empty set. */
struct m46_set {
	void *tree;
	struct m46_member *touched; /* by this response */
	struct m46_tally live, wanted, stored;
};

/* The response replaces everything. */
void m46_set_restart(struct m46_set *set);
/* Returns -EEXIST, -ENOSPC or -ENOMEM. */
int m46_set_announce(struct m46_set *set, const struct m46_record *record);
/* Returns -ENOENT. */
int m46_set_withdraw(struct m46_set *set, const struct m46_record *record);

/* All or nothing: on -ENOSPC or -ENOMEM the response is forgotten. */
int m46_set_commit(struct m46_set *set);
void m46_set_abort(struct m46_set *set);
void m46_set_clear(struct m46_set *set);

#endif /* M46_RTR_SET_H */
