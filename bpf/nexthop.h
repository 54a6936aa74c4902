/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The next-hop cache. The kernel's FIB lookup costs more than all the rest,
 * so each CPU keeps its results for a few ticks: that bounds how late a change
 * of route or neighbour is followed, with a daemon or without.
 *
 * An entry serves one flow, so ECMP spreads flows as the kernel would. It is shared by a
 * whole egress, a next-hop group of B4s, or all that is behind one IPv4 gateway, only while a
 * running daemon knows that the kernel routes all of it alike.
 */
#ifndef M46_BPF_NEXTHOP_H
#define M46_BPF_NEXTHOP_H

#include "bpf/packet.h"

#define ANY_GATEWAY 1
#define IP4_MIN_MTU 552 /* the least that the kernel learns for a path */

/* The daemon's socket leaves the map when the daemon dies, however it dies. */
m46_inline bool cache_may_be_shared(struct m46_counters *cpu, __u32 now)
{
	if (m46_unlikely(now - cpu->checked_at >= m46_shared.kernel.cache_ticks)) {
		void *sock = element(&m46_lifeline, 0);

		cpu->daemon_alive = sock != NULL;
		cpu->checked_at = now;
		if (sock)
			bpf_sk_release(sock);
	}
	return cpu->daemon_alive && !m46_read(m46_shared.kernel.no_sharing);
}

m46_inline const struct m46_via *via_at(__u32 native)
{
	return &m46_shared.kernel.vias[native >> M46_NATIVE_VIA_SHIFT & (M46_VIAS - 1)];
}

/* What the mirror says of a native route's next hop, or NULL. */
m46_inline const struct m46_via *via_of(bool may_share, __u32 native)
{
	const struct m46_via *via = via_at(native);

	return may_share && via->ifindex ? via : NULL;
}

m46_inline bool goes_to_b4(const struct packet *pkt)
{
	return m46_built_with(M46_FEATURE_SOFTWIRES) && pkt->plan.nexthop_group;
}

m46_inline const struct m46_nexthop_group *group_of(const struct packet *pkt)
{
	return &m46_shared.kernel.nexthop_groups[pkt->plan.nexthop_group % M46_NEXTHOP_GROUPS];
}

/* bpf_fib_lookup() heeds a route's own MTU only if it is locked. The VIF's path always does. */
m46_inline bool exceeds_route_mtu(const struct packet *pkt, bool ip6)
{
	__u32 mtu;

	if (goes_to_b4(pkt)) {
		mtu = m46_read(group_of(pkt)->mtu);
	} else if (ip6) {
		mtu = m46_read(m46_shared.kernel.mtus[pkt->plan.mapping % M46_MAPPINGS]);
	} else {
		const struct m46_via *via = via_at(native_lookup_near(pkt->plan.ip4.daddr));

		mtu = via->ifindex ? 0 : via->mtu;
	}
	return mtu && pkt->plan.wire_len > mtu;
}

m46_inline struct hop_key key_of(__u64 a, __u64 b)
{
	__u64 tag = m46_hash64(a, b);

	return (struct hop_key){ tag, tag >> 32, 0 };
}

/* A mapping's index spreads egresses over the slots better than any hash. */
m46_inline struct hop_key key_ip6(const struct packet *pkt, __u32 mapping)
{
	const struct m46_mapping *to = m46_mapping_at(VIEW, mapping);
	const __u64 *words = (const void *)&pkt->plan.ip6;
	const struct m46_ip6 *ip = &pkt->plan.ip6;
	__u64 seed = m46_shared.state.seed;

	if (m46_likely(pkt->may_share && m46_read(to->flags) & M46_MAPPING_UNIFORM))
		return (struct hop_key){ m46_hash64(to->prefix.hi + seed, to->prefix.lo + to->len),
					 mapping, ANY_GATEWAY };
	if (pkt->may_share && goes_to_b4(pkt)) {
		__u64 serial = m46_read(group_of(pkt)->serial);

		if (serial)
			return (struct hop_key){ serial << 32, pkt->plan.nexthop_group,
						 ANY_GATEWAY };
	}
	seed = m46_hash64(m46_hash64(words[1] + seed, words[2]) + words[3], words[4]);
	return key_of(seed + ip->next, (__u64)ip->flow << 32 | pkt->plan.ports);
}

