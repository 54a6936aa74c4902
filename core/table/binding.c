// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Changes to the binding table. Each takes effect by one store. An entry is wider than
 * that, so one that needs another interface ID gets it in a copy of its page.
 */
#include "core/table/binding_table.h"

#define GROUP_PROBES 128
#define DEPTH_MAX 5
#define NOTES_RUN 32

_Static_assert(M46_PAGE_ENTRIES * sizeof(struct m46_entry) == sizeof(struct m46_chunk) &&
		       sizeof(struct m46_entry_notes) == sizeof(struct m46_entry) &&
		       M46_SEGMENTS * M46_SEGMENT_CHUNKS - 1 <= M46_BOUND_CHUNK,
	       "pages are chunks");

/* The slots that lead to a binding, as far as they exist. */
struct path {
	struct m46_table *table;
	const struct m46_binding *binding;
	__u32 key;
	__u32 depth;
	__u32 *slots[DEPTH_MAX];
	__u32 *address; /* the real slot, for which @bound stands in among @slots */
	__u32 bound;
};

static __u32 *slots_of(struct m46_table *table, __u32 slot)
{
	return m46_chunk_at(&table->view, slot & M46_BOUND_CHUNK)->slots;
}

static int take_zeroed(struct m46_table *table)
{
	int index = m46_chunk_take(table);

	if (index > 0)
		memset(slots_of(table, index), 0, sizeof(struct m46_chunk));
	return index;
}

/* Returns the index of our mapping for @br, which is 0 for the br-address setting. */
static int end_get(struct m46_table *table, struct m46_u128 br)
{
	struct m46_target target = { .kind = M46_KIND_TUNNEL_END, .prefix.len = 128 };
	struct m46_end *end, *spare = NULL;
	int index;

	if (!br.hi)
		return 0;
	for (end = table->ends; end < table->ends + M46_OWN_MAX; end++) {
		if (!end->groups) {
			spare = end;
		} else if (m46_u128_equal(m46_mapping_at(&table->view, end->mapping)->prefix, br)) {
			end->groups++;
			return (int)end->mapping;
		}
	}
	m46_u128_store(target.prefix.addr, br);
	index = spare ? m46_own_add(table, &target) : -ENOSPC;
	if (index < 0)
		return -EMLINK;
	*spare = (struct m46_end){ .mapping = index, .groups = 1 };
	table->br_changes++;
	return index;
}

static void end_put(struct m46_table *table, __u32 mapping)
{
	struct m46_end *end;

	for (end = table->ends; end < table->ends + M46_OWN_MAX; end++) {
		if (end->groups && end->mapping == mapping && !--end->groups) {
			m46_own_del(table, mapping);
			table->br_changes++;
		}
	}
}

static int group_hold(struct m46_table *table, struct m46_b4_group *group)
{
	if (!group->refs) {
		int near = end_get(table, group->br);

		if (near < 0)
			return near;
		m46_publish(group->near, near);
	}
	group->refs++;
	return (int)(group - table->view.state->bindings.groups);
}

static int group_get(struct m46_table *table, struct m46_u128 br, __u32 top)
{
	struct m46_b4_group *groups = table->view.state->bindings.groups, *spare = NULL;
	__u32 hash = m46_hash(br.hi + top, br.lo), probe;

	for (probe = 0; probe < GROUP_PROBES; probe++) {
		struct m46_b4_group *group = &groups[(hash + probe) % M46_B4_GROUPS];

		if (group->used && group->top == top && m46_u128_equal(group->br, br))
			return group_hold(table, group);
		if (!group->refs)
			spare = group;
		if (!group->used)
			break;
	}
	if (!spare)
		return -E2BIG;
	if (spare->used)
		table->ops->synchronize(table);
	*spare = (struct m46_b4_group){ .br = br, .top = top, .used = 1 };
	return group_hold(table, spare);
}

static void group_put(struct m46_table *table, __u64 word)
{
	struct m46_b4_group *group = table->view.state->bindings.groups;

	group += (__u32)word >> M46_ENTRY_GROUP_SHIFT & (M46_B4_GROUPS - 1);
	if (!--group->refs)
		end_put(table, group->near);
}

