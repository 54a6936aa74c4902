// SPDX-License-Identifier: GPL-2.0-or-later
/* Where blocks and their paths are kept: an array by id, and a prefix map of the ids. */
#include "tools/4map6d/rib/internal.h"
#include "tools/lib/alloc.h"

#define NO_ID UINT32_MAX
#define FIRST_ROOM 64

struct m46_source *m46_rib_sources[M46_SOURCES_MAX];

static struct {
	struct m46_pmap ids;
	struct m46_block *blocks;
	uint32_t end, room;
	uint32_t first_free;
} self = { .ids.resize = m46_resize, .first_free = NO_ID };

struct m46_block *m46_rib_block(uint32_t id)
{
	return id < self.end && self.blocks[id].count ? &self.blocks[id] : NULL;
}

uint32_t m46_block_id(const struct m46_block *block)
{
	return block - self.blocks;
}

uint32_t m46_rib_id_end(void)
{
	return self.end;
}

static struct m46_block *block_of(const struct m46_pmap_entry *entry)
{
	return entry ? &self.blocks[entry->value] : NULL;
}

struct m46_block *m46_rib_find(struct m46_prefix4 prefix)
{
	return block_of(m46_pmap_find(&self.ids, prefix));
}

void m46_rib_prefetch(const struct m46_prefix4 *prefixes, uint32_t count)
{
	if (m46_rib_ops.fib.running())
		m46_rib_ops.fib.prefetch(prefixes, count);
	m46_pmap_prefetch(&self.ids, prefixes, count);
}

struct m46_block *m46_rib_cover(uint32_t addr, uint32_t len)
{
	return block_of(m46_pmap_cover(&self.ids, addr, len));
}

struct m46_block *m46_rib_next(struct m46_rib_walk *walk)
{
	return block_of(m46_pmap_next(&self.ids, walk->within, &walk->place));
}

static uint32_t take_id(void)
{
	uint32_t id = self.first_free, room = self.room ? 2 * self.room : FIRST_ROOM;
	struct m46_block *blocks;

	if (id != NO_ID) {
		self.first_free = self.blocks[id].next_free;
		return id;
	}
	if (self.end < self.room)
		return self.end++;
	blocks = reallocarray(self.blocks, room, sizeof(*blocks));
	if (!blocks)
		return NO_ID;
	self.blocks = blocks;
	self.room = room;
	return self.end++;
}

struct m46_block *m46_block_get(struct m46_prefix4 prefix)
{
	uint32_t before = self.ids.count, id;
	struct m46_pmap_entry *entry = m46_pmap_add(&self.ids, prefix);

	if (!entry || self.ids.count == before)
		return block_of(entry);
	id = take_id();
	if (id == NO_ID) {
		m46_pmap_del(&self.ids, entry);
		return NULL;
	}
	entry->value = id;
	self.blocks[id] = (struct m46_block){ .addr = prefix.addr, .len = prefix.len };
	return &self.blocks[id];
}

void m46_block_del(struct m46_block *block)
{
	m46_pmap_del(&self.ids, m46_pmap_find(&self.ids, m46_block_prefix(block)));
	block->next_free = self.first_free;
	self.first_free = m46_block_id(block);
	if (self.ids.count || self.room == FIRST_ROOM)
		return;
	free(self.blocks);
	self.blocks = NULL;
	self.end = self.room = 0;
	self.first_free = NO_ID;
}

/* An array has room for 2, 4, 7, 10 and so on, so that ten feeds move it only four times. */
static uint32_t room_for(uint32_t count)
{
	return count <= 2 ? count : (count + 1) / 3 * 3 + 1;
}

struct m46_path *m46_block_grow(struct m46_block *block)
{
	uint32_t count = block->count;

	if (count && count == room_for(count)) {
		struct m46_path *many = reallocarray(count > 1 ? block->many : NULL,
						     room_for(count + 1), sizeof(*many));

		if (!many)
			return NULL;
		if (count == 1)
			many[0] = block->one;
		block->many = many;
	}
	block->count++;
	return &m46_block_paths(block)[count];
}

void m46_block_shrink(struct m46_block *block, uint32_t count)
{
	struct m46_path *many = block->count > 1 ? block->many : NULL;

	if (many && count <= 1) {
		block->one = many[0];
		free(many);
	} else if (many && room_for(count) < room_for(block->count)) {
		block->many = reallocarray(many, room_for(count), sizeof(*many)) ?: many;
	}
	block->count = count;
}

int m46_source_enrol(struct m46_source *source)
{
	for (uint32_t id = 1; !source->id && id < M46_SOURCES_MAX; id++) {
		if (m46_rib_sources[id])
			continue;
		m46_rib_sources[id] = source;
		source->id = id;
	}
	return source->id ? 0 : -ENOSPC;
}

void m46_source_settle(struct m46_source *source)
{
	if (source->paths)
		return;
	m46_rib_sources[source->id] = NULL;
	source->id = 0;
}
