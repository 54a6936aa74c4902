// SPDX-License-Identifier: GPL-2.0-or-later
/* Changes to the source guard's trie, and to the summary that keeps most packets out of it. */
#include "core/table/guard.h"

static bool may_drop(const struct m46_guard *guard, __u32 top)
{
	__u32 i;

	for (i = 0; i < 256; i++)
		if (guard->root[top << 8 | i] & (M46_CHUNK | M46_GUARD_DROP))
			return true;
	return false;
}

static __u32 cover_leaf(const struct m46_pmap *prefixes, const struct m46_pmap_entry *entry)
{
	const struct m46_pmap_entry *cover = entry;

	do {
		cover = m46_pmap_cover(prefixes, entry->addr, cover->len);
	} while (cover && !(cover->flags & M46_GUARD_VERDICT));
	return cover ? m46_leaf(cover->len, cover->flags & M46_GUARD_VERDICT) : 0;
}

int m46_guard_write(struct m46_table *table, const struct m46_pmap *prefixes,
		    struct m46_pmap_entry *entry, __u32 verdict)
{
	__u32 last = entry->addr | ~m46_mask4(entry->len), top;
	struct m46_guard *guard = &table->view.state->guard;
	struct m46_prefix4 prefix = m46_pmap_key(entry);
	int err = 0;

	if (verdict == (entry->flags & M46_GUARD_VERDICT))
		return 0;
	if (verdict)
		err = m46_trie_insert(table, guard->root, prefix, verdict);
	else
		m46_trie_remove(table, guard->root, prefix, cover_leaf(prefixes, entry));
	if (err)
		return err;
	entry->flags = (entry->flags & ~M46_GUARD_VERDICT) | verdict;
	for (top = entry->addr >> 24; top <= last >> 24; top++)
		m46_publish(guard->may_drop[top], may_drop(guard, top));
	return 0;
}