m46_inline struct hop_key key_ip4(const struct packet *pkt)
{
	const struct m46_ip4 *ip = &pkt->plan.ip4;
	__u32 native = native_lookup_near(ip->daddr);
	const struct m46_via *via = via_of(pkt->may_share, native);
	__u64 seed = m46_shared.state.seed;

	if (via && via->tag) {
		__u32 id = native >> M46_NATIVE_VIA_SHIFT & (M46_VIAS - 1);

		return (struct hop_key){ id, -id, via->tag };
	}
	if (via) /* on the link */
		return key_of(seed, ip->daddr);
	return key_of(((__u64)ip->saddr << 32 | ip->daddr) + seed,
		      (__u64)pkt->plan.ports << 32 | 1 << 16 | ip->tos << 8 | ip->proto);
}

m46_inline struct m46_counters *dry_run_counters(void)
{
	struct m46_counters *cpu = element(&m46_counters, M46_KEY_VIF);

	return cpu && cpu->dry_run ? cpu : NULL;
}

/* Nothing else tells the kernel that the neighbour is in use. The write is rare. */
m46_inline void mark_hop_used(const struct bpf_fib_lookup *fib, __u32 tag)
{
	struct m46_counters *own = dry_run_counters();
	struct m46_hop *hop = own ? &own->dry_run_hop : &m46_shared.kernel.hops[tag % M46_HOPS];

	if (m46_read(hop->tag) == tag)
		return;
	hop->ifindex = fib->ifindex;
	hop->family = fib->family;
	__builtin_memcpy(hop->addr, fib->ipv6_dst, sizeof(hop->addr));
	hop->tag = tag;
}

/* Routes the planned packet as if it came from the VIF. Gives BPF_FIB_LKUP_RET_*. */
m46_inline long fib_lookup(void *ctx, const struct packet *pkt, bool ip6,
			   struct bpf_fib_lookup *fib)
{
	const struct m46_plan *plan = &pkt->plan;
	__u32 vif = m46_read(m46_shared.kernel.vif);

	if (ip6) {
		fib_params_ip6(fib, vif, &plan->ip6);
	} else {
		fib_params_ip4(fib, vif, plan->ip4.saddr, plan->ip4.daddr);
		fib->tos = plan->ip4.tos;
		fib->l4_protocol = plan->ip4.proto;
	}
	if (fib->l4_protocol != M46_PROTO_IPIP)
		__builtin_memcpy(&fib->sport, &plan->ports, sizeof(plan->ports));
	fib->tot_len = plan->wire_len;
	return bpf_fib_lookup(ctx, fib, sizeof(*fib), 0);
}

/* The daemon may be behind the kernel; one packet's route must not then become everyone's. */
m46_inline bool route_fits_key(const struct packet *pkt, __u32 ifindex, struct hop_key key,
			       __u32 tag)
{
	if (key.via == ANY_GATEWAY)
		return tag != m46_hop_tag(ifindex, pkt->plan.ip6.daddr);
	return !key.via || key.via == tag;
}

/* Follows a VLAN down to its port. The inner tag is met first, and is sent last. */
m46_inline void entry_set_link(struct m46_nexthop_entry *entry, const struct m46_dev *dev)
{
	const struct m46_dev *outer =
		dev->tags > 1 ? m46_dev_find(&m46_shared.kernel, dev->parent) : dev;

	entry->flags = m46_read(dev->flags);
	entry->ifindex = dev->ifindex;
	entry->tags = dev->tags;
	if (!outer) {
		entry->flags &= ~(M46_DEV_XDP_OUT | M46_DEV_XDP_JUMBO);
		return;
	}
	entry->port = outer->parent ?: outer->ifindex;
	entry->ethernet[3] = outer->tag;
	entry->ethernet[4] = dev->tag;
}

/* What a link hook makes of the lookup's result. */
m46_inline enum m46_reason entry_set_hop(struct m46_nexthop_entry *entry,
					 const struct bpf_fib_lookup *fib, long ret)
{
	const struct m46_dev *out;

	if (m46_unlikely(fib->ifindex == m46_read(m46_shared.kernel.vif) ||
			 (ret && ret != BPF_FIB_LKUP_RET_NO_NEIGH)))
		return M46_PASS_NO_ROUTE;
	out = m46_dev_find(&m46_shared.kernel, fib->ifindex);
	if (m46_unlikely(!out))
		return M46_PASS_DEVICE;
	if (m46_unlikely(ret && !(out->flags & (M46_DEV_NO_MAC | M46_DEV_NEEDS_DST))))
		return M46_PASS_NEIGHBOUR;
	entry_set_link(entry, out);
	for (int i = 0; i < 3; i++) {
		((__u16 *)entry->ethernet)[i] = ((const __u16 *)fib->dmac)[i];
		((__u16 *)entry->ethernet)[3 + i] = ((const __u16 *)fib->smac)[i];
	}
	if (!ret)
		mark_hop_used(fib, m46_hop_tag(fib->ifindex, fib->ipv6_dst));
	return M46_OK;
}

