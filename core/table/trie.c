// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Changes to a leaf-pushed multibit trie. Each leaf records its prefix length, so
 * an update knows which slots are its own without looking at other rules. A reader
 * sees, for its one address, the old answer or the new.
 */
#include "core/table/pool.h"

/* A segment's first chunks hold the list links of all its chunks. */
#define LINK_CHUNKS (M46_SEGMENT_CHUNKS / M46_CHUNK_SLOTS)

__u32 *m46_chunk_link(const struct m46_view *view, __u32 index)
{
	struct m46_chunk *segment = view->segments[index / M46_SEGMENT_CHUNKS];

	index %= M46_SEGMENT_CHUNKS;
	return &segment[index / M46_CHUNK_SLOTS].slots[index % M46_CHUNK_SLOTS];
}

static __u32 *chunk_link(struct m46_table *table, __u32 index)
{
	return m46_chunk_link(&table->view, index);
}

void m46_chunk_retire(struct m46_table *table, __u32 index)
{
	m46_pool_retire(table, &table->chunks, chunk_link, index);
}

static int segment_add(struct m46_table *table)
{
	struct m46_chunk *segment;

	if (table->segments >= table->segments_max)
		return -ENOSPC;
	segment = table->ops->grow(table, table->segments);
	if (!segment)
		return -ENOMEM;
	table->chunks.fresh = table->segments * M46_SEGMENT_CHUNKS + LINK_CHUNKS;
	m46_publish(table->view.segments[table->segments], segment);
	table->segments++;
	return 0;
}

int m46_chunk_take(struct m46_table *table)
{
	struct m46_pool *pool = &table->chunks;
	__u32 index = m46_pool_reuse(table, pool, chunk_link, false);
	int err;

	if (index)
		return (int)index;
	if (pool->fresh == table->segments * M46_SEGMENT_CHUNKS) {
		err = segment_add(table);
		if (err) {
			index = m46_pool_reuse(table, pool, chunk_link, true);
			return index ? (int)index : err;
		}
	}
	pool->used++;
	return (int)pool->fresh++;
}

static __u32 *children(const struct m46_view *view, __u32 slot)
{
	return m46_chunk_at(view, slot & ~M46_CHUNK)->slots;
}

/* Turns a leaf into a chunk that gives the same answer everywhere. */
static int expand(struct m46_table *table, __u32 *slot)
{
	__u32 *slots, i;
	int index;

	if (*slot & M46_CHUNK)
		return 0;
	index = m46_chunk_take(table);
	if (index < 0)
		return index;
	slots = children(&table->view, index);
	for (i = 0; i < M46_CHUNK_SLOTS; i++)
		slots[i] = *slot;
	m46_publish(*slot, index | M46_CHUNK);
	return 0;
}

/* Undoes that, if nothing longer than @len is left under the slot. */
static void collapse(struct m46_table *table, __u32 *slot, __u32 len)
{
	__u32 chunk = *slot, *slots = children(&table->view, chunk), i;

	for (i = 0; i < M46_CHUNK_SLOTS; i++)
		if (m46_leaf_depth(slots[i]) > len + 1) /* M46_CHUNK is deeper than any leaf */
			return;
	m46_publish(*slot, slots[0]);
	m46_chunk_retire(table, chunk & ~M46_CHUNK);
}

/* Writes @leaf wherever no prefix longer than @len has. It recurses twice at most. */
static void paint(struct m46_table *table, __u32 *slots, __u32 count, __u32 len, __u32 leaf)
{
	__u32 i;

	for (i = 0; i < count; i++) {
		if (slots[i] & M46_CHUNK)
			paint(table, children(&table->view, slots[i]), M46_CHUNK_SLOTS, len, leaf);
		else if (m46_leaf_depth(slots[i]) <= len + 1 && slots[i] != leaf)
			m46_publish(slots[i], leaf);
	}
}

int m46_trie_insert(struct m46_table *table, __u32 *root, struct m46_prefix4 block, __u32 value)
{
	__u32 addr = m46_ntohl(block.addr), *top = &root[addr >> 16], *slot = top, bits;
	int err;

	for (bits = 16; bits < block.len; bits += 8) {
		err = expand(table, slot);
		if (err) {
			if (slot != top)
				collapse(table, top, 16);
			return err;
		}
		slot = &children(&table->view, *slot)[addr >> (24 - bits) & 255];
	}
	paint(table, slot, 1U << (bits - block.len), block.len, m46_leaf(block.len, value));
	return 0;
}

void m46_trie_remove(struct m46_table *table, __u32 *root, struct m46_prefix4 block, __u32 cover)
{
	__u32 addr = m46_ntohl(block.addr), *path[3] = { &root[addr >> 16] }, level;

	for (level = 0; 16 + 8 * level < block.len; level++)
		path[level + 1] =
			&children(&table->view, *path[level])[addr >> (8 - 8 * level) & 255];
	paint(table, path[level], 1U << (16 + 8 * level - block.len), block.len, cover);
	while (level--)
		collapse(table, path[level], 16 + 8 * level);
}

struct walk {
	const struct m46_view *view;
	int (*visit)(struct m46_prefix4 block, __u32 leaf, void *arg);
	void *arg;
	struct m46_prefix4 last;
};

static int walk_slots(struct walk *walk, const __u32 *slots, __u32 count, __u32 base, __u32 shift)
{
	__u32 i;
	int err = 0;

	for (i = 0; i < count && !err; i++) {
		__u32 addr = base | i << shift, len = m46_leaf_depth(slots[i]) - 1;
		struct m46_prefix4 block = { .len = len };

		if (slots[i] & M46_CHUNK && shift) {
			err = walk_slots(walk, children(walk->view, slots[i]), M46_CHUNK_SLOTS,
					 addr, shift - 8);
		} else if (len <= 32) {
			block.addr = m46_htonl(addr & m46_mask4(len));
			if (block.addr != walk->last.addr || block.len != walk->last.len)
				err = walk->visit(block, slots[i], walk->arg);
			walk->last = block;
		}
	}
	return err;
}

int m46_trie_walk(const struct m46_view *view, const __u32 *root,
		  int (*visit)(struct m46_prefix4 block, __u32 leaf, void *arg), void *arg)
{
	struct walk walk = { view, visit, arg, { .len = 255 } };

	return walk_slots(&walk, root, M46_ROOT_SLOTS, 0, 16);
}
