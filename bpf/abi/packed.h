/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A compact copy of the rule trie's second level. The Internet's table takes 30 MiB
 * there, so each lookup would miss the TLB and the caches; yet a /16 has few
 * different leaves. Packed, it is 1, 2, 4 or 8 cache lines, each with a short code
 * for each of its slots and, from the line's end, the leaves that they stand for.
 *
 * A packed node never changes. The daemon takes it away before it touches the /16,
 * and the trie answers until there is a new one.
 */
#ifndef M46_BPF_ABI_PACKED_H
#define M46_BPF_ABI_PACKED_H

#include "core/table/lookup.h"

#define M46_LINE_WORDS 16U
#define M46_CHUNK_LINES (M46_CHUNK_SLOTS / M46_LINE_WORDS)

/*
 * An entry of the packed root is 0, a leaf, or M46_CHUNK with the node's order (the
 * logarithm of its lines) and its first line. Order 4 is the trie's own chunk.
 */
#define M46_ORDER_SHIFT 28
#define M46_ORDER_PLAIN 4U
#define M46_LINE_MASK ((1U << M46_ORDER_SHIFT) - 1)

m46_inline __u32 m46_code_order(__u32 order)
{
	return 0x22210 >> 4 * order & 3; /* codes of 1, 2, 4 and 4 bits */
}

/* It has no branch on the order, which no processor could predict. */
m46_inline __u32 m46_packed_slot(const __u32 *line, __u32 order, __u32 slot)
{
	__u32 at = slot & 255 >> order, bit = at << m46_code_order(order);
	__u32 code = line[bit / 32 % M46_LINE_WORDS] >> bit % 32 &
		     ((1U << (1U << m46_code_order(order))) - 1);
	__u32 plain = -(order / M46_ORDER_PLAIN);

	return line[((at & plain) | (~code & ~plain)) % M46_LINE_WORDS];
}

m46_inline __u32 m46_packed_lookup(const struct m46_view *view, const __u32 *packed, __u32 addr)
{
	__u32 entry = m46_read(packed[addr >> 16]), slot = addr >> 8 & 255, order, line;
	const struct m46_chunk *chunk;

	if (m46_unlikely(!entry)) {
		entry = m46_read(view->state->root[addr >> 16]);
		if (entry & M46_CHUNK)
			entry = M46_CHUNK | M46_ORDER_PLAIN << M46_ORDER_SHIFT |
				entry * M46_CHUNK_LINES;
	}
	if (!(entry & M46_CHUNK))
		return entry;
	order = entry >> M46_ORDER_SHIFT & 7;
	line = (entry & M46_LINE_MASK) + (slot << order >> 8);
	chunk = m46_chunk_at(view, line / M46_CHUNK_LINES);
	if (!chunk)
		return 0;
	entry = m46_packed_slot(&chunk->slots[line % M46_CHUNK_LINES * M46_LINE_WORDS], order,
				slot);
	if (!m46_unlikely(entry & M46_CHUNK))
		return entry;
	chunk = m46_chunk_at(view, entry & ~M46_CHUNK);
	return chunk ? m46_read(chunk->slots[addr & 255]) : 0;
}

#endif /* M46_BPF_ABI_PACKED_H */
