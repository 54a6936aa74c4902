/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The next-hop cache. The kernel's FIB lookup costs more than all the rest,
 * so each CPU keeps its results for a few ticks: that bounds how late a change
 * of route or neighbour is followed, with a daemon or without.
 *
 * An entry serves one flow, and ECMP then spreads flows as the kernel would. But while a daemon
 * runs, it tells the via of most routes, and one entry serves all that goes to that gateway. Under
 * ECMP the flow's hash then picks the via, and a new flow needs no lookup.
 */
#ifndef M46_BPF_NEXTHOP_H
#define M46_BPF_NEXTHOP_H

#include "bpf/packet.h"

#define SALTS 512	/* so many made-up flows all miss a share of 1 in 32 once in ten million */
#define IP4_MIN_MTU 552 /* the least that the kernel learns for a path */

/* The daemon's socket leaves the map when the daemon dies, however it dies. */
m46_inline bool daemon_runs(struct m46_counters *cpu, __u32 now)
{
	if (m46_unlikely(now - cpu->checked_at >= m46_shared.kernel.cache_ticks)) {
		void *sock = element(&m46_lifeline, 0);

		cpu->daemon_alive = sock != NULL;
		cpu->checked_at = now;
		if (sock)
			bpf_sk_release(sock);
	}
	return cpu->daemon_alive;
}

m46_inline __u32 native_via(__u32 native)
{
	return native >> M46_NATIVE_VIA_SHIFT & (2 * M46_VIAS - 1);
}

m46_inline __u32 egress_via(__u32 mapping)
{
	return m46_read(m46_shared.kernel.egress_vias[mapping % M46_MAPPINGS]);
}

m46_inline __u32 b4_via(__u32 nexthop_group)
{
	return m46_read(m46_shared.kernel.b4_vias[nexthop_group % M46_NEXTHOP_GROUPS]);
}

/* That of a spread is all zeros. */
m46_inline const struct m46_via *via_at(__u32 via)
{
	__u64 index = via;

	barrier_var(index);
	return &m46_shared.kernel.vias[index < M46_VIAS ? index : 0];
}

/* Of a packet in its IPv4 form. @ports is zero unless it is unfragmented TCP or UDP. */
m46_inline __u32 flow_hash(const struct m46_ip4 *ip, __be32 ports)
{
	/* As the hash's second word, neighbouring ports would barely move its top bits. */
	__u64 rest = ((__u64)ports << 8 | ip->proto) * 0x9e3779b97f4a7c15ULL;

	return m46_hash(((__u64)ip->saddr << 32 | ip->daddr) + m46_shared.state.seed + rest, 0);
}

m46_inline __u32 spread_member(__u32 via, __u32 flow)
{
	return m46_read(m46_shared.kernel.spreads[via % M46_SPREADS].vias[flow >> 24]);
}

m46_inline __u32 route_via(const struct m46_plan *plan, bool ip6)
{
	if (!ip6)
		return native_via(native_lookup_near(plan->ip4.daddr));
	if (m46_built_with(M46_FEATURE_SOFTWIRES) && plan->nexthop_group)
		return b4_via(plan->nexthop_group);
	return egress_via(plan->mapping);
}

/* bpf_fib_lookup() heeds a route's own MTU only if it is locked. The full path always does. */
m46_inline bool exceeds_route_mtu(const struct m46_plan *plan, bool ip6)
{
	__u32 mtu = via_at(route_via(plan, ip6))->mtu;

	return mtu && plan->wire_len > mtu;
}

m46_inline struct hop_key hashed_key(__u64 tag, __u32 hash)
{
	return (struct hop_key){ tag, M46_VIAS + hash % M46_NEXTHOP_HASHED };
}

/* For an IPv4 host on one of our links. */
m46_inline struct hop_key host_key(__be32 addr)
{
	return hashed_key((__u64)addr << 32, m46_ntohl(addr) * 0x9e3779b1 >> 20);
}

m46_inline struct hop_key flow_key(const struct m46_plan *plan, bool ip6)
{
	const __u64 *words = (const void *)&plan->ip6;
	const struct m46_ip4 *ip = &plan->ip4;
	__u64 tag = m46_shared.state.seed;

	if (ip6) {
		tag = m46_hash64(m46_hash64(words[1] + tag, words[2]) + words[3], words[4]);
		tag = m46_hash64(tag + plan->ip6.next, (__u64)plan->ip6.flow << 32 | plan->ports);
	} else {
		tag = m46_hash64(((__u64)ip->saddr << 32 | ip->daddr) + tag,
				 (__u64)plan->ports << 32 | 1 << 16 | ip->tos << 8 | ip->proto);
	}
	return hashed_key(tag, tag >> 32);
}

