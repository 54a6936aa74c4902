// SPDX-License-Identifier: GPL-2.0-or-later
/* A sorted array, searched once for each prefix length that some filter has. */
#include <errno.h>
#include <stdlib.h>

#include "core/base.h"
#include "tools/4map6-rpki/payload/filter.h"

#define LENGTHS 129

struct m46_filters {
	bool has_roa_len[LENGTHS], has_block_len[LENGTHS], has_mapping_len[LENGTHS];
	size_t count, room;
	struct m46_filter at[];
};

_Static_assert(sizeof(struct m46_filter) == sizeof(struct m46_prefix6) + 24, "padding");

int m46_filters_add(struct m46_filters **filters, const struct m46_filter *filter)
{
	struct m46_filters *set = *filters;

	if (set && set->count == M46_FILTERS_MAX)
		return -ENOSPC;
	if (!set || set->count == set->room) {
		size_t room = set ? 2 * set->room : 16;

		set = realloc(set, sizeof(*set) + room * sizeof(*filter));
		if (!set)
			return -ENOMEM;
		if (!*filters)
			memset(set, 0, sizeof(*set));
		set->room = room;
		*filters = set;
	}
	set->at[set->count++] = *filter;
	if (filter->kind == M46_RECORD_ROA) {
		set->has_roa_len[filter->len] = true;
	} else {
		set->has_block_len[filter->len] = true;
		set->has_mapping_len[filter->mapping_prefix.len] = true;
	}
	return 0;
}

static int compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct m46_filter));
}

void m46_filters_seal(struct m46_filters *filters)
{
	if (filters)
		qsort(filters->at, filters->count, sizeof(*filters->at), compare);
}

static bool has(const struct m46_filters *filters, const struct m46_filter *key)
{
	return bsearch(key, filters->at, filters->count, sizeof(*key), compare);
}

/* Copies the first @bits into @to, which is zero. */
static void copy_bits(void *to, const void *from, unsigned int bits)
{
	memcpy(to, from, (bits + 7) / 8);
	if (bits % 8)
		((uint8_t *)to)[bits / 8] &= 0xff00 >> bits % 8;
}

static bool matches_roa(const struct m46_filters *filters, struct m46_roa roa)
{
	for (unsigned int len = 0; len <= roa.len; len++) {
		struct m46_filter key;

		if (!filters->has_roa_len[len])
			continue;
		key = (struct m46_filter){ .addr.len = roa.addr.len,
					   .len = len,
					   .kind = M46_RECORD_ROA };
		copy_bits(key.addr.bytes, roa.addr.bytes, len);
		if (has(filters, &key))
			return true;
		key.has_asn = true;
		key.asn = roa.asn;
		if (has(filters, &key))
			return true;
	}
	return false;
}

/* Among the filters that have @key's block. */
static bool matches_mapping(const struct m46_filters *filters, struct m46_filter key,
			    const struct m46_prefix6 *mapping_prefix)
{
	for (unsigned int len = 0; len <= mapping_prefix->len; len++) {
		if (!filters->has_mapping_len[len])
			continue;
		key.mapping_prefix.len = len;
		copy_bits(key.mapping_prefix.addr, mapping_prefix->addr, len);
		if (has(filters, &key))
			return true;
	}
	return false;
}

static bool matches_pair(const struct m46_filters *filters, struct m46_prefix4 block,
			 const struct m46_prefix6 *mapping_prefix)
{
	struct m46_filter key = { .addr.len = sizeof(block.addr), .kind = M46_RECORD_MOA };

	for (; key.len <= block.len; key.len++) {
		if (!filters->has_block_len[key.len])
			continue;
		copy_bits(key.addr.bytes, &block.addr, key.len);
		if (matches_mapping(filters, key, mapping_prefix))
			return true;
	}
	return false;
}

/* A tuple that loses some prefixes sorts elsewhere, so it goes to a list of its own. */
static int sift_moa(const struct m46_filters *filters, struct m46_change change,
		    struct m46_list *whole, struct m46_list *trimmed)
{
	struct m46_prefix6 mapping_prefix = m46_moa_mapping_prefix(change.record);
	unsigned int count = m46_moa_count(change.record), kept = 0;
	struct m46_prefix4 blocks[M46_MOA_MAX_BLOCKS];

	for (unsigned int i = 0; i < count; i++) {
		blocks[kept] = m46_moa_block(change.record, i);
		kept += !matches_pair(filters, blocks[kept], &mapping_prefix);
	}
	if (kept == count)
		return m46_list_append(whole, change);
	return m46_list_add_moa(trimmed, &mapping_prefix, blocks, kept, change.expires);
}

struct m46_list *m46_filters_apply(const struct m46_filters *filters, struct m46_list *list)
{
	struct m46_list *whole, *trimmed, *out = NULL;
	int err;

	if (!filters)
		return m46_list_get(list);
	whole = m46_list_new();
	trimmed = m46_list_new();
	err = whole && trimmed ? 0 : -ENOMEM;
	for (size_t i = 0; !err && i < list->count; i++) {
		if (i < list->tuples)
			err = sift_moa(filters, list->changes[i], whole, trimmed);
		else if (!matches_roa(filters, m46_roa_unpack(list->changes[i].record)))
			err = m46_list_append(whole, list->changes[i]);
	}
	if (!err) {
		m46_list_seal(trimmed);
		out = m46_list_join(whole, trimmed);
	}
	m46_list_put(whole);
	m46_list_put(trimmed);
	return out;
}
