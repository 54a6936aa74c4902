/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The writer of bpf/abi/packed.h. Its nodes come from the table's own memory. */
#ifndef M46_FIB_PACKER_H
#define M46_FIB_PACKER_H

#include "bpf/abi/packed.h"
#include "core/table/table.h"

#define M46_PACKER_RETIRED 8192 /* nodes are reclaimed together, once there are this many */

/* Set the first two, and zero the rest. */
struct m46_packer {
	struct m46_table *table;
	__u32 *root;
	__u32 free[M46_ORDER_PLAIN]; /* of each order: a list of lines, through their first words */
	__u32 retired[M46_PACKER_RETIRED + M46_ROOT_SLOTS];
	__u32 retired_count;
	__u64 stale[M46_ROOT_SLOTS / 64];
};

/* Call it before the trie changes for @block. */
void m46_packer_forget(struct m46_packer *packer, struct m46_prefix4 block);
/* Packs up to @most of the /16s that were forgotten. Returns true if some are left. */
bool m46_packer_run(struct m46_packer *packer, __u32 most);

#endif /* M46_FIB_PACKER_H */
