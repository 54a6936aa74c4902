// SPDX-License-Identifier: GPL-2.0-or-later
/* Packing MOA tuples so that memcmp() gives the MOA profile's canonical order. */
#include <stdlib.h>

#include "core/base.h"
#include "tools/lib/rtr/record.h"

#define MAPPING_LEN offsetof(struct m46_prefix6, pad)
#define BLOCK_LEN offsetof(struct m46_prefix4, pad)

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
