/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The writer's side of the state. The host serialises calls, lends the memory,
 * and keeps the exact rules, which a leaf-pushed trie cannot give back.
 */
#ifndef M46_CORE_TABLE_TABLE_H
#define M46_CORE_TABLE_TABLE_H

#include "core/table/lookup.h"

#define M46_SEGMENT_BYTES (M46_SEGMENT_CHUNKS * sizeof(struct m46_chunk))

/* What is left of M46_MAPPINGS goes to our own prefixes and to "remote" ones. */
#define M46_EGRESS_MAX 120000
#define M46_REMOTE_MAX 8192

struct m46_table;

struct m46_table_ops {
	/* M46_SEGMENT_BYTES that every reader can reach as segment @index, or NULL. */
	struct m46_chunk *(*grow)(struct m46_table *table, __u32 index);
	/* Returns once every reader that was running has finished. */
	void (*synchronize)(struct m46_table *table);
	/* If set: @index now stands for a new egress, and no packet is on its way there. */
	void (*new_egress)(struct m46_table *table, __u32 index);
	/* If set: the table is about to need these M46_FEATURE_* of its readers, or has ceased to.
	 */
	void (*need)(__u32 features, bool needed);
};

/* Indexes on their way round: fresh, in use, retired, free. */
struct m46_pool {
	__u32 fresh; /* the first never used */
	__u32 used;
	__u32 free;
	__u32 retired;
	__u32 retired_count;
};

struct m46_table {
	struct m46_view view;
	const struct m46_table_ops *ops;
	__u32 segments;
	__u32 segments_max;
	struct m46_pool chunks;
	struct m46_pool mappings;
	__u32 own_serial;
	__u32 egresses; /* the mappings for which m46_mapping_is_egress() holds */

	__u32 bindings;
	/* The br-addresses that bindings name, and a count of their comings and goings. */
	struct m46_end {
		__u32 mapping;
		__u32 groups;
	} ends[M46_OWN_MAX];
	__u32 br_changes;
};

/* @state is zeroed memory. */
void m46_table_init(struct m46_table *table, struct m46_state *state,
		    const struct m46_table_ops *ops, __u32 seed);

/* What a checked target other than "local" maps addresses by. See m46_kind_has_block(). */
struct m46_mapping m46_mapping_of(const struct m46_target *target, struct m46_prefix4 block);

/* Stores a checked value. That puts it into force, unless it is an IPv6 address. */
void m46_table_configure(struct m46_table *table, enum m46_setting setting,
			 const union m46_setting_value *value);

/*
 * Gives @block the leaf @value, below M46_LEAF_DEPTH_SHIFT, in the trie at @root.
 * Returns -ENOSPC or -ENOMEM with nothing changed; replacing a value cannot fail.
 */
int m46_trie_insert(struct m46_table *table, __u32 *root, struct m46_prefix4 block, __u32 value);

/* @cover is m46_leaf() of the next shorter entry that covers @block, or 0. */
void m46_trie_remove(struct m46_table *table, __u32 *root, struct m46_prefix4 block, __u32 cover);

/* A chunk for the host's own use: its index, or -ENOSPC or -ENOMEM. */
int m46_chunk_take(struct m46_table *table);
void m46_chunk_retire(struct m46_table *table, __u32 index);
/* A word that is the user's until then. */
__u32 *m46_chunk_link(const struct m46_view *view, __u32 index);

/* Makes or removes the mapping that stands for all bindings. Returns 0 or -ENOSPC. */
int m46_table_set_bound(struct m46_table *table, bool on);

/* Calls @visit for each entry that shows in the trie, some of them more than once. */
int m46_trie_walk(const struct m46_view *view, const __u32 *root,
		  int (*visit)(struct m46_prefix4 block, __u32 leaf, void *arg), void *arg);

m46_inline __u32 m46_leaf(__u32 len, __u32 value)
{
	return (len + 1) << M46_LEAF_DEPTH_SHIFT | value;
}

m46_inline __u32 m46_rule_value(const struct m46_target *target, __u32 mapping,
				enum m46_owner owner)
{
	return (__u32)target->mode << M46_LEAF_MODE_SHIFT | (target->local ? M46_LEAF_LOCAL : 0) |
	       (__u32)owner << M46_LEAF_OWNER_SHIFT | mapping;
}

/* The target that a rule's leaf was made from. */
struct m46_target m46_leaf_target(const struct m46_view *view, __u32 leaf);

/*
 * Takes a reference on the mapping for @target, which makes it a known source.
 * @block matters to an EAM or MAP rule. Returns the index, or -ENOSPC, or -EEXIST if
 * such a rule has that prefix already, and differs.
 * Put it only when no leaf names it.
 */
int m46_mapping_get(struct m46_table *table, const struct m46_target *target,
		    struct m46_prefix4 block);
void m46_mapping_put(struct m46_table *table, __u32 index);
/* The index of the mapping with that kind and prefix, or 0. */
__u32 m46_mapping_find(struct m46_table *table, const struct m46_target *target);
/* Whether @index is in use, for a far end: not free, and no prefix, SID or EAM of ours. */
bool m46_mapping_is_egress(const struct m46_view *view, __u32 index);
/* The first mapping after @index that is a known source, or 0. A walk starts at 0, and may pause.
 */
__u32 m46_mapping_next(const struct m46_table *table, __u32 index);

static inline void m46_mapping_mark(struct m46_mapping *mapping, __u8 flag, bool on)
{
	__u8 flags = on ? mapping->flags | flag : mapping->flags & ~flag;

	if (flags != mapping->flags)
		m46_publish(mapping->flags, flags);
}

/* A SID's covers both values of its flag. */
static inline struct m46_prefix6 m46_mapping_prefix(const struct m46_mapping *mapping)
{
	struct m46_prefix6 prefix = { .len = mapping->len };

	m46_u128_store(prefix.addr, mapping->prefix);
	return prefix;
}

/*
 * A prefix, SID or tunnel end of ours; the oldest prefix and SID are the sources.
 * Returns the index or -ENOSPC.
 */
int m46_own_add(struct m46_table *table, const struct m46_target *target);
/* The same for a CE. m46_own_del() removes it. */
int m46_own_add_ce(struct m46_table *table, const struct m46_ce *ce);
bool m46_own_has_room(const struct m46_table *table);
/* Sets br-address to the checked @addr, or to none for NULL. Returns 0 or -ENOSPC. */
int m46_table_set_br(struct m46_table *table, const __be32 *addr);
void m46_own_del(struct m46_table *table, __u32 index);
/* Gives them all new ages, the oldest first. The sources change in one step. */
void m46_own_order(struct m46_table *table, const __u32 *indexes, __u32 count);

#endif /* M46_CORE_TABLE_TABLE_H */
