/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Reuse of chunks and mappings. A retired one stays intact for the readers that
 * may hold it. They are reclaimed together, for one grace period, once enough
 * have gathered or there is no other room.
 */
#ifndef M46_CORE_TABLE_POOL_H
#define M46_CORE_TABLE_POOL_H

#include "core/table/table.h"

#define M46_RECLAIM_AT 1024

/* Where an index keeps its place in a list; no reader looks there. */
typedef __u32 *m46_link_fn(struct m46_table *table, __u32 index);

static inline void m46_pool_retire(struct m46_table *table, struct m46_pool *pool,
				   m46_link_fn *link, __u32 index)
{
	*link(table, index) = pool->retired;
	pool->retired = index;
	pool->retired_count++;
	pool->used--;
}

/* An index that was used before, or 0. */
static inline __u32 m46_pool_reuse(struct m46_table *table, struct m46_pool *pool,
				   m46_link_fn *link, bool last_resort)
{
	__u32 index;

	if (!pool->free && pool->retired_count >= (last_resort ? 1 : M46_RECLAIM_AT)) {
		table->ops->synchronize(table);
		pool->free = pool->retired;
		pool->retired = 0;
		pool->retired_count = 0;
	}
	index = pool->free;
	if (index) {
		pool->free = *link(table, index);
		pool->used++;
	}
	return index;
}

#endif /* M46_CORE_TABLE_POOL_H */
