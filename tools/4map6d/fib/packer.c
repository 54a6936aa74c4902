// SPDX-License-Identifier: GPL-2.0-or-later
/* Packing the trie's chunks for the fast path, and reusing the nodes. */
#include "tools/4map6d/fib/packer.h"

#define SPARE_SEGMENTS 2 /* that are left to the rules, which matter more */

static __u32 *line_at(const struct m46_packer *packer, __u32 line)
{
	return &m46_chunk_at(&packer->table->view, line / M46_CHUNK_LINES)
			->slots[(size_t)line % M46_CHUNK_LINES * M46_LINE_WORDS];
}

static void node_free(struct m46_packer *packer, __u32 order, __u32 line)
{
	*line_at(packer, line) = packer->free[order];
	packer->free[order] = line;
}

static __u32 order_of(__u32 entry)
{
	return entry & M46_CHUNK ? entry >> M46_ORDER_SHIFT & 7 : M46_ORDER_PLAIN;
}

/* Only before packing, so that a change of the whole table waits for no grace period. */
static void reclaim(struct m46_packer *packer)
{
	if (packer->retired_count < M46_PACKER_RETIRED)
		return;
	packer->table->ops->synchronize(packer->table);
	while (packer->retired_count) {
		__u32 entry = packer->retired[--packer->retired_count];

		node_free(packer, order_of(entry), entry & M46_LINE_MASK);
	}
}

void m46_packer_forget(struct m46_packer *packer, struct m46_prefix4 block)
{
	__u32 first = m46_ntohl(block.addr) >> 16, last = first | ~m46_mask4(block.len) >> 16;

	for (__u32 top = first; top <= last; top++) {
		__u32 entry = packer->root[top];

		packer->stale[top / 64] |= 1ULL << top % 64;
		if (entry)
			m46_publish(packer->root[top], 0);
		if (order_of(entry) != M46_ORDER_PLAIN)
			packer->retired[packer->retired_count++] = entry;
	}
}

/* The node's first line, or 0. */
static __u32 node_take(struct m46_packer *packer, __u32 order)
{
	struct m46_table *table = packer->table;
	__u32 line;

	if (!packer->free[order] && table->segments + SPARE_SEGMENTS < table->segments_max) {
		int chunk = m46_chunk_take(table);

		for (line = 0; chunk > 0 && line < M46_CHUNK_LINES; line += 1U << order)
			node_free(packer, order, chunk * M46_CHUNK_LINES + line);
	}
	line = packer->free[order];
	if (line)
		packer->free[order] = *line_at(packer, line);
	return line;
}

/* False if the slots have more different leaves than the line has codes or room for. */
static bool pack_line(const __u32 *slots, __u32 order, __u32 *line)
{
	__u32 count = M46_CHUNK_SLOTS >> order, bits = 1U << m46_code_order(order);
	__u32 most = m46_min(1U << bits, M46_LINE_WORDS - count * bits / 32), used = 0;
	__u32 *last = &line[M46_LINE_WORDS - 1];

	memset(line, 0, M46_LINE_WORDS * sizeof(*line));
	for (__u32 at = 0; at < count; at++) {
		__u32 code = 0;

		while (code < used && *(last - code) != slots[at])
			code++;
		if (code == most)
			return false;
		used += code == used;
		*(last - code) = slots[at];
		line[at * bits / 32] |= code << at * bits % 32;
	}
	return true;
}

static bool pack_node(const __u32 *slots, __u32 order, __u32 *lines)
{
	for (size_t i = 0; i < 1U << order; i++)
		if (!pack_line(slots + i * (M46_CHUNK_SLOTS >> order), order,
			       lines + i * M46_LINE_WORDS))
			return false;
	return true;
}

static __u32 pack(struct m46_packer *packer, __u32 slot)
{
	__u32 lines[M46_CHUNK_SLOTS], chunk = slot & ~M46_CHUNK, order = 0, line = 0;

	if (!(slot & M46_CHUNK))
		return slot;
	while (order < M46_ORDER_PLAIN &&
	       !pack_node(m46_chunk_at(&packer->table->view, chunk)->slots, order, lines))
		order++;
	if (order < M46_ORDER_PLAIN)
		line = node_take(packer, order);
	if (!line)
		return M46_CHUNK | M46_ORDER_PLAIN << M46_ORDER_SHIFT | chunk * M46_CHUNK_LINES;
	memcpy(line_at(packer, line), lines, M46_LINE_WORDS * sizeof(*lines) << order);
	return M46_CHUNK | order << M46_ORDER_SHIFT | line;
}

bool m46_packer_run(struct m46_packer *packer, __u32 most)
{
	reclaim(packer);
	for (__u32 word = 0; word < ARRAY_SIZE(packer->stale); word++) {
		while (packer->stale[word]) {
			__u32 top = word * 64 + __builtin_ctzll(packer->stale[word]);

			if (!most--)
				return true;
			packer->stale[word] &= packer->stale[word] - 1;
			m46_publish(packer->root[top],
				    pack(packer, packer->table->view.state->root[top]));
		}
	}
	return false;
}
