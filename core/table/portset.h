/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The ports that one of several users of an IPv4 address has: RFC 7597 section 5.1. */
#ifndef M46_CORE_TABLE_PORTSET_H
#define M46_CORE_TABLE_PORTSET_H

#include "core/base.h"

/* A port is a number in host order, or one of these. */
#define M46_NO_PORT 0x10000U	/* the packet has none */
#define M46_LATER_PORT 0x20000U /* it is in another fragment */

struct m46_ports {
	__u32 src, dst;
};

/* With @len 0 it is the whole address: every port, and every protocol that has none. */
struct m46_portset {
	__u16 psid;
	__u8 offset;
	__u8 len; /* with @offset, 16 at most */
};

/* The bits that follow the PSID in a port. */
m46_inline __u32 m46_portset_shift(struct m46_portset set)
{
	return (16U - set.offset - set.len) & 31;
}

/* The PSID that has @port among the sets shaped like @set, or -1 if none has. */
m46_inline int m46_port_psid(struct m46_portset set, __u32 port)
{
	if (!set.len)
		return 0;
	if (port >= M46_NO_PORT || (set.offset && !(port >> ((16U - set.offset) & 31))))
		return -1;
	return (int)(port >> m46_portset_shift(set) & ((1U << (set.len & 31)) - 1));
}

m46_inline bool m46_portset_has(struct m46_portset set, __u32 port)
{
	return m46_port_psid(set, port) == set.psid;
}

/* A set is this many ranges, each of m46_portset_range_len() ports. */
m46_inline __u32 m46_portset_ranges(struct m46_portset set)
{
	return set.len && set.offset ? (1U << set.offset) - 1 : 1;
}

m46_inline __u32 m46_portset_range_len(struct m46_portset set)
{
	return set.len ? 1U << m46_portset_shift(set) : 65536;
}

/* The first port of range @index, from 0. */
m46_inline __u32 m46_portset_range(struct m46_portset set, __u32 index)
{
	if (!set.len)
		return 0;
	return (index + !!set.offset) << (16 - set.offset) | (__u32)set.psid
								     << m46_portset_shift(set);
}

#endif /* M46_CORE_TABLE_PORTSET_H */
