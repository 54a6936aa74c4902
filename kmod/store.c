// SPDX-License-Identifier: GPL-2.0-or-later
/* The link's rules: an exact store for netlink, and from it the trie that packets read. */
#include <linux/random.h>
#include <linux/slab.h>

#include "kmod/link.h"

#define GFP_TABLE (GFP_KERNEL_ACCOUNT | __GFP_NOWARN)

static void *resize(void *old, size_t old_size, size_t size)
{
	void *moved = size ? kvmalloc(size, GFP_TABLE) : NULL;

	if (size && !moved)
		return NULL;
	if (old && moved)
		memcpy(moved, old, min(old_size, size));
	kvfree(old);
	return moved;
}

static struct m46_chunk *grow(struct m46_table *table, u32 index)
{
	return kvmalloc(M46_SEGMENT_BYTES, GFP_TABLE);
}

static void synchronize(struct m46_table *table)
{
	synchronize_rcu();
}

/* With no memory, the egress works and goes uncounted. */
static void open_tally(struct m46_tallies *tallies, u32 index)
{
	if (!m46_tally_segment(tallies, index)) {
		struct m46_tally_row *rows = kvcalloc(tallies->rows, sizeof(*rows), GFP_TABLE);

		m46_publish(tallies->segments[index / M46_TALLY_SLOTS], rows);
	}
	m46_tallies_set(tallies, index, (struct m46_tally){});
}

static void new_egress(struct m46_table *table, u32 index)
{
	struct m46_link *link = container_of(table, struct m46_link, table);

	open_tally(&link->tallies[M46_SENT], index);
	open_tally(&link->tallies[M46_RECEIVED], index);
}

static const struct m46_table_ops table_ops = {
	.grow = grow,
	.synchronize = synchronize,
	.new_egress = new_egress,
};

int m46_store_init(struct m46_link *link)
{
	struct m46_state *state = kvzalloc(sizeof(*state), GFP_TABLE);

	if (!state)
		return -ENOMEM;
	m46_table_init(&link->table, state, &table_ops, get_random_u32());
	link->tallies[M46_SENT].rows = nr_cpu_ids;
	link->tallies[M46_RECEIVED].rows = nr_cpu_ids;
	link->rules.resize = resize;
	link->guards.resize = resize;
	INIT_LIST_HEAD(&link->owns);
	return 0;
}

static void free_segments(struct m46_table *table)
{
	while (table->segments)
		kvfree(table->view.segments[--table->segments]);
	table->chunks = (struct m46_pool){};
}

void m46_store_free(struct m46_link *link)
{
	struct m46_own *own, *next;
	u32 i;

	for (i = 0; i < M46_TALLY_SEGMENTS; i++) {
		kvfree(link->tallies[M46_SENT].segments[i]);
		kvfree(link->tallies[M46_RECEIVED].segments[i]);
	}
	list_for_each_entry_safe(own, next, &link->owns, list)
		kfree(own);
	m46_pmap_clear(&link->rules);
	m46_pmap_clear(&link->guards);
	free_segments(&link->table);
	kvfree(link->table.view.state);
}

static void put_mapping(struct m46_link *link, u32 value)
{
	if (m46_leaf_mapping(value))
		m46_mapping_put(&link->table, m46_leaf_mapping(value));
}

static int get_mapping(struct m46_link *link, struct m46_prefix4 block,
		       const struct m46_target *target, const char **why)
{
	int index =
		target->kind == M46_KIND_LOCAL ? 0 : m46_mapping_get(&link->table, target, block);

	if (index == -EEXIST)
		*why = target->kind == M46_KIND_MAP ?
			       "another rule has that map prefix" :
			       "that eam prefix already stands for another block";
	else if (index < 0)
		*why = "the table of egresses is full";
	return index;
}

int m46_store_set(struct m46_link *link, struct m46_prefix4 block, const struct m46_target *target,
		  enum m46_owner owner, bool replace, const char **why)
{
	struct m46_pmap_entry *entry = m46_pmap_find(&link->rules, block);
	u32 old = entry ? entry->value : 0, value;
	int mapping, err;

	*why = entry ? "already added; delete it first" : "the table is full: see max-rules";
	if (entry ? !replace :
		    link->rules.count >= m46_setting_at(&link->table.view, M46_SET_MAX_RULES))
		return entry ? -EEXIST : -ENOSPC;
	mapping = get_mapping(link, block, target, why);
	if (mapping < 0)
		return mapping;
	value = m46_rule_value(target, mapping, owner);
	entry = m46_pmap_add(&link->rules, block);
	err = entry ? m46_trie_insert(&link->table, link->table.view.state->root, block, value) :
		      -ENOMEM;
	if (err) {
		*why = err == -ENOSPC ? "the table is full: see table-size" : "out of memory";
		if (entry)
			m46_pmap_del(&link->rules, entry);
		put_mapping(link, value);
		return err;
	}
	entry->value = value;
	put_mapping(link, old);
	return 0;
}

void m46_store_unset(struct m46_link *link, struct m46_pmap_entry *entry)
{
	const struct m46_pmap_entry *cover = m46_pmap_cover(&link->rules, entry->addr, entry->len);
	struct m46_table *table = &link->table;

	m46_trie_remove(table, table->view.state->root, m46_pmap_key(entry),
			cover ? m46_leaf(cover->len, cover->value) : 0);
	put_mapping(link, entry->value);
	m46_pmap_del(&link->rules, entry);
	if (table->chunks.used || table->segments <= 1)
		return;
	/* A large table has emptied. */
	synchronize_rcu();
	free_segments(table);
}