/* @on_vif, the entry only says that the packet is not too big. The kernel sees to the rest. */
m46_inline enum m46_reason cache_fill(void *ctx, struct packet *pkt, bool ip6, bool on_vif)
{
	struct m46_nexthop_entry *entry =
		element(&m46_answers, pkt->key.slot % M46_NEXTHOP_ENTRIES);
	struct scratch *scratch = scratch_get();
	struct bpf_fib_lookup *fib;
	enum m46_reason why;
	long ret;

	if (m46_unlikely(!entry || !scratch))
		return M46_PASS_UNCOMMON;
	fib = &scratch->fib;
	ret = fib_lookup(ctx, pkt, ip6, fib);
	if (m46_unlikely(ret == BPF_FIB_LKUP_RET_FRAG_NEEDED || exceeds_route_mtu(pkt, ip6)))
		return M46_PASS_MTU;
	if (on_vif)
		why = ret < 0 || ret == BPF_FIB_LKUP_RET_FWD_DISABLED ? M46_PASS_NO_ROUTE : M46_OK;
	else
		why = entry_set_hop(entry, fib, ret);
	if (why)
		return why;
	entry->tag = pkt->key.tag;
	if (!route_fits_key(pkt, fib->ifindex, pkt->key,
			    m46_hop_tag(fib->ifindex, fib->ipv6_dst)) ||
	    dry_run_counters())
		entry->tag = 0;
	entry->filled_at = pkt->now;
	/* The kernel tells the MTU only to a packet that is too big. */
	entry->max_len = pkt->plan.wire_len;
	/* A tunnel notes a narrow path for each destination, so big packets must each ask. */
	if (!on_vif && entry->flags & M46_DEV_NEEDS_DST)
		entry->max_len = ip6 ? M46_IP6_MIN_MTU : IP4_MIN_MTU;
	return M46_OK;
}

SUBPROG(m46_xdp_cache_fill, struct xdp_md *ctx, struct packet *pkt, int ip6)
{
	return pkt ? cache_fill(ctx, pkt, ip6, false) : M46_PASS_UNCOMMON;
}

SUBPROG(m46_tc_cache_fill, struct __sk_buff *skb, struct packet *pkt, int ip6)
{
	return pkt ? cache_fill(skb, pkt, ip6, false) : M46_PASS_UNCOMMON;
}

SUBPROG(m46_vif_cache_fill, struct __sk_buff *skb, struct packet *pkt, int ip6)
{
	return pkt ? cache_fill(skb, pkt, ip6, true) : M46_PASS_UNCOMMON;
}

m46_inline struct hop_key next_hop_key(const struct packet *pkt, bool ip6)
{
	return ip6 ? key_ip6(pkt, pkt->plan.mapping) : key_ip4(pkt);
}

m46_inline const struct m46_nexthop_entry *cache_slot(struct hop_key key)
{
	return element(&m46_answers, key.slot % M46_NEXTHOP_ENTRIES);
}

m46_inline bool cache_serves(const struct m46_nexthop_entry *entry, const struct packet *pkt,
			     struct hop_key key)
{
	return entry->tag == key.tag && pkt->plan.wire_len <= entry->max_len &&
	       pkt->now - entry->filled_at < m46_shared.kernel.cache_ticks;
}

/* Sets @hop for the planned packet. @hook is a constant. */
m46_inline enum m46_reason find_next_hop(void *ctx, enum m46_hook_key hook, struct packet *pkt,
					 bool ip6, const struct m46_nexthop_entry **hop)
{
	struct hop_key key = next_hop_key(pkt, ip6);

	if (hook == M46_KEY_VIF) {
		key.tag = ~key.tag;
		key.slot += M46_NEXTHOP_ENTRIES / 2;
	}
	*hop = cache_slot(key);
	if (m46_unlikely(!*hop || pkt->plan.wire_len > M46_IP_MAX))
		return M46_PASS_MTU;
	if (m46_likely(cache_serves(*hop, pkt, key)))
		return M46_OK;
	pkt->key = key;
	if (hook == M46_KEY_XDP)
		return m46_xdp_cache_fill(ctx, pkt, ip6);
	return hook == M46_KEY_TC ? m46_tc_cache_fill(ctx, pkt, ip6) :
				    m46_vif_cache_fill(ctx, pkt, ip6);
}

#endif /* M46_BPF_NEXTHOP_H */