m46_inline struct m46_counters *dry_run_counters(void)
{
	struct m46_counters *cpu = element(&m46_counters, M46_KEY_VIF);

	return cpu && cpu->dry_run ? cpu : NULL;
}

/* Nothing else tells the kernel that the neighbour is in use. The write is rare. */
m46_inline void mark_hop_used(const struct bpf_fib_lookup *fib, bool unresolved)
{
	__u32 tag = m46_hop_tag(fib->ifindex, fib->ipv6_dst);
	struct m46_counters *own = dry_run_counters();
	struct m46_hop *hop = own ? &own->dry_run_hop : &m46_shared.kernel.hops[tag % M46_HOPS];

	if (m46_read(hop->tag) == tag)
		return;
	hop->ifindex = fib->ifindex;
	hop->family = fib->family;
	__builtin_memcpy(hop->addr, fib->ipv6_dst, sizeof(hop->addr));
	hop->unresolved = unresolved;
	hop->tag = tag;
}

/* Routes the planned packet, of @len octets, as if from the VIF. Gives BPF_FIB_LKUP_RET_*. */
m46_inline long fib_lookup(void *ctx, const struct packet *pkt, bool ip6, __u32 len,
			   struct bpf_fib_lookup *fib)
{
	const struct m46_plan *plan = &pkt->plan;
	__u32 vif = m46_read(m46_shared.kernel.vif), salt = pkt->key.salt;

	if (ip6) {
		fib_params_ip6(fib, vif, &plan->ip6);
	} else {
		fib_params_ip4(fib, vif, plan->ip4.saddr, plan->ip4.daddr);
		fib->tos = plan->ip4.tos;
		fib->l4_protocol = plan->ip4.proto;
	}
	if (fib->l4_protocol != M46_PROTO_IPIP)
		__builtin_memcpy(&fib->sport, &plan->ports, sizeof(plan->ports));
	if (salt) { /* the kernel's hash may leave out either */
		*(ip6 ? &fib->ipv6_src[3] : &fib->ipv4_src) ^= m46_htonl(salt);
		fib->sport ^= salt;
	}
	fib->tot_len = len;
	return bpf_fib_lookup(ctx, fib, sizeof(*fib), 0);
}

m46_inline bool leads_to(const struct bpf_fib_lookup *fib, long ret, __u32 gateway)
{
	return (!ret || ret == BPF_FIB_LKUP_RET_NO_NEIGH) &&
	       m46_hop_tag(fib->ifindex, fib->ipv6_dst) == gateway;
}

m46_inline bool salt_fits(void *ctx, const struct packet *pkt, bool ip6)
{
	struct scratch *scratch = scratch_get();

	return scratch && leads_to(&scratch->fib, fib_lookup(ctx, pkt, ip6, 1, &scratch->fib),
				   pkt->key.gateway);
}

SUBPROG(m46_xdp_salt_fits, struct xdp_md *ctx, struct packet *pkt, int ip6)
{
	return pkt && salt_fits(ctx, pkt, ip6);
}

SUBPROG(m46_tc_salt_fits, struct __sk_buff *skb, struct packet *pkt, int ip6)
{
	return pkt && salt_fits(skb, pkt, ip6);
}

/*
 * A program cannot ask for a neighbour, only for a route. So to learn of one next hop of several,
 * it varies the flow until the kernel picks that one. Sets pkt->key.salt.
 */
m46_inline bool find_salt(void *ctx, bool xdp, struct packet *pkt, bool ip6)
{
	for (__u32 salt = 0; salt < SALTS; salt++) {
		pkt->key.salt = salt;
		if (xdp ? m46_xdp_salt_fits(ctx, pkt, ip6) : m46_tc_salt_fits(ctx, pkt, ip6))
			return true;
	}
	return false;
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
		mark_hop_used(fib, false);
	return M46_OK;
}