/* Neighbours in a /24 that are divided alike share a directory, as far as it reaches. */
static __u32 shared_directory(const __u32 *neighbours, const struct m46_binding *binding)
{
	__u32 reach = M46_DIRECTORY_BITS + (binding->psid_len > M46_DIRECTORY_BITS ? 8 : 0);
	__u32 count = 1U << m46_min(reach - binding->psid_len, 8), i;

	neighbours += binding->addr & 255 & -count;
	for (i = 0; i < count; i++)
		if (neighbours[i] &&
		    (neighbours[i] & ~M46_BOUND_CHUNK) == m46_binding_shape(binding))
			return neighbours[i] & M46_BOUND_CHUNK;
	return 0;
}

static __u32 *last_slot(const struct path *path)
{
	return path->slots[path->depth - 1];
}

static int descend(struct path *path, __u32 at)
{
	__u32 *slot = last_slot(path);

	if (!*slot) {
		int index = take_zeroed(path->table);

		if (index < 0)
			return index;
		m46_publish(*slot, index);
	}
	path->slots[path->depth++] = &slots_of(path->table, *slot)[at % M46_CHUNK_SLOTS];
	return 0;
}

/* Makes what is missing, down to the slot of the page. A new address does not show yet. */
static int path_open(struct path *path, struct m46_table *table, const struct m46_binding *binding)
{
	__u32 addr = binding->addr;
	int err;

	*path = (struct path){ .table = table, .binding = binding, .depth = 1 };
	path->address = &path->bound;
	path->key = m46_bound_key(m46_binding_shape(binding), addr, binding->psid);
	path->slots[0] = &table->view.state->bindings.root[addr >> 16];
	err = descend(path, addr >> 8) ?: descend(path, addr);
	if (err)
		return err;
	path->address = last_slot(path);
	path->bound = *path->address & M46_BOUND_CHUNK;
	if (!path->bound)
		path->bound = shared_directory(path->address - (addr & 255), binding);
	path->slots[path->depth - 1] = &path->bound;
	if (binding->psid_len > M46_DIRECTORY_BITS)
		err = descend(path, path->key >> M46_DIRECTORY_BITS);
	return err ?: descend(path, path->key >> M46_PAGE_BITS);
}

static bool chunk_is_empty(struct m46_table *table, __u32 index)
{
	const __u32 *slots = slots_of(table, index);
	__u32 i;

	for (i = 0; i < M46_CHUNK_SLOTS; i++)
		if (slots[i])
			return false;
	return true;
}

/* Gives back the chunks above the last slot that lead nowhere. */
static void path_prune(struct path *path)
{
	while (--path->depth) {
		__u32 *slot = last_slot(path), index = *slot;

		if (!chunk_is_empty(path->table, index))
			return;
		m46_publish(*slot, 0);
		m46_chunk_retire(path->table, index);
	}
}

/* Notes are set aside in runs. Lying between the pages, they would double the TLB's work. */
static int notes_take(struct m46_table *table)
{
	__u32 *spare = &table->view.state->bindings.spare_notes, wanted = *spare ? 0 : NOTES_RUN;
	int index = 0;

	while (wanted-- && (index = take_zeroed(table)) > 0) {
		*m46_chunk_link(&table->view, index) = *spare;
		*spare = index;
	}
	if (!*spare)
		return index;
	index = (int)*spare;
	*spare = *m46_chunk_link(&table->view, index);
	return index;
}

static void release_if_empty(struct m46_table *table)
{
	if (table->bindings)
		return;
	m46_table_set_bound(table, false);
	while (table->view.state->bindings.spare_notes)
		m46_chunk_retire(table, notes_take(table));
}

/* A new page, or a copy of @old without its spent entries. They share their notes. */
static int page_make(struct m46_table *table, __u32 old)
{
	int page = take_zeroed(table), notes;
	__u32 i;

	if (page < 0)
		return page;
	notes = old ? (int)*m46_chunk_link(&table->view, old) : notes_take(table);
	if (notes < 0) {
		m46_chunk_retire(table, page);
		return notes;
	}
	*m46_chunk_link(&table->view, page) = notes;
	for (i = 0; old && i < M46_PAGE_ENTRIES; i++)
		if (m46_page_entries(&table->view, old)[i].words[0] & M46_ENTRY_LIVE)
			m46_page_entries(&table->view, page)[i] =
				m46_page_entries(&table->view, old)[i];
	return page;
}

