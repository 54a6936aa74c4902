// SPDX-License-Identifier: GPL-2.0-or-later
/* The ordered prefix map: a page for each /8 in use, and in it a sorted bucket for each /16. */
#include "core/pmap.h"

#define PAGE_BYTES (256 * sizeof(struct m46_pmap_bucket *))
#define MIN_ROOM 3
#define NEARBY 8
#define PREFETCHED 48 /* entries */

struct m46_pmap_bucket {
	__u32 count;
	__u32 room;
	struct m46_pmap_entry entries[];
};

static size_t bucket_bytes(__u32 room)
{
	return sizeof(struct m46_pmap_bucket) + room * sizeof(struct m46_pmap_entry);
}

static struct m46_pmap_bucket *bucket_of(const struct m46_pmap *map, __u32 addr)
{
	struct m46_pmap_bucket **page = map->pages[addr >> 24];

	return page ? page[addr >> 16 & 255] : NULL;
}

static __u64 rank(__u32 addr, __u32 len)
{
	return (__u64)addr << 8 | len;
}

static bool precedes(const struct m46_pmap_bucket *bucket, __u32 at, __u32 addr, __u32 len)
{
	return rank(bucket->entries[at].addr, bucket->entries[at].len) < rank(addr, len);
}

static __u32 likely_place(const struct m46_pmap_bucket *bucket, __u32 addr)
{
	return (__u64)(addr & 0xffff) * bucket->count >> 16;
}

static __u32 lower_bound(const struct m46_pmap_bucket *bucket, __u32 addr, __u32 len)
{
	__u32 low = 0, high = bucket->count;
	__u32 guess = likely_place(bucket, addr);

	/* A full bucket is evenly filled, so look near the address's share of it first. */
	if (high > 4 * NEARBY) {
		__u32 below = guess > NEARBY ? guess - NEARBY : 0,
		      above = m46_min(guess + NEARBY, high - 1);

		if (precedes(bucket, below, addr, len))
			low = below + 1;
		if (!precedes(bucket, above, addr, len))
			high = above;
	}

	while (low < high) {
		__u32 mid = (low + high) / 2;

		if (precedes(bucket, mid, addr, len))
			low = mid + 1;
		else
			high = mid;
	}
	return low;
}

static bool holds(const struct m46_pmap_bucket *bucket, __u32 at, __u32 addr, __u32 len)
{
	return at < bucket->count && bucket->entries[at].addr == addr &&
	       bucket->entries[at].len == len;
}

static struct m46_pmap_entry *find(const struct m46_pmap *map, __u32 addr, __u32 len)
{
	struct m46_pmap_bucket *bucket = bucket_of(map, addr);
	__u32 at;

	if (!bucket)
		return NULL;
	at = lower_bound(bucket, addr, len);
	return holds(bucket, at, addr, len) ? &bucket->entries[at] : NULL;
}

struct m46_pmap_entry *m46_pmap_find(const struct m46_pmap *map, struct m46_prefix4 key)
{
	return find(map, m46_ntohl(key.addr), key.len);
}

/* First all the buckets' counts, and then each one's entries from the key's likely place. */
void m46_pmap_prefetch(const struct m46_pmap *map, const struct m46_prefix4 *keys, __u32 count)
{
	for (__u32 i = 0; i < count; i++)
		__builtin_prefetch(bucket_of(map, m46_ntohl(keys[i].addr)));
	for (__u32 i = 0; i < count; i++) {
		__u32 addr = m46_ntohl(keys[i].addr), at, end;
		const struct m46_pmap_bucket *bucket = bucket_of(map, addr);

		if (!bucket)
			continue;
		at = likely_place(bucket, addr);
		at = at > 2 * NEARBY ? at - 2 * NEARBY : 0;
		end = m46_min(at + PREFETCHED, bucket->count);
		for (; at < end; at += 64 / sizeof(*bucket->entries))
			__builtin_prefetch(&bucket->entries[at]);
	}
}

static int bucket_resize(struct m46_pmap *map, struct m46_pmap_bucket **slot, __u32 room)
{
	struct m46_pmap_bucket *bucket = *slot;
	__u32 count = bucket ? bucket->count : 0;

	bucket = map->resize(bucket, bucket ? bucket_bytes(bucket->room) : 0, bucket_bytes(room));
	if (!bucket)
		return -ENOMEM;
	bucket->count = count;
	bucket->room = room;
	*slot = bucket;
	return 0;
}

static struct m46_pmap_bucket *bucket_with_room(struct m46_pmap *map, __u32 addr)
{
	struct m46_pmap_bucket ***page = &map->pages[addr >> 24], **slot;

