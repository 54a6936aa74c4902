/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Rules as operators and peers state them, and what makes one acceptable. Each
 * check returns NULL, or a sentence that says what was expected.
 */
#ifndef M46_CORE_TABLE_RULE_H
#define M46_CORE_TABLE_RULE_H

#include "core/kind.h"
#include "core/table/portset.h"
#include "core/unicast.h"

/* How a MAP rule shares out its block; or a CE's own share. */
struct m46_share {
	struct m46_portset ports; /* a rule's PSID is 0 if the EA bits carry it */
	__u8 ea_len;
	__u8 iid;  /* enum m46_iid */
	__u8 mode; /* enum m46_mode; 0 in a target, which has its own */
	__u8 b4;   /* a CE is DS-Lite's or lw4o6's, and not MAP's */
};

#define M46_ABSENT (~0U)

/* A share as a message states it, in the order of the attributes. Any may be M46_ABSENT. */
struct m46_share_args {
	__u32 ea_len, psid_offset, psid_len, psid, iid;
};

/* The arguments by number, from 0, for the code that reads or writes their attributes. */
#define M46_SHARE_ARGS 5
#define M46_SHARE_ARG(args, i) (((__u32 *)(args))[i])

/* A CE's own ends. A B4 has the block 0.0.0.0/0. */
struct m46_ce {
	struct m46_prefix6 prefix; /* a /128, unless it translates for an IPv4 prefix */
	struct m46_prefix4 block;
	struct m46_share share;
};

/* Where an IPv4 block lies. */
struct m46_target {
	struct m46_prefix6 prefix; /* zero for a local rule; a SID includes its E/T flag */
	__u8 kind;
	__u8 mode;		/* enum m46_mode; a SID's follows from its flag */
	bool local;		/* a local rule, or an EAM whose IPv4 side is ours */
	struct m46_share share; /* a MAP rule's */
};

const char *m46_check_prefix4(const struct m46_prefix4 *prefix);
const char *m46_check_prefix6(const struct m46_prefix6 *prefix);
const char *m46_check_mapping_prefix(const struct m46_prefix6 *prefix);
const char *m46_check_sid(const struct m46_prefix6 *sid);
const char *m46_check_own_sid(const struct m46_prefix6 *sid, __u32 locator_len);
const char *m46_check_target(const struct m46_prefix4 *block, const struct m46_target *target);

/* share.c */
const char *m46_portset_make(struct m46_portset *set, __u32 offset, __u32 len, __u32 psid);
/* @len4 is the length of the rule's block. */
const char *m46_share_make(struct m46_share *share, __u32 len4, const struct m46_share_args *args);
struct m46_share_args m46_share_args_of(const struct m46_share *share, __u32 len4);
const char *m46_check_map(const struct m46_prefix4 *block, const struct m46_target *target);
/* What the Basic Mapping Rule for @block gives the CE that has the prefix @end_user. */
const char *m46_ce_derive(struct m46_ce *ce, const struct m46_prefix6 *end_user,
			  struct m46_prefix4 block, const struct m46_target *rule);

/* The mode that the last bit of a checked SID asks for. */
enum m46_mode m46_sid_mode(const struct m46_prefix6 *sid);

/* @prefix cut to its first @len bits. */
struct m46_prefix6 m46_prefix6_trim(const struct m46_prefix6 *prefix, __u32 len);
/* True if @inner is @outer or lies inside it. */
bool m46_prefix6_covers(const struct m46_prefix6 *outer, const struct m46_prefix6 *inner);

m46_inline bool m46_prefix6_equal(const struct m46_prefix6 *a, const struct m46_prefix6 *b)
{
	return a->len == b->len && !__builtin_memcmp(a->addr, b->addr, sizeof(a->addr));
}

m46_inline bool m46_target_equal(const struct m46_target *a, const struct m46_target *b)
{
	return m46_prefix6_equal(&a->prefix, &b->prefix) && a->kind == b->kind &&
	       a->mode == b->mode && a->local == b->local &&
	       !__builtin_memcmp(&a->share, &b->share, sizeof(a->share));
}

#endif /* M46_CORE_TABLE_RULE_H */