static int entry_write(const struct path *path, __u64 word, __u64 iid)
{
	__u32 *slot = last_slot(path), old = *slot, at = path->key % M46_PAGE_ENTRIES;
	const struct m46_binding *binding = path->binding;
	struct m46_table *table = path->table;
	struct m46_entry was = { { 0 } }, *entry;
	int page = (int)old;

	if (old)
		was = m46_page_entries(&table->view, old)[at];
	if (!old || (was.words[0] && was.words[1] != iid))
		page = page_make(table, old);
	if (page < 0)
		return page;
	m46_page_notes(&table->view, page)[at] =
		(struct m46_entry_notes){ .lifetime_s = binding->lifetime_s,
					  .expires_s = binding->expires_s,
					  .b4_len = binding->b4.len,
					  .owner = binding->owner };
	entry = m46_page_entries(&table->view, page) + at;
	m46_publish(entry->words[1], iid);
	m46_publish(entry->words[0], word);
	if ((__u32)page != old) {
		m46_publish(*slot, page);
		if (old)
			m46_chunk_retire(table, old);
	}
	if (was.words[0] & M46_ENTRY_LIVE)
		group_put(table, was.words[0]);
	else
		table->bindings++;
	return 0;
}

int m46_binding_set(struct m46_table *table, const struct m46_binding *binding)
{
	struct m46_u128 b4 = m46_u128_load(m46_binding_b4(binding).addr);
	int group = group_get(table, m46_u128_load(binding->br), b4.hi >> 32), err;
	struct path path;
	__u64 word;

	if (group < 0)
		return group;
	word = b4.hi << 32 | binding->nexthop_group << M46_ENTRY_NEXTHOP_SHIFT |
	       (__u32)group << M46_ENTRY_GROUP_SHIFT | M46_ENTRY_LIVE;
	err = path_open(&path, table, binding)	       ?:
		      m46_table_set_bound(table, true) ?:
							 entry_write(&path, word, b4.lo);
	if (err) {
		path_prune(&path);
		group_put(table, word);
		release_if_empty(table);
	} else if (!*path.address) {
		m46_publish(*path.address, path.bound | m46_binding_shape(binding));
	}
	return err;
}

const char *m46_binding_strerror(int err)
{
	switch (err) {
	case -ENOSPC:
		return "the table is full: see table-size";
	case -E2BIG:
		return "the B4s lie in too many different /32s: there is room for 10000";
	case -EMLINK:
		return "the limit is 16 prefixes, SIDs and br-addresses of our own";
	default:
		return "out of memory";
	}
}

static bool any_live(const struct m46_entry *entries, __u32 count)
{
	while (count--)
		if (entries[count].words[0] & M46_ENTRY_LIVE)
			return true;
	return false;
}

static bool address_in_use(const struct m46_view *view, __u32 bound, __u32 addr)
{
	__u32 count = 1U << m46_bound_len(bound), psid;

	for (psid = 0; psid < count; psid += M46_PAGE_ENTRIES) {
		__u32 key = m46_bound_key(bound, addr, psid);
		__u32 page = m46_bound_page(view, bound, key);

		if (page && any_live(m46_page_entries(view, page) + key % M46_PAGE_ENTRIES,
				     m46_min(count, M46_PAGE_ENTRIES)))
			return true;
	}
	return false;
}

static struct m46_entry *entry_of(struct path *path, struct m46_table *table,
				  const struct m46_binding *binding)
{
	path_open(path, table, binding);
	return m46_page_entries(&table->view, *last_slot(path)) + path->key % M46_PAGE_ENTRIES;
}

void m46_binding_unset(struct m46_table *table, const struct m46_binding *binding)
{
	struct path path;
	struct m46_entry *entry = entry_of(&path, table, binding);
	__u32 page = *last_slot(&path);

	group_put(table, entry->words[0]);
	m46_publish(entry->words[0], M46_ENTRY_SPENT);
	if (!address_in_use(&table->view, *path.address, binding->addr))
		m46_publish(*path.address, 0);
	table->bindings--;
	release_if_empty(table);
	if (any_live(m46_page_entries(&table->view, page), M46_PAGE_ENTRIES))
		return;
	m46_publish(*last_slot(&path), 0);
	m46_chunk_retire(table, *m46_chunk_link(&table->view, page));
	m46_chunk_retire(table, page);
	path_prune(&path);
}

void m46_binding_set_nexthop_group(struct m46_table *table, const struct m46_binding *binding,
				   __u32 nexthop_group)
{
	struct path path;
	struct m46_entry *entry = entry_of(&path, table, binding);
	__u64 rest =
		entry->words[0] & ~((__u64)(M46_NEXTHOP_GROUPS - 1) << M46_ENTRY_NEXTHOP_SHIFT);

	m46_publish(entry->words[0], rest | nexthop_group << M46_ENTRY_NEXTHOP_SHIFT);
}
