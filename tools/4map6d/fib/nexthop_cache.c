// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Telling the fast path where routes lead, so that one route lookup may serve many flows
 * (bpf/nexthop.h). Whatever has no via is looked up by flow.
 */
#include <bpf/bpf.h>
#include <time.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/kernel/hop_sets.h"
#include "tools/4map6d/kernel/ip_rules.h"
#include "tools/4map6d/kernel/reach.h"
#include "tools/4map6d/kernel/routes4.h"
#include "tools/4map6d/kernel/routes6.h"

#define LIFETIME_NS 32000000
#define VIA_PROBES 16

static struct via {
	uint32_t oif;
	uint32_t mtu;
	uint32_t gateway[4];
	bool ip6; /* the routes' family, since a link's MTU may depend on it */
	uint8_t zero[3];
} vias[M46_VIAS];

/* For each set of gateways and family: 0 until it is known, then the via plus one. */
static uint16_t set_vias[M46_HOP_SETS][2];

void m46_nexthop_forbid_sharing(enum m46_no_sharing reason, bool on)
{
	uint32_t no_sharing = m46_dp.kernel->no_sharing;

	m46_publish(m46_dp.kernel->no_sharing, on ? no_sharing | reason : no_sharing & ~reason);
}

/* An index is never reused, since leaves and cache entries hold it. With none left, it is 0. */
static uint32_t via_of(const struct m46_gateway *hop, uint32_t mtu, bool ip6)
{
	struct via want = { .oif = hop->oif, .mtu = mtu, .ip6 = ip6 };
	uint32_t tag;

	if (!hop->oif && !mtu)
		return 0;
	memcpy(want.gateway, hop->addr.bytes, sizeof(want.gateway));
	tag = m46_hop_tag(want.oif, want.gateway);
	for (uint32_t probe = 0; probe < VIA_PROBES; probe++) {
		uint32_t id = 1 + (tag + mtu + probe) % (M46_VIAS - 1);

		if (!vias[id].oif && !vias[id].mtu) {
			vias[id] = want;
			m46_dp.kernel->vias[id] =
				(struct m46_via){ want.oif, hop->addr.len ? tag : 0, mtu };
		}
		if (!memcmp(&vias[id], &want, sizeof(want)))
			return id;
	}
	return 0;
}

/* Each next hop gets one run of slots, as in the kernel (RFC 2992). */
static uint32_t spread_over(const struct m46_hop_set *set, bool ip6)
{
	static uint32_t used;
	uint32_t total = 0, sum = 0, slot = 0;

	for (uint32_t i = 0; i < set->count; i++)
		total += set->hops[i].weight;
	for (uint32_t i = 0; i < set->count; i++) {
		uint32_t via = via_of(&set->hops[i].gateway, 0, ip6);

		if (!via || used == M46_SPREADS ||
		    set->hops[i].weight * M46_SPREAD_LEAST_SHARE < total)
			return 0;
		sum += set->hops[i].weight;
		while (slot < (sum * M46_SPREAD_SLOTS + total / 2) / total)
			m46_dp.kernel->spreads[used].vias[slot++] = via;
		m46_neighbour_resolve(&set->hops[i].gateway);
	}
	return M46_VIAS + used++;
}

static uint32_t via_of_set(uint16_t number, uint32_t mtu, bool ip6)
{
	const struct m46_hop_set *set = m46_hop_set_at(number);

	if (set && set->count == 1)
		return via_of(&set->hops[0].gateway, mtu, ip6);
	if (!set || mtu)
		return via_of(&(struct m46_gateway){}, mtu, ip6);
	if (!set_vias[number][ip6])
		set_vias[number][ip6] = spread_over(set, ip6) + 1;
	return set_vias[number][ip6] - 1;
}

uint32_t m46_nexthop_via(const struct m46_route4 *route)
{
	if (route->mtu || !route->plain || route->hop.oif == m46_vif_index())
		return via_of_set(route->mtu ? 0 : route->hop_set, route->mtu, false);
	return via_of(&route->hop, 0, false);
}

void m46_nexthop_group_follow(uint32_t id, const struct m46_prefix6 *member)
{
	struct m46_route route;

	m46_route6_ask(member, &route);
	m46_publish(m46_dp.kernel->b4_vias[id], via_of_set(route.hop_set, route.mtu, true));
}

void m46_nexthop_group_invalidate(uint32_t id)
{
	uint32_t via = m46_dp.kernel->b4_vias[id];

	m46_publish(m46_dp.kernel->b4_vias[id],
		    via_of_set(0, via < M46_VIAS ? vias[via].mtu : 0, true));
}

static void follow(uint32_t index, const struct m46_reach *reach)
{
	m46_publish(m46_dp.kernel->egress_vias[index],
		    via_of_set(reach->hop_set, reach->mtu, true));
}

/* EAMs are many and small, so they are not worth tracking. */
static bool is_tracked(enum m46_kind kind)
{
	return kind != M46_KIND_EAM;
}

int m46_nexthop_track(uint32_t index)
{
	struct m46_target target = m46_leaf_target(&m46_dp.table.view, index);
	const struct m46_reach *reach =
		is_tracked(target.kind) ? m46_reach_hold(&target.prefix) : &(struct m46_reach){};

	if (!reach)
		return -ENOMEM;
	follow(index, reach);
	return 0;
}

void m46_nexthop_untrack(uint32_t index)
{
	struct m46_target target = m46_leaf_target(&m46_dp.table.view, index);

	if (is_tracked(target.kind))
		m46_reach_release(&target.prefix);
}

void m46_nexthop_reach_changed(const struct m46_reach *reach)
{
#define KIND(name, ...) M46_KIND_##name,
	static const enum m46_kind kinds[] = { M46_RULE_KINDS(KIND) };

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		struct m46_target target = { .prefix = reach->prefix, .kind = kinds[i] };
		uint32_t index =
			is_tracked(kinds[i]) ? m46_mapping_find(&m46_dp.table, &target) : 0;

		if (index)
			follow(index, reach);
	}
}

void m46_nexthop_follow_ip_rules(void)
{
	m46_nexthop_forbid_sharing(M46_NO_SHARING_POLICY, !m46_ip_rules_default());
}

/* The socket carries nothing, and is never closed: its end is the daemon's. */
static int hold_lifeline(void)
{
	uint32_t key = 0;
	uint64_t value;
	int pair[2];

	if (m46_map_fd(M46_MAP_LIFELINE) < 0)
		return 0;
	if (socketpair(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0, pair))
		return -errno;
	value = pair[0];
	return bpf_map_update_elem(m46_map_fd(M46_MAP_LIFELINE), &key, &value, BPF_ANY);
}

int m46_nexthop_cache_start(struct m46_req *req)
{
	int err = hold_lifeline();
	struct timespec tick;

	if (err)
		m46_log("the fast path will look up a route for each flow: %s", strerror(-err));
	clock_getres(CLOCK_MONOTONIC_COARSE, &tick);
	m46_dp.kernel->cache_ticks = m46_max(LIFETIME_NS / tick.tv_nsec, 1);
	m46_nexthop_follow_ip_rules();
	return 0;
}
