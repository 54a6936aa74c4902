/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The layout of an lwAFTR's binding table. It is a radix tree in the trie's chunks:
 *
 *	root[address >> 16] -> [address >> 8] -> [address] -> ([key >> 14] ->) [key >> 6] -> page
 *
 * The key is the address followed by the PSID, so the bindings of a pool lie side by side
 * and only the page misses the caches. The step in brackets is for PSIDs of 15 and 16 bits.
 * A slot holds a chunk's index, or 0. A new daemon reads all this from the old one's maps.
 */
#ifndef M46_CORE_TABLE_BINDING_STATE_H
#define M46_CORE_TABLE_BINDING_STATE_H

#include "core/table/addr.h"

/* An address's slot also says how its ports are divided. */
#define M46_BOUND_CHUNK ((1U << 21) - 1)
#define M46_BOUND_LEN_SHIFT 21
#define M46_BOUND_OFFSET_SHIFT 26

#define M46_PAGE_BITS 6
#define M46_PAGE_ENTRIES (1U << M46_PAGE_BITS)
#define M46_DIRECTORY_BITS 14

#define M46_B4_GROUPS (1U << 14)
#define M46_NEXTHOP_GROUPS (1U << 12)

/*
 * words[1] is the B4's interface ID, and is written once in the life of a page. words[0] is:
 *
 *	63..32	bits 32 to 63 of the B4's address
 *	27..16	its next-hop group: the host's own note of the route there, or 0
 *	15..2	its group
 *	1..0	M46_ENTRY_LIVE, M46_ENTRY_SPENT, or 0 if it has never been used
 */
struct m46_entry {
	__u64 words[2];
};

#define M46_ENTRY_LIVE 1
#define M46_ENTRY_SPENT 2
#define M46_ENTRY_GROUP_SHIFT 2
#define M46_ENTRY_NEXTHOP_SHIFT 16

/* What packets do not need. A page's list link names a chunk of these. */
struct m46_entry_notes {
	__u32 lifetime_s;
	__u32 expires_s;
	__u8 b4_len;
	__u8 owner;
	__u8 reserved[6];
};

/* What many bindings have in common, which keeps an entry to 16 octets. */
struct m46_b4_group {
	struct m46_u128 br; /* zero: the br-address setting */
	__u32 top;	    /* the first 32 bits of the B4's address */
	__u32 refs;
	__u32 used; /* a reader may have seen it */
	__u32 near; /* the mapping for @br, or 0 */
};

struct m46_bindings {
	__u64 version;
	__u64 changed_s; /* since 1970 */
	__u64 expired;
	__u32 spare_notes; /* the writer's list of chunks set aside for notes */
	__u32 reserved[9];
	struct m46_b4_group groups[M46_B4_GROUPS];
	__u32 root[1U << 16];
};

#endif /* M46_CORE_TABLE_BINDING_STATE_H */
