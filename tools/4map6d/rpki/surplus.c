// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The caches' pairs for a block that has its full share of mapping prefixes. They authorize
 * nothing, and are only remembered until the block has room.
 */
#include <errno.h>
#include <search.h>
#include <stdlib.h>

#include "tools/4map6d/rpki/grants.h"
#include "tools/lib/alloc.h"

struct surplus {
	struct m46_prefix4 block;
	struct m46_grant grant;
};

static void *tree;

static int by_block(const void *a, const void *b)
{
	return memcmp(a, b, offsetof(struct m46_prefix4, len) + 1);
}

static int compare(const void *a, const void *b)
{
	const struct m46_grant *left = &((const struct surplus *)a)->grant;
	const struct m46_grant *right = &((const struct surplus *)b)->grant;

	return by_block(a, b) ?:
		       memcmp(&left->mapping_prefix, &right->mapping_prefix, offsetof(struct m46_prefix6, pad)) ?:
		       (int)left->source - (int)right->source;
}

static struct m46_grant *grant_at(struct surplus *const *node)
{
	return node ? &(*node)->grant : NULL;
}

int m46_surplus_add(struct m46_prefix4 block, struct m46_grant grant)
{
	struct surplus *surplus = malloc(sizeof(*surplus));

	if (!surplus)
		return -ENOMEM;
	*surplus = (struct surplus){ block, grant };
	if (tsearch(surplus, &tree, compare))
		return 0;
	free(surplus);
	return -ENOMEM;
}

struct m46_grant *m46_surplus_find(struct m46_prefix4 block, struct m46_grant grant)
{
	return grant_at(tfind(&(struct surplus){ block, grant }, &tree, compare));
}

struct m46_grant *m46_surplus_any(struct m46_prefix4 block)
{
	return grant_at(tfind(&block, &tree, by_block));
}

void m46_surplus_del(struct m46_grant *grant)
{
	struct surplus *surplus = m46_container_of(grant, struct surplus, grant);

	tdelete(surplus, &tree, compare);
	free(surplus);
}
