// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Telling the fast path when one route lookup may serve many flows (bpf/nexthop.h):
 * for an egress with one plain route and no longer one inside it, and for the IPv4
 * routes that share a gateway. Everything else is looked up by flow.
 */
#include <bpf/bpf.h>
#include <time.h>

#include "tools/4map6d/fib/internal.h"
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
} vias[M46_VIAS];

void m46_nexthop_forbid_sharing(enum m46_no_sharing reason, bool on)
{
	uint32_t no_sharing = m46_dp.kernel->no_sharing;

	m46_publish(m46_dp.kernel->no_sharing, on ? no_sharing | reason : no_sharing & ~reason);
}

/* An index is never reused, since leaves and cache entries hold it. With none left, it is 0. */
static uint32_t via_index(const struct via *want, struct m46_via shared)
{
	uint32_t hash = m46_hop_tag(want->oif + want->mtu, want->gateway);

	for (uint32_t probe = 0; probe < VIA_PROBES; probe++) {
		uint32_t id = 1 + (hash + probe) % (M46_VIAS - 1);

		if (!vias[id].oif && !vias[id].mtu) {
			vias[id] = *want;
			m46_dp.kernel->vias[id] = shared;
		}
		if (!memcmp(&vias[id], want, sizeof(*want)))
			return id;
	}
	return 0;
}

uint32_t m46_nexthop_via(const struct m46_route4 *route)
{
	struct via want = { .oif = route->hop.oif };
	uint32_t tag;

	if (route->mtu)
		return via_index(&(struct via){ .mtu = route->mtu },
				 (struct m46_via){ .mtu = route->mtu });
	if (!route->plain || want.oif == m46_vif_index())
		return 0;
	memcpy(want.gateway, route->hop.addr.bytes, sizeof(want.gateway));
	tag = want.gateway[0] ? m46_hop_tag(want.oif, want.gateway) : 0;
	return via_index(&want, (struct m46_via){ .ifindex = want.oif, .tag = tag });
}

void m46_nexthop_group_follow(uint32_t id, const struct m46_prefix6 *member)
{
	static uint32_t generation;
	struct m46_nexthop_group *group = &m46_dp.kernel->nexthop_groups[id];
	struct m46_route route;
	bool uniform;

	m46_route6_ask(member, &route);
	uniform = m46_route_has_one_gateway(&route);
	m46_publish(group->mtu, route.mtu);
	if (!uniform || !group->serial)
		m46_publish(group->serial, uniform ? ++generation : 0);
}

void m46_nexthop_group_invalidate(uint32_t id)
{
	m46_publish(m46_dp.kernel->nexthop_groups[id].serial, 0);
}

static void follow(uint32_t index, const struct m46_reach *reach)
{
	m46_publish(m46_dp.kernel->mtus[index], reach->mtu);
	m46_mapping_mark(m46_mapping_at(&m46_dp.table.view, index), M46_MAPPING_UNIFORM,
			 reach->uniform);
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
