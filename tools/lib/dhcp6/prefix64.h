/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The prefixes for IPv4 multicast over IPv6, and option 113, which carries them (RFC 8115). */
#ifndef M46_LIB_DHCP6_PREFIX64_H
#define M46_LIB_DHCP6_PREFIX64_H

#include "tools/lib/cursor.h"
#include "uapi/4map6.h"

/* One that is absent is all zero, so memcmp() compares two of these. */
struct m46_prefix64 {
	struct m46_prefix6 asm_prefix, ssm_prefix, unicast;
};

static inline bool m46_prefix64_empty(const struct m46_prefix64 *set)
{
	return !set->asm_prefix.len && !set->ssm_prefix.len && !set->unicast.len;
}

/* Of a multicast prefix. */
unsigned int m46_prefix64_scope(const struct m46_prefix6 *prefix);
bool m46_prefix64_is_ssm(const struct m46_prefix6 *prefix);

/* Each returns NULL, or what is wrong. First, for a prefix that is present. */
const char *m46_prefix64_check_multicast(const struct m46_prefix6 *prefix); /* of either range */
const char *m46_prefix64_check_asm(const struct m46_prefix6 *prefix);
const char *m46_prefix64_check_ssm(const struct m46_prefix6 *prefix);
const char *m46_prefix64_check_unicast(const struct m46_prefix6 *prefix);
/* All that are present, and that SSM has its unicast prefix. An empty set passes. */
const char *m46_prefix64_check(const struct m46_prefix64 *set);
/* Reads the option's value, and checks it. */
const char *m46_prefix64_read(struct m46_cur value, struct m46_prefix64 *set);

/* Whether two options have multicast prefixes of one scope, so that a client discards both. */
bool m46_prefix64_clash(const struct m46_prefix64 *a, const struct m46_prefix64 *b);

/* Writes the whole option, for a set that has passed its check. */
void m46_prefix64_put(struct m46_buf *buf, const struct m46_prefix64 *set);

#endif /* M46_LIB_DHCP6_PREFIX64_H */
