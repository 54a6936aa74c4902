// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The kernel's other IPv4 routes, in a trie beside the rules. With it the fast path leaves
 * alone what the kernel would not route to the VIF.
 */
#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/kernel/routes4.h"

/* The VIF gets the traffic only if its route is strictly the best. */
static uint32_t value_of(const struct m46_route4 *list)
{
	uint64_t best_vif = UINT64_MAX, best_other = UINT64_MAX;
	const struct m46_route4 *narrowest = NULL;
	uint32_t via = UINT32_MAX; /* while all agree; the kernel may fall back on any of them */

	for (const struct m46_route4 *route = list; route; route = route->next) {
		uint64_t *best = route->feeds_vif ? &best_vif : &best_other;
		uint32_t metric = route->tos || route->table == RT_TABLE_LOCAL ? 0 : route->metric;
		uint32_t own_via;

		if (!m46_route4_forwards(route))
			continue;
		if (route->local)
			return M46_NATIVE_LOCAL;
		if (metric < *best)
			*best = metric;
		own_via = m46_nexthop_via(route);
		via = via == UINT32_MAX || via == own_via ? own_via : 0;
		if (route->mtu && (!narrowest || route->mtu < narrowest->mtu))
			narrowest = route;
	}
	if (best_vif < best_other)
		return M46_NATIVE_VIF;
	if (narrowest)
		via = m46_nexthop_via(narrowest);
	return via << M46_NATIVE_VIA_SHIFT | (best_other > M46_ROUTE_METRIC ? M46_NATIVE_WEAK : 0);
}

/* Most routers have few routes of their own, and then a packet need not touch the large root. */
static void summarise(struct m46_prefix4 prefix)
{
	uint32_t addr = m46_ntohl(prefix.addr);

	for (uint32_t top = addr >> 24; top <= (addr | ~m46_mask4(prefix.len)) >> 24; top++) {
		const uint32_t *slots = &m46_dp.kernel->native[top << 8];
		bool uniform = !memcmp(slots, slots + 1, 255 * sizeof(*slots));

		m46_publish(m46_dp.kernel->native_top[top], uniform ? slots[0] : M46_CHUNK);
	}
}

/* A bit is never cleared: one too many only costs its packets a lookup. */
static void note_own(struct m46_prefix4 prefix)
{
	uint32_t addr = m46_ntohl(prefix.addr), *words = m46_dp.kernel->maybe_own;

	if (addr >> 24 == 127 && prefix.len >= 8)
		return;
	for (uint32_t low = addr & 0xffff; low <= ((addr | ~m46_mask4(prefix.len)) & 0xffff); low++)
		m46_publish(words[low / 32], words[low / 32] | 1U << low % 32);
}

static int set(struct m46_prefix4 prefix, const struct m46_route4 *routes)
{
	uint32_t value = value_of(routes);
	int err;

	if (value & M46_NATIVE_LOCAL)
		note_own(prefix);
	err = m46_trie_insert(&m46_dp.table, m46_dp.kernel->native, prefix, value);
	summarise(prefix);
	return err;
}

static void unset(struct m46_prefix4 prefix, uint8_t cover_len, const struct m46_route4 *cover)
{
	m46_trie_remove(&m46_dp.table, m46_dp.kernel->native, prefix,
			cover ? m46_leaf(cover_len, value_of(cover)) : 0);
	summarise(prefix);
}

static void trust(bool current)
{
	m46_nexthop_forbid_sharing(M46_NO_SHARING_SCAN, !current);
}

int m46_native_start(struct m46_req *req)
{
	static const struct m46_routes4_copy copy = { set, unset, trust };

	return m46_routes4_start(&copy, req);
}

const char *m46_native_trouble(void)
{
	if (!m46_routes4_complete())
		return "the kernel's own routes do not fit beside the rules; raise table-size";
	return NULL;
}
