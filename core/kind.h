/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The table of the kinds of rule, and of mapping. The numbers are stored in the data plane,
 * and travel as enum m46_egress_kind, so they never change. Their order means nothing.
 */
#ifndef M46_CORE_KIND_H
#define M46_CORE_KIND_H

#include "core/base.h"
#include "uapi/4map6.h"

enum m46_kind_trait {
	M46_TRAIT_SOFTWIRE = 1,
	M46_TRAIT_BLOCK = 2,	     /* its prefix stands for one IPv4 block, and for no other */
	M46_TRAIT_HAIRPINS = 4,	     /* what has come out of IPv6 may go back in under it */
	M46_TRAIT_SHARE = 8,	     /* its rule has ea-len, and what goes with that */
	M46_TRAIT_MODE = 16,	     /* its rule has a choice of mode */
	M46_TRAIT_MAY_BE_LOCAL = 32, /* its rule may have "local" too */
};

/*
 * Those that a rule names by an attribute: the name, the number, the traits, the mode that it
 * implies; the attribute, its type, its keyword, its value's name in a usage line, and the help.
 */
/* clang-format off */
#define M46_RULE_KINDS(X) \
	X(PREFIX, 1, M46_TRAIT_MODE, M46_MODE_ANY, /* RFC 6052 */ \
	  M46_RULE_A_VIA, PREFIX6, "via", NULL, "The mapping prefix of the block's egress") \
	X(SID, 2, 0, M46_MODE_ANY, /* but see m46_sid_mode() */ \
	  M46_RULE_A_SID, PREFIX6, "sid", "SID", \
	  "The egress's End.4map6 SID. Its last bit is 1 to encapsulate, 0 to translate") \
	X(EAM, 3, M46_TRAIT_BLOCK | M46_TRAIT_HAIRPINS | M46_TRAIT_MAY_BE_LOCAL, M46_MODE_TRANSLATE, \
	  M46_RULE_A_EAM, PREFIX6, "eam", NULL, \
	  "An explicit address mapping, for sources and destinations alike (RFC 7757)") \
	X(MAP, 4, M46_TRAIT_SOFTWIRE | M46_TRAIT_BLOCK | M46_TRAIT_HAIRPINS | M46_TRAIT_SHARE | \
	  M46_TRAIT_MODE, M46_MODE_ANY, \
	  M46_RULE_A_MAP, PREFIX6, "map", NULL, "A MAP rule's IPv6 prefix (RFCs 7597 and 7599)") \
	X(BR, 5, M46_TRAIT_SOFTWIRE, M46_MODE_ENCAP, \
	  M46_RULE_A_BR, ADDR6, "br", NULL, "On a CE: the border relay or AFTR to tunnel to")

/* All of them. The others have only the first three columns. */
#define M46_KINDS(X) \
	M46_RULE_KINDS(X) \
	X(LOCAL, 0, 0) /* a rule that has only "local" */ \
	X(BINDING, 6, M46_TRAIT_SOFTWIRE | M46_TRAIT_HAIRPINS) /* found by IPv4 address and port */ \
	X(TUNNEL_END, 7, M46_TRAIT_SOFTWIRE) /* ours, as a relay: one address */ \
	X(CE, 8, M46_TRAIT_SOFTWIRE) /* ours, as a CE */

enum m46_kind {
#define M46_KIND_ROW(name, number, ...) M46_KIND_##name = (number),
	M46_KINDS(M46_KIND_ROW)
#undef M46_KIND_ROW
};

/*
 * @trait is a constant, and so is all but the last step. If the numbers happen to allow it,
 * that step is one mask, which costs BPF a single jump.
 */
m46_inline bool m46_kind_has(enum m46_kind kind, enum m46_kind_trait trait)
{
#define M46_KIND_ROW(name, number, traits, ...) | ((traits) & trait ? 1U << (number) : 0)
	const __u32 members = 0 M46_KINDS(M46_KIND_ROW);
#undef M46_KIND_ROW
#define M46_KIND_ROW(name, number, traits, ...) | ((traits) & trait ? 0 : (number))
	const __u32 mask = ~(0U M46_KINDS(M46_KIND_ROW)); /* the bits that no other kind has */
#undef M46_KIND_ROW
#define M46_KIND_ROW(name, number, traits, ...) && (!((traits) & trait) || (number) & mask)
	const bool mask_tells = true M46_KINDS(M46_KIND_ROW);
#undef M46_KIND_ROW

	return mask_tells ? kind & mask : members >> (kind & 31) & 1;
}

/* M46_RULE_A_UNSPEC if no attribute names @kind. */
m46_inline enum m46_rule_attr m46_kind_attr(enum m46_kind kind)
{
	switch (kind) {
#define M46_KIND_ROW(name, number, traits, mode, attr, ...) case M46_KIND_##name: return attr;
	M46_RULE_KINDS(M46_KIND_ROW)
#undef M46_KIND_ROW
	default:
		return M46_RULE_A_UNSPEC;
	}
}
/* clang-format on */

m46_inline bool m46_kind_is_softwire(enum m46_kind kind)
{
	return m46_kind_has(kind, M46_TRAIT_SOFTWIRE);
}

m46_inline bool m46_kind_has_block(enum m46_kind kind)
{
	return m46_kind_has(kind, M46_TRAIT_BLOCK);
}

#endif /* M46_CORE_KIND_H */
