/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a cache announces and withdraws, in a compact form that is the same for equal
 * records. Sets and deltas need only their order, and so serve any kind.
 */
#ifndef M46_LIB_RTR_RECORD_H
#define M46_LIB_RTR_RECORD_H

#include <stddef.h>
#include <stdint.h>

#include "tools/lib/addr.h"

#define M46_MOA_MAX_BLOCKS 255 /* in one PDU */

/* From one cache, or in one. Any record counts as a tuple. A pair is an IPv4 prefix in a MOA. */
#define M46_RTR_MAX_TUPLES 4000000U
#define M46_RTR_MAX_PAIRS 8000000U

enum m46_record_kind {
	M46_RECORD_MOA, /* the mapping prefix, then its blocks: each an address and a length */
	M46_RECORD_ROA, /* an address of 4 or 16 octets, its length, the max length, the AS */
	M46_RECORD_KEY, /* a Router Key PDU's body */
};

struct m46_roa {
	struct m46_addr addr;
	uint8_t len;
	uint8_t max_len;
	uint32_t asn;
};

struct m46_record {
	uint16_t len;
	uint8_t kind;
	uint8_t key[];
};

union m46_record_room {
	struct m46_record record;
	uint8_t bytes[sizeof(struct m46_record) + 17 + 5 * (size_t)M46_MOA_MAX_BLOCKS];
};

static inline size_t m46_record_size(const struct m46_record *record)
{
	return sizeof(*record) + record->len;
}

int m46_record_compare(const struct m46_record *a, const struct m46_record *b);

/* Puts @blocks in canonical order, without repeats. Returns how many are left. */
size_t m46_moa_canonicalize(struct m46_prefix4 *blocks, size_t count);

/* From 1 to M46_MOA_MAX_BLOCKS canonical @blocks. */
const struct m46_record *m46_moa_pack(union m46_record_room *room,
				      const struct m46_prefix6 *mapping_prefix,
				      const struct m46_prefix4 *blocks, size_t count);
struct m46_prefix6 m46_moa_mapping_prefix(const struct m46_record *moa);
unsigned int m46_moa_count(const struct m46_record *moa);
struct m46_prefix4 m46_moa_block(const struct m46_record *moa, unsigned int index);

/* NULL, or what is wrong with it. */
const char *m46_roa_check(const struct m46_roa *roa);
const struct m46_record *m46_roa_pack(union m46_record_room *room, const struct m46_roa *roa);
struct m46_roa m46_roa_unpack(const struct m46_record *record);

/* NULL if @body does not fit, as no key of RFC 8208 fails to. */
const struct m46_record *m46_key_pack(union m46_record_room *room, const void *body, size_t len);

struct m46_record_text {
	char s[112];
};

/* Enough to find it by, for a message. */
struct m46_record_text m46_record_text(const struct m46_record *record);

#endif /* M46_LIB_RTR_RECORD_H */
