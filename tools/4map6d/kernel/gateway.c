// SPDX-License-Identifier: GPL-2.0-or-later
/* Shared copies of gateways: a million routes have only a few. */
#include <search.h>
#include <stdlib.h>

#include "tools/4map6d/kernel/gateway.h"

struct shared {
	struct m46_gateway gateway; /* first, so that a gateway is a key to the tree */
	uint32_t refs;
};

static void *tree;

static int order(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct m46_gateway));
}

struct m46_gateway *m46_gateway_get(const struct m46_gateway *like)
{
	struct shared **node = tfind(like, &tree, order), *shared;

	if (node) {
		(*node)->refs++;
		return &(*node)->gateway;
	}
	shared = malloc(sizeof(*shared));
	if (!shared)
		return NULL;
	*shared = (struct shared){ *like, 1 };
	if (tsearch(shared, &tree, order))
		return &shared->gateway;
	free(shared);
	return NULL;
}

void m46_gateway_put(struct m46_gateway *gateway)
{
	struct shared *shared = (struct shared *)gateway;

	if (!shared || --shared->refs)
		return;
	tdelete(shared, &tree, order);
	free(shared);
}
