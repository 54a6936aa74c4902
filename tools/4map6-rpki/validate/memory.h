/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What the validator keeps under one trust anchor from walk to walk: records of opaque
 * bytes, each under a hash. A NULL memory keeps nothing.
 */
#ifndef M46_RPKI_MEMORY_H
#define M46_RPKI_MEMORY_H

#include <openssl/sha.h>

#include "tools/4map6-rpki/object/der.h"

struct m46_memory;

struct m46_memory_key {
	uint8_t hash[SHA256_DIGEST_LENGTH];
};

/* Zero is empty. */
struct m46_recalled {
	struct m46_der record;
	bool superseded; /* by a record that could not be written, and is lost */
};

/* Makes the state folder if need be, and checks that it can be written. Logs a failure. */
int m46_memory_prepare(const char *state);
/* @state is such a folder, which must outlive it, or NULL to remember in the process alone. */
struct m46_memory *m46_memory_new(const char *state);
void m46_memory_free(struct m46_memory *memory);

/* These two enclose a walk, during which other processes wait for this anchor's records. */
void m46_memory_begin(struct m46_memory *memory, const struct m46_memory_key *anchor);
/* After a @complete walk, the records that it did not recall may be dropped. */
void m46_memory_end(struct m46_memory *memory, bool complete);

/* Gives a copy, which the caller frees; an empty one if there is no record. 0 or -ENOMEM. */
int m46_memory_recall(struct m46_memory *memory, const struct m46_memory_key *key,
		      struct m46_recalled *last);
/* Replaces a record. What cannot be written is logged, and kept in the process. */
int m46_memory_keep(struct m46_memory *memory, const struct m46_memory_key *key,
		    struct m46_cur record);
/* How many records ought to be in the state folder, and are not. */
size_t m46_memory_unsaved(const struct m46_memory *memory);

#endif /* M46_RPKI_MEMORY_H */
