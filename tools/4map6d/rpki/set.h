/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One cache's records: those in force, and those that the response under way would
 * leave in force. The tables of MOV and ROV follow each commit, and the RIB hears at
 * m46_sets_publish().
 */
#ifndef M46_RPKI_SET_H
#define M46_RPKI_SET_H

#include <stdbool.h>

#include "tools/lib/rtr/record.h"

struct m46_tally {
	uint32_t records;
	uint32_t tuples; /* those that are MOAs */
	uint32_t pairs;
	uint32_t roas;
};

/* Zero is an empty set. */
struct m46_set {
	unsigned int source; /* as grants.h numbers them */
	bool standby;	     /* its records are kept out of validation */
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

/* All or nothing: on -ENOMEM the response is forgotten. */
int m46_set_commit(struct m46_set *set);
void m46_set_abort(struct m46_set *set);
/* Leaves it empty, and not on standby. */
void m46_set_clear(struct m46_set *set);

/* Fails as a commit does. A response may be under way. */
int m46_set_standby(struct m46_set *set, bool standby);

void m46_sets_publish(void);

#endif /* M46_RPKI_SET_H */
