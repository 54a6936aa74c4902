/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How the limits of a walk are shared out, so that no signer can use up another's part.
 *
 * A CA divides its allowance among the objects and child CAs on its manifest. Half is reserved
 * for them in equal parts. Each may also take half of what is left of the rest, and the last
 * takes all that is left. What one does not spend goes back to the rest.
 */
#ifndef M46_RPKI_ALLOWANCE_H
#define M46_RPKI_ALLOWANCE_H

#include <stddef.h>
#include <stdint.h>

/* With the rejections, this stays within the 1 GiB that "serve" reads. */
#define M46_JSON_PAYLOADS_MAX (960U << 20)
#define M46_JSON_REJECTIONS_MAX (60U << 20)

enum m46_cost {
	M46_COST_RECORDS, /* tuples and ROAs */
	M46_COST_PAIRS,	  /* IPv4 prefixes in MOAs */
	M46_COST_JSON,	  /* octets of what "validate" writes */
	M46_COST_POINTS,  /* only a CA spends this, and the next */
	M46_COST_BYTES,
	M46_COSTS,
};

/* The most that an entry of the JSON takes, apart from its IPv4 prefixes and free text. */
#define M46_JSON_ENTRY_LEN 160
#define M46_JSON_BLOCK_LEN 26
/* The most that free text takes there. */
size_t m46_json_escaped_len(const char *text);

struct m46_allowance {
	uint64_t of[M46_COSTS];
};

struct m46_division {
	struct m46_allowance *whole;
	struct m46_allowance reserved; /* for each claimant */
	struct m46_allowance granted;  /* to the present one */
	size_t objects, children;      /* that have yet to finish */
};

/* That of one among @inputs which share the limits. */
struct m46_allowance m46_allowance_of_anchor(unsigned int inputs);

/* The objects must claim before the children do. */
void m46_division_start(struct m46_division *division, struct m46_allowance *whole, size_t objects,
			size_t children);
struct m46_allowance m46_division_grant(struct m46_division *division);
/* Takes from the whole what the claimant has spent. */
void m46_division_settle(struct m46_division *division, const struct m46_allowance *left);

#endif /* M46_RPKI_ALLOWANCE_H */
