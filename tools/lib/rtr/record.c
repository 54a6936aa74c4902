// SPDX-License-Identifier: GPL-2.0-or-later
/* Packing records so that memcmp() orders them; for MOAs, as their profile does. */
#include <stdio.h>
#include <stdlib.h>

#include "core/base.h"
#include "tools/lib/rtr/record.h"

#define MAPPING_LEN offsetof(struct m46_prefix6, pad)
#define BLOCK_LEN offsetof(struct m46_prefix4, pad)
#define ROA_TAIL_LEN 6

int m46_record_compare(const struct m46_record *a, const struct m46_record *b)
{
	int order = a->kind - b->kind;

	if (!order)
		order = memcmp(a->key, b->key, m46_min(a->len, b->len));
	return order ? order : a->len - b->len;
}

static int block_compare(const void *a, const void *b)
{
	return memcmp(a, b, BLOCK_LEN);
}

size_t m46_moa_canonicalize(struct m46_prefix4 *blocks, size_t count)
{
	size_t kept = 1;

	if (count < 2)
		return count;
	qsort(blocks, count, sizeof(*blocks), block_compare);
	for (size_t i = 1; i < count; i++)
		if (block_compare(&blocks[kept - 1], &blocks[i]))
			blocks[kept++] = blocks[i];
	return kept;
}

const struct m46_record *m46_moa_pack(union m46_record_room *room,
				      const struct m46_prefix6 *mapping_prefix,
				      const struct m46_prefix4 *blocks, size_t count)
{
	uint8_t *key = room->bytes + offsetof(struct m46_record, key);

	room->record.kind = M46_RECORD_MOA;
	room->record.len = MAPPING_LEN + count * BLOCK_LEN;
	memcpy(key, mapping_prefix, MAPPING_LEN);
	for (size_t i = 0; i < count; i++)
		memcpy(key + MAPPING_LEN + i * BLOCK_LEN, &blocks[i], BLOCK_LEN);
	return &room->record;
}

struct m46_prefix6 m46_moa_mapping_prefix(const struct m46_record *moa)
{
	struct m46_prefix6 prefix = { .len = 0 };

	memcpy(&prefix, moa->key, MAPPING_LEN);
	return prefix;
}

unsigned int m46_moa_count(const struct m46_record *moa)
{
	return (moa->len - MAPPING_LEN) / BLOCK_LEN;
}

struct m46_prefix4 m46_moa_block(const struct m46_record *moa, unsigned int index)
{
	struct m46_prefix4 block = { .len = 0 };

	memcpy(&block, moa->key + MAPPING_LEN + index * BLOCK_LEN, BLOCK_LEN);
	return block;
}

const char *m46_roa_check(const struct m46_roa *roa)
{
	unsigned int bits = roa->addr.len * 8;

	if (roa->len > roa->max_len || roa->max_len > bits)
		return "the max length must be from the prefix's length up to its address's";
	for (unsigned int at = roa->len; at < bits; at = (at | 7) + 1)
		if (roa->addr.bytes[at / 8] & 0xff >> at % 8)
			return "bits beyond the length must be zero";
	return NULL;
}

const struct m46_record *m46_roa_pack(union m46_record_room *room, const struct m46_roa *roa)
{
	uint8_t *key = room->bytes + offsetof(struct m46_record, key), *tail = key + roa->addr.len;
	__be32 asn = m46_htonl(roa->asn);

	room->record.kind = M46_RECORD_ROA;
	room->record.len = roa->addr.len + ROA_TAIL_LEN;
	memcpy(key, roa->addr.bytes, roa->addr.len);
	tail[0] = roa->len;
	tail[1] = roa->max_len;
	memcpy(tail + 2, &asn, sizeof(asn));
	return &room->record;
}

struct m46_roa m46_roa_unpack(const struct m46_record *record)
{
	struct m46_roa roa = { .addr.len = record->len - ROA_TAIL_LEN };
	const uint8_t *tail = record->key + roa.addr.len;
	__be32 asn;

	memcpy(roa.addr.bytes, record->key, roa.addr.len);
	roa.len = tail[0];
	roa.max_len = tail[1];
	memcpy(&asn, tail + 2, sizeof(asn));
	roa.asn = m46_ntohl(asn);
	return roa;
}

const struct m46_record *m46_key_pack(union m46_record_room *room, const void *body, size_t len)
{
	if (len > sizeof(*room) - sizeof(room->record))
		return NULL;
	room->record.kind = M46_RECORD_KEY;
	room->record.len = len;
	memcpy(room->bytes + offsetof(struct m46_record, key), body, len);
	return &room->record;
}

struct m46_record_text m46_record_text(const struct m46_record *record)
{
	struct m46_record_text text = { "the router key" };

	if (record->kind == M46_RECORD_MOA) {
		struct m46_prefix6 mapping_prefix = m46_moa_mapping_prefix(record);

		snprintf(text.s, sizeof(text.s), "the tuple of %s and %.18s%s",
			 m46_prefix6_text(&mapping_prefix).s,
			 m46_prefix4_text(m46_moa_block(record, 0)).s,
			 m46_moa_count(record) > 1 ? ", ..." : "");
	} else if (record->kind == M46_RECORD_ROA) {
		struct m46_roa roa = m46_roa_unpack(record);

		snprintf(text.s, sizeof(text.s), "the ROA of %s/%u-%u for AS%u",
			 m46_addr_text(&roa.addr).s, roa.len, roa.max_len, roa.asn);
	}
	return text;
}