/* @on_vif, the entry only says that the packet is not too big. The kernel sees to the rest. */
m46_inline enum m46_reason cache_fill(void *ctx, struct packet *pkt, bool ip6, bool on_vif)
{
	struct m46_nexthop_entry *entry = element(&m46_answers, pkt->key.slot);
	struct scratch *scratch = scratch_get();
	struct bpf_fib_lookup *fib;
	enum m46_reason why;
	long ret;

	if (m46_unlikely(!entry || !scratch))
		return M46_PASS_UNCOMMON;
	fib = &scratch->fib;
	ret = fib_lookup(ctx, pkt, ip6, pkt->plan.wire_len, fib);
	if (m46_unlikely(ret == BPF_FIB_LKUP_RET_FRAG_NEEDED || exceeds_route_mtu(&pkt->plan, ip6)))
		return M46_PASS_MTU;
	if (on_vif)
		why = ret < 0 || ret == BPF_FIB_LKUP_RET_FWD_DISABLED ? M46_PASS_NO_ROUTE : M46_OK;
	else
		why = entry_set_hop(entry, fib, ret);
	if (why == M46_PASS_NEIGHBOUR && pkt->key.gateway)
		mark_hop_used(fib, true);
	if (why)
		return why;
	entry->tag = pkt->key.tag;
	/* If the daemon is behind the kernel, one packet's route must not become everyone's. */
	if ((pkt->key.gateway && !leads_to(fib, ret, pkt->key.gateway)) || dry_run_counters())
		entry->tag = 0;
	entry->filled_at = pkt->now;
	/* The kernel tells the MTU only to a packet that is too big. */
	entry->max_len = pkt->plan.wire_len;
	/* A tunnel notes a narrow path for each destination, so big packets must each ask. */
	if (!on_vif && entry->flags & M46_DEV_NEEDS_DST)
		entry->max_len = ip6 ? M46_IP6_MIN_MTU : IP4_MIN_MTU;
	entry->xdp_len = !on_vif && entry->flags & M46_DEV_XDP_OUT ? entry->max_len : 0;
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

SUBPROG(m46_xdp_find_salt, struct xdp_md *ctx, struct packet *pkt, int ip6)
{
	return pkt && find_salt(ctx, true, pkt, ip6);
}

SUBPROG(m46_tc_find_salt, struct __sk_buff *skb, struct packet *pkt, int ip6)
{
	return pkt && find_salt(skb, false, pkt, ip6);
}

m46_inline bool is_fresh(const struct m46_nexthop_entry *entry, __u64 tag, __u32 now)
{
	return entry->tag == tag && now - entry->filled_at < m46_shared.kernel.cache_ticks;
}

/* Sets @hop by pkt->key. @hook is a constant. With @spread, it may give M46_PASS_NOT_OURS. */
m46_inline enum m46_reason cache_get(void *ctx, enum m46_hook_key hook, struct packet *pkt,
				     bool ip6, bool spread, const struct m46_nexthop_entry **hop)
{
	struct m46_nexthop_entry *entry = element(&m46_answers, pkt->key.slot);
	bool fresh;

	if (m46_unlikely(!entry || pkt->plan.wire_len > M46_IP_MAX))
		return M46_PASS_MTU;
	*hop = entry;
	fresh = is_fresh(entry, pkt->key.tag, pkt->now);
	if (m46_likely(fresh && pkt->plan.wire_len <= entry->max_len))
		return M46_OK;
	if (spread) {
		if (fresh && !entry->max_len)
			return M46_PASS_NOT_OURS;
		if (hook == M46_KEY_XDP ? !m46_xdp_find_salt(ctx, pkt, ip6) :
					  !m46_tc_find_salt(ctx, pkt, ip6)) {
			*entry = (struct m46_nexthop_entry){ pkt->key.tag, .filled_at = pkt->now };
			return M46_PASS_NOT_OURS;
		}
	}
	if (hook == M46_KEY_XDP)
		return m46_xdp_cache_fill(ctx, pkt, ip6);
	return hook == M46_KEY_TC ? m46_tc_cache_fill(ctx, pkt, ip6) :
				    m46_vif_cache_fill(ctx, pkt, ip6);
}

/* Sets @hop for the planned packet. */
m46_inline enum m46_reason find_next_hop(void *ctx, enum m46_hook_key hook, struct packet *pkt,
					 bool ip6, const struct m46_nexthop_entry **hop)
{
	const struct m46_plan *plan = &pkt->plan;
	__u32 id = (ip6 ? pkt->trusts_via6 : pkt->trusts_via4) ? route_via(plan, ip6) : 0;
	bool spread = id >= M46_VIAS;
	const struct m46_via *via;
	enum m46_reason why;

	if (spread)
		id = spread_member(id, ip6 ? pkt->flow : flow_hash(&plan->ip4, plan->ports));
	via = via_at(id);
	if (via->tag && hook != M46_KEY_VIF) {
		pkt->key = (struct hop_key){ id, id, via->tag };
		why = cache_get(ctx, hook, pkt, ip6, spread, hop);
		/* The kernel has stopped using that next hop, and the daemon is yet to hear. */
		if (m46_likely(why != M46_PASS_NOT_OURS))
			return why;
		via = via_at(0);
	}
	if (via->tag)
		pkt->key = hashed_key(id, id);
	else
		pkt->key = via->ifindex ? host_key(plan->ip4.daddr) : flow_key(plan, ip6);
	if (hook == M46_KEY_VIF)
		pkt->key = hashed_key(~pkt->key.tag, ~pkt->key.slot);
	return cache_get(ctx, hook, pkt, ip6, false, hop);
}

#endif /* M46_BPF_NEXTHOP_H */
