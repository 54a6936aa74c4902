/* SPDX-License-Identifier: GPL-2.0-or-later */
/* PIM messages (RFC 7761 section 4.9) of both families, with no I/O. */
#ifndef M46_PIM_CODEC_H
#define M46_PIM_CODEC_H

#include "tools/lib/addr.h"
#include "tools/lib/cursor.h"

#define M46_PIM_FOREVER 0xffff /* as a holdtime */
#define M46_PIM_SECONDARIES_MAX 64

enum m46_pim_type {
	M46_PIM_HELLO = 0,
	M46_PIM_REGISTER = 1,
	M46_PIM_JOIN_PRUNE = 3,
	M46_PIM_ASSERT = 5,
};

/* The bits of an encoded source. The S bit is always sent, and never reported. */
#define M46_PIM_RPT 1
#define M46_PIM_WC 2

struct m46_pim_hello {
	uint16_t hold_s, propagation_ms, override_ms;
	uint32_t dr_priority, generation;
	bool has_dr_priority, has_generation, has_delay, tracking;
	unsigned int secondary_count;
	struct m46_addr secondaries[M46_PIM_SECONDARIES_MAX];
};

/* One source of a Join/Prune. For (*,G) it is the RP, with both bits. */
struct m46_pim_entry {
	struct m46_addr group, source;
	uint8_t flags;
	bool prune;
};

struct m46_pim_join_prune {
	struct m46_addr upstream;
	uint16_t hold_s;

	struct m46_cur rest;
	struct m46_addr group;
	uint16_t groups, joins, prunes;
	bool skip;
};

struct m46_pim_assert {
	struct m46_addr group, source;
	bool rpt;
	uint32_t preference, metric;
};

static inline bool m46_pim_addr_equal(const struct m46_addr *a, const struct m46_addr *b)
{
	return !memcmp(a, b, sizeof(*a));
}

/* @len is 4 or 16. */
static inline struct m46_addr m46_pim_addr(const void *bytes, uint8_t len)
{
	struct m46_addr addr = { len };

	memcpy(addr.bytes, bytes, len);
	return addr;
}

/* Consumes the header. Returns the type, -EILSEQ for a bad checksum, or -EBADMSG. */
int m46_pim_header_read(struct m46_cur *msg, const struct m46_addr *src,
			const struct m46_addr *dst);
/* Secondary addresses that are not of @addr_len octets are passed over. */
int m46_pim_hello_read(struct m46_cur body, uint8_t addr_len, struct m46_pim_hello *hello);
int m46_pim_assert_read(struct m46_cur body, struct m46_pim_assert *out);

/*
 * Checks the whole message. Its entries then come in order, each group's joins before its prunes,
 * less those for ranges, for bidirectional groups, and of another family than @upstream.
 * A copy of @jp keeps its own place.
 */
int m46_pim_join_prune_read(struct m46_cur body, struct m46_pim_join_prune *jp);
bool m46_pim_join_prune_next(struct m46_pim_join_prune *jp, struct m46_pim_entry *entry);

/* These write whole messages, but for the checksum, which m46_pim_seal() fills in. */
void m46_pim_hello_write(struct m46_buf *buf, const struct m46_pim_hello *hello);
void m46_pim_assert_write(struct m46_buf *buf, const struct m46_pim_assert *what);
void m46_pim_seal(struct m46_buf *buf, const struct m46_addr *src, const struct m46_addr *dst);

/* Puts entries in the order that m46_pim_join_prune_write() needs. */
void m46_pim_entries_sort(struct m46_pim_entry *entries, size_t count);
/* Fills @buf with one message. Returns how many entries it has dealt with; 0 if none fits. */
size_t m46_pim_join_prune_write(struct m46_buf *buf, const struct m46_addr *upstream,
				uint16_t hold_s, const struct m46_pim_entry *entries, size_t count);

#endif /* M46_PIM_CODEC_H */
