/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The writer's side of the source guard: the IPv4 sources that no packet from the core may have.
 * It is a trie like that of the rules. A longer prefix can make an exception to a shorter one.
 */
#ifndef M46_CORE_TABLE_GUARD_H
#define M46_CORE_TABLE_GUARD_H

#include "core/pmap.h"
#include "core/table/table.h"

/* The host keeps the exact prefixes in a map, with these bits in each entry's flags. */
#define M46_GUARD_VERDICT (M46_GUARD_DROP | M46_GUARD_ACCEPT)

/*
 * Gives @entry of @prefixes a new @verdict, or with 0 takes it out of the trie.
 * Only an entry that had none can fail, with -ENOSPC or -ENOMEM.
 */
int m46_guard_write(struct m46_table *table, const struct m46_pmap *prefixes,
		    struct m46_pmap_entry *entry, __u32 verdict);

#endif /* M46_CORE_TABLE_GUARD_H */
