/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * An ordered map keyed by IPv4 prefix, for writers: the exact-match store that
 * the forwarding trie cannot be. It keeps one sorted array for each /16, which
 * costs 16 octets an entry and walks in (address, length) order.
 *
 * An add or a delete may move every other entry, so hold keys and not pointers.
 */
#ifndef M46_CORE_PMAP_H
#define M46_CORE_PMAP_H

#include "core/base.h"
#include "uapi/4map6.h"

struct m46_pmap_entry {
	__u32 addr; /* host order */
	__u8 len;
	__u8 flags; /* the user's, as is the rest; zero in a new entry */
	union {
		void *ptr;
		__u64 value;
	};
};

struct m46_pmap_bucket;

/* Set @resize and zero the rest. An empty map holds no memory. */
struct m46_pmap {
	/* As realloc(), but a @size of 0 frees. tools/lib/alloc.h has one. */
	void *(*resize)(void *old, size_t old_size, size_t size);
	struct m46_pmap_bucket **pages[256];
	__u32 count;
	__u32 last_added; /* its place in its bucket, where the next is likely to follow */
	__u32 count_by_len[33];
};

/* Starts to fetch, side by side, the memory that these keys will need. */
void m46_pmap_prefetch(const struct m46_pmap *map, const struct m46_prefix4 *keys, __u32 count);
struct m46_pmap_entry *m46_pmap_find(const struct m46_pmap *map, struct m46_prefix4 key);
/* Finds the entry or makes it. Returns NULL when memory runs out. */
struct m46_pmap_entry *m46_pmap_add(struct m46_pmap *map, struct m46_prefix4 key);
void m46_pmap_del(struct m46_pmap *map, struct m46_pmap_entry *entry);
void m46_pmap_clear(struct m46_pmap *map);

/*
 * The first entry at or after (@addr, @len), in host order. @len may be 33, so
 * a walk goes on with m46_pmap_seek(map, entry->addr, entry->len + 1).
 */
struct m46_pmap_entry *m46_pmap_seek(const struct m46_pmap *map, __u32 addr, __u32 len);

/* A step of a walk over the entries inside @within, which may pause. Start @place at 0. */
struct m46_pmap_entry *m46_pmap_next(const struct m46_pmap *map, struct m46_prefix4 within,
				     __u64 *place);

/* The longest entry that covers @addr and is shorter than @len; 33 admits all. */
struct m46_pmap_entry *m46_pmap_cover(const struct m46_pmap *map, __u32 addr, __u32 len);

m46_inline struct m46_prefix4 m46_pmap_key(const struct m46_pmap_entry *entry)
{
	return (struct m46_prefix4){ .addr = m46_htonl(entry->addr), .len = entry->len };
}

/* True if @inner is @outer or lies inside it. */
m46_inline bool m46_prefix4_covers(struct m46_prefix4 outer, struct m46_prefix4 inner)
{
	return outer.len <= inner.len &&
	       !(m46_ntohl(outer.addr ^ inner.addr) & m46_mask4(outer.len));
}

/* The longest prefix that covers both. */
m46_inline struct m46_prefix4 m46_prefix4_join(struct m46_prefix4 a, struct m46_prefix4 b)
{
	while (!m46_prefix4_covers(a, b))
		a.len--;
	a.addr &= m46_htonl(m46_mask4(a.len));
	return a;
}

#endif /* M46_CORE_PMAP_H */
