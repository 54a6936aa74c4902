/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The VIF's multicast table: a hash of (S,G) and (*,G) entries. One writer changes it while
 * packets read it without locks. The host allocates, and frees what it has taken out only
 * after a grace period.
 */
#ifndef M46_CORE_VIF_MULTICAST_H
#define M46_CORE_VIF_MULTICAST_H

#include "core/base.h"
#include "uapi/4map6_multicast.h"

#define M46_MROUTE_BUCKETS (1U << 16)

/* A group's packets mostly come on one CPU, so a shared counter costs little. */
#ifdef __KERNEL__
#include <linux/atomic.h>

struct m46_count {
	atomic64_t value;
};

#define m46_count_add(count, n) atomic64_add(n, &(count)->value)
#define m46_count_read(count) ((__u64)atomic64_read(&(count)->value))
#else
struct m46_count {
	__u64 value;
};

#define m46_count_add(count, n) __atomic_fetch_add(&(count)->value, n, __ATOMIC_RELAXED)
#define m46_count_read(count) __atomic_load_n(&(count)->value, __ATOMIC_RELAXED)
#endif

struct m46_mroute {
	struct m46_mroute *next;
	__be32 group, source;
	struct m46_tree *tree; /* replaced whole, by m46_publish() */
	struct m46_count packets, octets;
};

struct m46_mroutes {
	__u64 seed;
	struct m46_mroute *buckets[M46_MROUTE_BUCKETS];
};

/* The entry with just this key; a @source of 0 is (*,G). */
struct m46_mroute *m46_mroute_find(struct m46_mroutes *all, __be32 source, __be32 group);
/* @mroute has its tree, whose key is not in the table. */
void m46_mroute_link(struct m46_mroutes *all, struct m46_mroute *mroute);
void m46_mroute_unlink(struct m46_mroutes *all, struct m46_mroute *mroute);

/* NULL, or what is wrong with it. */
const char *m46_tree_check(const struct m46_tree *tree);

/* The widest IPv6 scope that keeps a group within its own: RFC 2365 section 8. */
__u32 m46_group_scope(__be32 group);

static inline bool m46_addr4_is_multicast(__be32 addr)
{
	return m46_ntohl(addr) >> 28 == 0xe;
}

static inline bool m46_addr6_is_multicast(const __be32 *addr)
{
	return m46_ntohl(addr[0]) >> 24 == 0xff;
}

static inline __u32 m46_addr6_scope(const __be32 *group)
{
	return m46_ntohl(group[0]) >> 16 & 0xf;
}

static inline bool m46_addr6_is_set(const __be32 *addr)
{
	return addr[0] || addr[1] || addr[2] || addr[3];
}

#define M46_SCOPE_LINK 2

#endif /* M46_CORE_VIF_MULTICAST_H */
