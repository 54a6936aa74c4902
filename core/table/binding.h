/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The readers' side of the binding table: RFC 7596 section 6.2. */
#ifndef M46_CORE_TABLE_BINDING_H
#define M46_CORE_TABLE_BINDING_H

#include "core/table/state.h"

/* The far end of a softwire. */
struct m46_b4 {
	struct m46_u128 addr;
	const struct m46_b4_group *group;
	__u32 nexthop_group;
};

m46_inline __u32 m46_bound_len(__u32 bound)
{
	return bound >> M46_BOUND_LEN_SHIFT & 31;
}

m46_inline __u32 m46_bound_offset(__u32 bound)
{
	return bound >> M46_BOUND_OFFSET_SHIFT & 31;
}

/* The bits of the key that lie below the address's slot. */
m46_inline __u32 m46_bound_key(__u32 bound, __u32 addr, __u32 psid)
{
	return addr << m46_bound_len(bound) | psid;
}

m46_inline __u32 m46_bound_step(const struct m46_view *view, __u32 index, __u32 slot)
{
	const struct m46_chunk *chunk = index ? m46_chunk_at(view, index) : NULL;

	return chunk ? m46_read(chunk->slots[slot % M46_CHUNK_SLOTS]) : 0;
}

m46_inline __u32 m46_bound_in(const struct m46_view *view, const struct m46_bindings *bindings,
			      __u32 addr)
{
	__u32 index = m46_read(bindings->root[addr >> 16]);

	return m46_bound_step(view, m46_bound_step(view, index, addr >> 8), addr);
}

/* The slot of @addr, in host order; 0 if it has no binding. */
m46_inline __u32 m46_bound(const struct m46_view *view, __u32 addr)
{
	return m46_bound_in(view, &view->state->bindings, addr);
}

/* The index of the page that has @key, or 0. */
m46_inline __u32 m46_bound_page(const struct m46_view *view, __u32 bound, __u32 key)
{
	__u32 index = bound & M46_BOUND_CHUNK;

	if (m46_unlikely(m46_bound_len(bound) > M46_DIRECTORY_BITS))
		index = m46_bound_step(view, index, key >> M46_DIRECTORY_BITS);
	return m46_bound_step(view, index, key >> M46_PAGE_BITS);
}

m46_inline bool m46_entry_read(const struct m46_bindings *bindings, const struct m46_entry *entry,
			       struct m46_b4 *b4)
{
	__u64 word = m46_read(entry->words[0]);

	/* The index makes the second read depend on the first, which orders them. */
	b4->addr.lo = m46_read(entry->words[word & M46_ENTRY_LIVE]);
	b4->group = &bindings->groups[(__u32)word >> M46_ENTRY_GROUP_SHIFT & (M46_B4_GROUPS - 1)];
	b4->addr.hi = (__u64)b4->group->top << 32 | word >> 32;
	b4->nexthop_group = (__u32)word >> M46_ENTRY_NEXTHOP_SHIFT & (M46_NEXTHOP_GROUPS - 1);
	return word & M46_ENTRY_LIVE;
}

/* The PSID whose set has @port, or -1. */
m46_inline int m46_bound_psid(__u32 bound, __u32 port)
{
	struct m46_portset shape = { .offset = m46_bound_offset(bound),
				     .len = m46_bound_len(bound) };

	return m46_port_psid(shape, port);
}

/* The leaf of every bound address. */
m46_inline __u32 m46_bound_leaf(__u32 mapping)
{
	return 33U << M46_LEAF_DEPTH_SHIFT | M46_MODE_ENCAP << M46_LEAF_MODE_SHIFT |
	       m46_leaf_mapping(mapping);
}

/* The index of our end of the softwire, or 0. */
m46_inline __u32 m46_b4_near(const struct m46_view *view, const struct m46_b4 *b4)
{
	return m46_read(b4->group->near) ?: m46_read(view->state->br_address);
}

m46_inline bool m46_b4_ends_at(const struct m46_view *view, const struct m46_b4 *b4,
			       struct m46_u128 addr)
{
	return m46_u128_equal(m46_mapping_at(view, m46_b4_near(view, b4))->prefix, addr);
}

/* Finds who has @port of @addr, whose slot is @bound. A whole address takes any port. */
m46_inline bool m46_binding_lookup(const struct m46_view *view, __u32 bound, __u32 addr, __u32 port,
				   struct m46_b4 *b4)
{
	int psid = m46_bound_psid(bound, port);
	__u32 key = m46_bound_key(bound, addr, psid), index;
	const struct m46_entry *page;

	if (m46_unlikely(psid < 0))
		return false;
	index = m46_bound_page(view, bound, key);
	page = index ? (const void *)m46_chunk_at(view, index) : NULL;
	return page && m46_entry_read(&view->state->bindings, &page[key % M46_PAGE_ENTRIES], b4);
}

#endif /* M46_CORE_TABLE_BINDING_H */
