/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Rules as operators and peers state them, and what makes one acceptable. Each
 * check returns NULL, or a sentence that says what was expected.
 */
#ifndef M46_CORE_TABLE_RULE_H
#define M46_CORE_TABLE_RULE_H

#include "core/table/portset.h"
#include "uapi/4map6.h"

enum m46_kind {
	M46_KIND_LOCAL,
	M46_KIND_PREFIX, /* RFC 6052 */
	M46_KIND_SID,	 /* End.4map6 */
	M46_KIND_EAM,	 /* RFC 7757 */
	M46_KIND_MAP,	 /* a MAP rule: RFCs 7597 and 7599 */
	M46_KIND_BR,	 /* a CE's border relay or AFTR: one address */
	/* No rule message has the rest. */
	M46_KIND_BINDING,    /* the far address is found by IPv4 address and port */
	M46_KIND_TUNNEL_END, /* ours, as a relay: one address */
	M46_KIND_CE,	     /* ours, as a CE */
};

m46_inline bool m46_kind_is_softwire(enum m46_kind kind)
{
	return kind >= M46_KIND_MAP;
}

/* Its prefix stands for one IPv4 block, which is part of the mapping. */
m46_inline bool m46_kind_has_block(enum m46_kind kind)
{
	return kind == M46_KIND_EAM || kind == M46_KIND_MAP;
}

/* The attribute that carries the prefix of a kind other than local. */
m46_inline enum m46_rule_attr m46_kind_attr(enum m46_kind kind)
{
	return kind == M46_KIND_PREFIX ? M46_RULE_A_VIA :
	       kind == M46_KIND_SID    ? M46_RULE_A_SID :
	       kind == M46_KIND_EAM    ? M46_RULE_A_EAM :
	       kind == M46_KIND_MAP    ? M46_RULE_A_MAP :
					 M46_RULE_A_BR;
}

/* That attribute is this much of a struct m46_prefix6. */
m46_inline __u32 m46_kind_attr_len(enum m46_kind kind)
{
	return kind == M46_KIND_BR ? sizeof(__be32[4]) : sizeof(struct m46_prefix6);
}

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
const char *m46_check_address6(const __be32 *addr);

/* share.c */
const char *m46_portset_make(struct m46_portset *set, __u32 offset, __u32 len, __u32 psid);
/* @len4 is the length of the rule's block. */
const char *m46_share_make(struct m46_share *share, __u32 len4, const struct m46_share_args *args);
struct m46_share_args m46_share_args_of(const struct m46_share *share, __u32 len4);
/* m46_share_make() for a target of any kind. @block may be NULL, or unchecked. */
const char *m46_target_share(struct m46_target *target, const struct m46_prefix4 *block,
			     const struct m46_share_args *args);
const char *m46_check_map(const struct m46_prefix4 *block, const struct m46_target *target);
/* What the Basic Mapping Rule for @block gives the CE that has the prefix @end_user. */
const char *m46_ce_derive(struct m46_ce *ce, const struct m46_prefix6 *end_user,
			  struct m46_prefix4 block, const struct m46_target *rule);

/*
 * Fills in what follows from the kind, in a target that a message has described
 * with @kinds prefixes, and with a mode or without.
 */
const char *m46_target_complete(struct m46_target *target, __u32 kinds, bool has_mode);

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
