// SPDX-License-Identifier: GPL-2.0-or-later
/* Numbering the sets of gateways. A router has few, however many routes it has. */
#include <stdlib.h>

#include "core/base.h"
#include "tools/4map6d/base/hashset.h"
#include "tools/4map6d/kernel/hop_sets.h"

#define PROBES 64

static struct m46_hop_set *sets[M46_HOP_SETS];

const struct m46_hop_set *m46_hop_set_at(uint16_t number)
{
	return sets[number];
}

static int by_bytes(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct m46_weighted_hop));
}

static uint16_t intern(const struct m46_weighted_hop *hops, uint32_t count)
{
	size_t size = count * sizeof(*hops);
	uint32_t hash = m46_hash_bytes(m46_hash_seed(), hops, size);

	for (uint32_t probe = 0; probe < PROBES; probe++) {
		uint16_t number = 1 + (hash + probe) % (M46_HOP_SETS - 1);

		if (!sets[number]) {
			sets[number] = malloc(sizeof(*sets[number]) + size);
			if (!sets[number])
				return 0;
			sets[number]->count = count;
			memcpy(sets[number]->hops, hops, size);
		}
		if (sets[number]->count == count && !memcmp(sets[number]->hops, hops, size))
			return number;
	}
	return 0;
}

uint16_t m46_hop_set_number(const struct m46_route *route)
{
	struct m46_weighted_hop hops[M46_HOP_SET_MAX];
	struct m46_nh found[M46_HOP_SET_MAX];
	uint32_t count;

	if (route->rtm->rtm_type != RTN_UNICAST || route->rtm->rtm_src_len || route->rtm->rtm_tos ||
	    route->enters_vif || route->encap)
		return 0;
	/* Only the kernel's buckets can keep the flows in place. */
	if (route->object && route->object->resilient)
		return 0;
	count = m46_route_hops(route, found, ARRAY_SIZE(found));
	if (!count || count > ARRAY_SIZE(found))
		return 0;
	for (uint32_t i = 0; i < count; i++) {
		if (!found[i].gateway.addr.len)
			return 0;
		hops[i] = (struct m46_weighted_hop){ found[i].gateway,
						     count > 1 ? found[i].weight : 1 };
	}
	qsort(hops, count, sizeof(*hops), by_bytes);
	return intern(hops, count);
}
