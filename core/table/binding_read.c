// SPDX-License-Identifier: GPL-2.0-or-later
/* Bindings read back from the table, which is their only store. */
#include "core/table/binding_table.h"

#define PLACE_END (1ULL << 48)

static bool read_binding(struct m46_binding_source source, __u32 bound, __u32 addr, __u32 psid,
			 struct m46_binding *out)
{
	__u32 key = m46_bound_key(bound, addr, psid), at = key % M46_PAGE_ENTRIES;
	__u32 page = m46_bound_page(source.view, bound, key);
	const struct m46_entry_notes *notes;
	struct m46_b4 b4;

	if (!page ||
	    !m46_entry_read(source.bindings, m46_page_entries(source.view, page) + at, &b4))
		return false;
	notes = m46_page_notes(source.view, page) + at;
	*out = (struct m46_binding){ .addr = addr,
				     .psid = psid,
				     .psid_len = m46_bound_len(bound),
				     .psid_offset = m46_bound_offset(bound),
				     .b4.len = notes->b4_len,
				     .lifetime_s = notes->lifetime_s,
				     .expires_s = notes->expires_s,
				     .owner = notes->owner,
				     .nexthop_group = b4.nexthop_group };
	m46_u128_store(out->b4.addr, m46_u128_trim(b4.addr, notes->b4_len));
	m46_u128_store(out->br, b4.group->br);
	return true;
}

/* How many low bits of @place make no difference to there being no binding; 0 if there may be. */
static __u32 gap_bits(struct m46_binding_source source, __u64 place, __u32 *bound)
{
	__u32 addr = place >> 16, psid = place & 0xffff, index = source.bindings->root[addr >> 16];

	if (!index)
		return 32;
	index = m46_bound_step(source.view, index, addr >> 8);
	if (!index)
		return 24;
	*bound = m46_bound_step(source.view, index, addr);
	if (!*bound || psid >> m46_bound_len(*bound))
		return 16;
	return m46_bound_page(source.view, *bound, m46_bound_key(*bound, addr, psid)) ?
		       0 :
		       M46_PAGE_BITS;
}

bool m46_binding_next(struct m46_binding_source source, __u64 *place, struct m46_binding *out)
{
	while (*place < PLACE_END) {
		__u32 bound = 0, bits = gap_bits(source, *place, &bound);
		__u64 at = *place;

		*place = ((at >> bits) + 1) << bits;
		if (!bits && read_binding(source, bound, at >> 16, at & 0xffff, out))
			return true;
	}
	return false;
}

bool m46_binding_next_in(struct m46_binding_source source, struct m46_prefix4 block, __u64 *place,
			 struct m46_binding *out)
{
	__u32 first = m46_ntohl(block.addr);

	if (*place < m46_binding_place(first, 0))
		*place = m46_binding_place(first, 0);
	return m46_binding_next(source, place, out) && (out->addr & m46_mask4(block.len)) == first;
}

int m46_binding_find(struct m46_binding_source source, const struct m46_binding *key,
		     struct m46_binding *out)
{
	__u32 bound = m46_bound_in(source.view, source.bindings, key->addr);
	__u64 place = m46_binding_place(key->addr, 0);

	if (!bound)
		return -ENOENT;
	if ((bound & ~M46_BOUND_CHUNK) == m46_binding_shape(key))
		return read_binding(source, bound, key->addr, key->psid, out) ? 0 : -ENOENT;
	m46_binding_next(source, &place, out);
	return -EEXIST;
}

bool m46_binding_by_port(struct m46_binding_source source, __u32 addr, __u32 port,
			 struct m46_binding *out)
{
	__u32 bound = m46_bound_in(source.view, source.bindings, addr);
	int psid = m46_bound_psid(bound, port);

	return bound && psid >= 0 && read_binding(source, bound, addr, psid, out);
}
