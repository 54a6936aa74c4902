// SPDX-License-Identifier: GPL-2.0-or-later
/* The multicast table, and what makes a sound entry of it. */
#include "core/table/lookup.h"
#include "core/vif/multicast.h"

#define SCOPE_LOCAL 3
#define SCOPE_ORGANIZATION 8
#define SCOPE_GLOBAL 14

static struct m46_mroute **bucket(struct m46_mroutes *all, __be32 source, __be32 group)
{
	__u64 key = (__u64)m46_ntohl(source) << 32 | m46_ntohl(group);

	return &all->buckets[m46_hash(key + all->seed, all->seed) % M46_MROUTE_BUCKETS];
}

struct m46_mroute *m46_mroute_find(struct m46_mroutes *all, __be32 source, __be32 group)
{
	struct m46_mroute **first = bucket(all, source, group), *mroute = m46_read(*first);

	while (mroute && (mroute->source != source || mroute->group != group))
		mroute = m46_read(mroute->next);
	return mroute;
}

void m46_mroute_link(struct m46_mroutes *all, struct m46_mroute *mroute)
{
	struct m46_mroute **first = bucket(all, mroute->tree->source, mroute->tree->group);

	mroute->source = mroute->tree->source;
	mroute->group = mroute->tree->group;
	mroute->next = *first;
	m46_publish(*first, mroute);
}

void m46_mroute_unlink(struct m46_mroutes *all, struct m46_mroute *mroute)
{
	struct m46_mroute **at = bucket(all, mroute->source, mroute->group);

	while (*at != mroute)
		at = &(*at)->next;
	m46_publish(*at, mroute->next);
}

/* The RFC gives the rest of 239/8 no IPv6 scope: its bounds are the operator's to draw. */
__u32 m46_group_scope(__be32 group)
{
	__u32 addr = m46_ntohl(group);

	if (M46_IN(addr, 224, 0, 0, 24))
		return M46_SCOPE_LINK;
	if (M46_IN(addr, 239, 255, 0, 16))
		return SCOPE_LOCAL;
	return M46_IN(addr, 239, 192, 0, 14) ? SCOPE_ORGANIZATION : SCOPE_GLOBAL;
}

static bool is_bad_source6(const __be32 *addr)
{
	return m46_addr6_is_set(addr) && m46_addr6_is_illegal(m46_u128_load(addr));
}

static const char *check_key(__be32 source, __be32 group)
{
	if (!m46_addr4_is_multicast(group))
		return "the group must be in 224.0.0.0/4";
	if (m46_group_scope(group) == M46_SCOPE_LINK)
		return "a group in 224.0.0.0/24 never leaves its link";
	if (source && m46_addr4_is_illegal(m46_ntohl(source)))
		return "the source must be a unicast address that routers forward";
	if (!source && m46_ntohl(group) >> 24 == 232)
		return "a group in 232.0.0.0/8 needs a source (RFC 4607)";
	return NULL;
}

const char *m46_tree_check(const struct m46_tree *tree)
{
	const char *why = check_key(tree->source, tree->group);

	if (why)
		return why;
	if (is_bad_source6(tree->send[0]) || is_bad_source6(tree->send[1]) ||
	    is_bad_source6(tree->accept))
		return "source-tree, rp-tree and accept must be unicast addresses that routers forward";
	if (m46_addr6_is_set(tree->send[0]) && (!tree->source || tree->send[0][3] != tree->source))
		return "source-tree must end in the source";
	if (!m46_addr6_is_set(tree->group6) && !m46_addr6_is_set(tree->send[0]) &&
	    !m46_addr6_is_set(tree->send[1]) && !m46_addr6_is_set(tree->accept))
		return NULL;
	if (!m46_addr6_is_multicast(tree->group6) || tree->group6[3] != tree->group)
		return "group6 must be a multicast address that ends in the group (RFC 8114 section 5.2)";
	if (m46_addr6_scope(tree->group6) <= M46_SCOPE_LINK)
		return "group6 must have a scope wider than a link";
	return NULL;
}
