/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What one reading of an input gives. */
#ifndef M46_RPKI_PAYLOAD_H
#define M46_RPKI_PAYLOAD_H

#include "tools/4map6-rpki/payload/list.h"
#include "tools/4map6-rpki/validate/validate.h"

/* JSON does not say what it is that expires. */
#define M46_END_STATED M46_END_KINDS
#define M46_DEADLINES (M46_END_STATED + 1)

struct m46_filters;

/* The first time that something of one kind takes a MOA with it. */
struct m46_deadline {
	time_t at; /* 0: never */
	char what[256];
};

struct m46_payload {
	struct m46_list *list;
	struct m46_filters *filters; /* of a SLURM file: one allocation */
	time_t generated;	     /* what JSON says of itself, or 0 */
	size_t unknown_keys;
	struct m46_tally tally; /* of a repository */
	size_t unsaved;
	struct m46_deadline deadlines[M46_DEADLINES];
};

/* With an empty list. Logs a want of memory against @path. */
struct m46_payload *m46_payload_new(const char *path);
/* @payload may be NULL. */
void m46_payload_free(struct m46_payload *payload);
/* Keeps the earlier. */
void m46_deadline_note(struct m46_deadline *deadline, time_t at, const char *what);

#endif /* M46_RPKI_PAYLOAD_H */
