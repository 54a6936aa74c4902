/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Validation of a local repository, from a TAL down. It fetches nothing.
 * What a callback is given lasts only until it returns.
 */
#ifndef M46_RPKI_VALIDATE_H
#define M46_RPKI_VALIDATE_H

#include <stddef.h>
#include <stdint.h>
#include <time.h>

#include "tools/lib/addr.h"

/* What can expire, and take a MOA with it. */
enum m46_end_kind {
	M46_END_MOA,
	M46_END_CERTIFICATE,
	M46_END_MANIFEST,
	M46_END_CRL,
	M46_END_KINDS,
};

struct m46_end {
	time_t at;
	const char *file;
};

/* One mapping of an accepted MOA. */
struct m46_valid_moa {
	const char *file;
	struct m46_prefix6 mapping_prefix;
	struct m46_prefix4 *blocks; /* at least one; the callback may reorder them */
	size_t count;
	time_t expires; /* the earliest end of any certificate, CRL or manifest above it */
	const struct m46_end *ends; /* the earliest of each kind */
};

/* One prefix of an accepted ROA. */
struct m46_valid_roa {
	const char *file;
	uint32_t asn;
	struct m46_addr addr;
	uint8_t len;
	uint8_t max_len;
	time_t expires;
};

/* The files that a walk has accepted and rejected. */
struct m46_tally {
	size_t points, moas, roas, rejected;
	size_t remembered; /* points and anchor certificates for which the last good copy stood in
			    */
	time_t newest;	   /* the latest thisUpdate of a manifest */
};

struct m46_memory;
struct m46_point;

struct m46_validation {
	const char *tal;
	const char *repository; /* holds HOST/MODULE/PATH for each rsync URI */
	time_t now;
	const char *content_type;  /* of MOAs, as a dotted OID; NULL for the default */
	struct m46_memory *memory; /* of this anchor alone; may be NULL */
	unsigned int inputs;	   /* how many share the limits, this one among them */
	struct m46_tally *tally;   /* is added to; may be NULL */

	/* Each may be NULL. A negative errno from the first two ends the walk. */
	int (*moa)(void *ctx, struct m46_valid_moa *moa);
	int (*roa)(void *ctx, const struct m46_valid_roa *roa);
	void (*reject)(void *ctx, const char *file, const char *rule, const char *reason);
	/* Each valid publication point, before its objects; @expires covers the chain above. */
	void (*point)(void *ctx, const struct m46_point *point, time_t expires);
	void *ctx;
};

/*
 * Returns 0 once the walk is complete, even if objects were rejected. Otherwise the result
 * must not replace earlier data: -EBADMSG if the TAL, the trust anchor or its publication
 * point failed (@reject has said why), -ENOMEM, or a callback's error.
 */
int m46_validate(const struct m46_validation *validation);

#endif /* M46_RPKI_VALIDATE_H */
