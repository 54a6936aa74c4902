/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a reload leaves alone, because NETCONF's edits have settled it. The server lists its claims
 * in a file beside the control socket, which counts for as long as the server has it locked.
 * A claim is a digest of a line's attributes, in any order.
 */
#ifndef M46_LIB_CMD_CLAIMS_H
#define M46_LIB_CMD_CLAIMS_H

#include "tools/lib/cmd/message.h"

enum m46_claim_kind {
	M46_CLAIM_SET,	  /* what has this key stays as it is */
	M46_CLAIM_NEEDED, /* what has this key stays, and the file may change it */
	M46_CLAIM_GONE,	  /* this very line is not added */
};

struct m46_claims {
	const uint64_t *digests; /* in rising order */
	size_t count;
};

/* @attrs are those of the object's "add", or one setting. */
uint64_t m46_claim_digest(enum m46_claim_kind kind, const struct m46_object *object,
			  struct m46_attrs attrs);

/* Replaces the file. Returns a descriptor that keeps it in force, or a negative errno. */
int m46_claims_publish(const struct m46_claims *claims);

/* Leaves @claims empty if no server has any. Returns 0 or a negative errno. */
int m46_claims_open(struct m46_claims *claims);
void m46_claims_close(struct m46_claims *claims);
bool m46_claims_have(const struct m46_claims *claims, enum m46_claim_kind kind,
		     const struct m46_object *object, struct m46_attrs attrs);

#endif /* M46_LIB_CMD_CLAIMS_H */