	if (!*page) {
		*page = map->resize(NULL, 0, PAGE_BYTES);
		if (!*page)
			return NULL;
		memset(*page, 0, PAGE_BYTES);
	}
	slot = &(*page)[addr >> 16 & 255];
	if (*slot && (*slot)->count < (*slot)->room)
		return *slot;
	if (bucket_resize(map, slot, *slot ? (*slot)->room * 3 / 2 + MIN_ROOM : MIN_ROOM))
		return NULL;
	return *slot;
}

/* The blocks of one UPDATE are mostly neighbours, in order. */
static __u32 place_after(const struct m46_pmap_bucket *bucket, __u32 last, __u32 addr, __u32 len)
{
	if (last < bucket->count && precedes(bucket, last, addr, len) &&
	    (last + 1 == bucket->count || !precedes(bucket, last + 1, addr, len)))
		return last + 1;
	return lower_bound(bucket, addr, len);
}

struct m46_pmap_entry *m46_pmap_add(struct m46_pmap *map, struct m46_prefix4 key)
{
	__u32 addr = m46_ntohl(key.addr);
	struct m46_pmap_bucket *bucket = bucket_of(map, addr);
	__u32 at = bucket ? place_after(bucket, map->last_added, addr, key.len) : 0;
	struct m46_pmap_entry *entry;

	map->last_added = at;
	if (bucket && holds(bucket, at, addr, key.len))
		return &bucket->entries[at];
	bucket = bucket_with_room(map, addr);
	if (!bucket)
		return NULL;
	entry = &bucket->entries[at];
	memmove(entry + 1, entry, (bucket->count++ - at) * sizeof(*entry));
	*entry = (struct m46_pmap_entry){ .addr = addr, .len = key.len, .value = 0 };
	map->count++;
	map->count_by_len[key.len]++;
	return entry;
}

void m46_pmap_del(struct m46_pmap *map, struct m46_pmap_entry *entry)
{
	struct m46_pmap_bucket **slot = &map->pages[entry->addr >> 24][entry->addr >> 16 & 255];
	struct m46_pmap_bucket *bucket = *slot;

	map->count_by_len[entry->len]--;
	bucket->count--;
	memmove(entry, entry + 1, (bucket->entries + bucket->count - entry) * sizeof(*entry));
	if (!bucket->count) {
		map->resize(bucket, bucket_bytes(bucket->room), 0);
		*slot = NULL;
	} else if (bucket->room > 16 && bucket->count < bucket->room / 4) {
		bucket_resize(map, slot, bucket->room / 2); /* on failure it stays large */
	}
	if (!--map->count)
		m46_pmap_clear(map);
}

void m46_pmap_clear(struct m46_pmap *map)
{
	__u32 i, j;

	for (i = 0; i < 256; i++) {
		struct m46_pmap_bucket **page = map->pages[i];

		if (!page)
			continue;
		for (j = 0; j < 256; j++)
			if (page[j])
				map->resize(page[j], bucket_bytes(page[j]->room), 0);
		map->resize(page, PAGE_BYTES, 0);
		map->pages[i] = NULL;
	}
	map->count = 0;
	memset(map->count_by_len, 0, sizeof(map->count_by_len));
}

struct m46_pmap_entry *m46_pmap_seek(const struct m46_pmap *map, __u32 addr, __u32 len)
{
	struct m46_pmap_bucket *bucket = bucket_of(map, addr);
	__u32 at;

	if (bucket) {
		at = lower_bound(bucket, addr, len);
		if (at < bucket->count)
			return &bucket->entries[at];
	}
	for (at = (addr >> 16) + 1; at < 65536; at++) {
		if (!map->pages[at >> 8])
			at |= 255;
		else if (map->pages[at >> 8][at & 255])
			return map->pages[at >> 8][at & 255]->entries;
	}
	return NULL;
}

struct m46_pmap_entry *m46_pmap_next(const struct m46_pmap *map, struct m46_prefix4 within,
				     __u64 *place)
{
	__u64 from = *place ?: rank(m46_ntohl(within.addr), within.len);
	struct m46_pmap_entry *entry = m46_pmap_seek(map, from >> 8, from & 255);

	if (!entry || !m46_prefix4_covers(within, m46_pmap_key(entry)))
		return NULL;
	*place = rank(entry->addr, entry->len + 1);
	return entry;
}

struct m46_pmap_entry *m46_pmap_cover(const struct m46_pmap *map, __u32 addr, __u32 len)
{
	while (len--) {
		struct m46_pmap_entry *entry;

		if (!map->count_by_len[len])
			continue;
		entry = find(map, addr & m46_mask4(len), len);
		if (entry)
			return entry;
	}
	return NULL;
}
