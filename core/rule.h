/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Rules as operators and peers state them, and what makes one acceptable. Each
 * check returns NULL, or a sentence that says what was expected.
 */
#ifndef M46_CORE_RULE_H
#define M46_CORE_RULE_H

#include "core/base.h"
#include "uapi/4map6.h"

enum m46_kind {
	M46_KIND_LOCAL,
	M46_KIND_PREFIX, /* RFC 6052 */
	M46_KIND_SID,	 /* End.4map6 */
	M46_KIND_EAM,	 /* RFC 7757 */
};

/* The attribute that carries the prefix of a kind other than local. */
m46_inline enum m46_rule_attr m46_kind_attr(enum m46_kind kind)
{
	return kind == M46_KIND_PREFIX ? M46_RULE_A_VIA :
	       kind == M46_KIND_SID    ? M46_RULE_A_SID :
					 M46_RULE_A_EAM;
}

/* Where an IPv4 block lies. */
struct m46_target {
	struct m46_prefix6 prefix; /* zero for a local rule; a SID includes its E/T flag */
	__u8 kind;
	__u8 mode;  /* enum m46_mode; a SID's follows from its flag */
	bool local; /* a local rule, or an EAM whose IPv4 side is ours */
};

const char *m46_check_prefix4(const struct m46_prefix4 *prefix);
const char *m46_check_prefix6(const struct m46_prefix6 *prefix);
const char *m46_check_mapping_prefix(const struct m46_prefix6 *prefix);
const char *m46_check_sid(const struct m46_prefix6 *sid);
const char *m46_check_own_sid(const struct m46_prefix6 *sid, __u32 locator_len);
const char *m46_check_target(const struct m46_prefix4 *block, const struct m46_target *target);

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

#endif /* M46_CORE_RULE_H */
