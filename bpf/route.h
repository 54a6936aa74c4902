/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The routing that the link hooks do in the kernel's stead: whether the packet would
 * have gone to the VIF, and where it would have gone from there. In doubt they
 * pass it up, which is always right.
 */
#ifndef M46_BPF_ROUTE_H
#define M46_BPF_ROUTE_H

#include "bpf/abi/packed.h"
#include "bpf/nexthop.h"
#include "bpf/softwire.h"
#include "bpf/sum.h"
#include "uapi/4map6_multicast.h"

#define PROTO_PIM 103

/* Would the kernel route an address with these two leaves to the VIF? */
m46_inline bool routed_to_vif(__u32 rule, __u32 native)
{
	if (m46_unlikely(native & (M46_NATIVE_VIF | M46_NATIVE_LOCAL)))
		return native & M46_NATIVE_VIF;
	if (m46_read(m46_shared.kernel.routes) != M46_ROUTES_EXACT || !m46_leaf_is_remote(rule))
		return false;
	return m46_leaf_depth(native) < m46_leaf_depth(rule) + !!(native & M46_NATIVE_WEAK);
}

/* The link that @fib is routed out of, or 0. */
m46_inline __u32 route_device(void *ctx, struct bpf_fib_lookup *fib)
{
	long ret = bpf_fib_lookup(ctx, fib, sizeof(*fib), 0);

	return ret == BPF_FIB_LKUP_RET_SUCCESS || ret == BPF_FIB_LKUP_RET_NO_NEIGH ? fib->ifindex :
										     0;
}

/* The link that leads back to @saddr, if the mirror of the kernel's routes knows it; or 0. */
SUBPROG(m46_bpf_reverse, __be32 saddr)
{
	__u32 native = native_lookup_near(saddr), ifindex = via_at(native_via(native))->ifindex;

	return ifindex && !routed_to_vif(m46_rule_lookup(VIEW, m46_ntohl(saddr)), native) ?
		       (int)ifindex :
		       0;
}

/* The same from the kernel. Neither calls the other, so their frames do not add up. */
m46_inline int reverse_device(void *ctx, __u32 ifindex, __be32 saddr, __be32 daddr)
{
	struct scratch *scratch = scratch_get();

	if (!scratch)
		return 0;
	fib_params_ip4(&scratch->fib, ifindex, daddr, saddr);
	return (int)route_device(ctx, &scratch->fib);
}

SUBPROG(m46_xdp_reverse, struct xdp_md *ctx, __u32 ifindex, __be32 saddr, __be32 daddr)
{
	return reverse_device(ctx, ifindex, saddr, daddr);
}

SUBPROG(m46_tc_reverse, struct __sk_buff *skb, __u32 ifindex, __be32 saddr, __be32 daddr)
{
	return reverse_device(skb, ifindex, saddr, daddr);
}

m46_inline bool source_accepted(void *ctx, bool xdp, struct packet *pkt, const struct m46_ip4 *ip)
{
	__u32 back;

	if (m46_unlikely(is_own_address(ip->saddr)))
		return false;
	if (m46_likely(!(pkt->dev_flags & M46_DEV_RP_FILTER)))
		return true;
	back = pkt->trusts_via4 ? m46_bpf_reverse(ip->saddr) : 0;
	if (!back)
		back = xdp ? m46_xdp_reverse(ctx, pkt->ifindex, ip->saddr, ip->daddr) :
			     m46_tc_reverse(ctx, pkt->ifindex, ip->saddr, ip->daddr);
	return pkt->dev_flags & M46_DEV_RP_STRICT ? back == pkt->ifindex : back;
}

/* m46_rule_lookup(), by the packed table. */
m46_inline __u32 destination_leaf(struct packet *pkt, __u32 addr)
{
	__u32 mapping = m46_bindings_mapping(VIEW);

	if (m46_unlikely(mapping)) {
		pkt->plan.bound = m46_bound(VIEW, addr);
		if (pkt->plan.bound)
			return m46_bound_leaf(mapping);
	}
	return m46_packed_lookup(VIEW, m46_shared.kernel.packed, addr);
}

m46_inline enum m46_reason plan_ip4(void *ctx, bool xdp, struct packet *pkt, struct m46_frame frame)
{
	const struct m46_ip4 *ip = frame.ip;
	enum m46_reason why;
	__u32 rule;

	if (m46_unlikely(!M46_HOLDS(&frame, ip, sizeof(*ip))))
		return M46_PASS_NOT_OURS;
	rule = destination_leaf(pkt, m46_ntohl(ip->daddr));
	if (m46_unlikely(!m46_leaf_is_remote(rule)))
		return M46_PASS_NOT_OURS;
	if (!frame.on_vif && m46_unlikely(!(pkt->dev_flags & M46_DEV_TAKE4) ||
					  !routed_to_vif(rule, native_lookup(ip->daddr)) ||
					  !source_accepted(ctx, xdp, pkt, ip)))
		return M46_PASS_NATIVE;
	pkt->plan.mapping = m46_leaf_mapping(rule);
	why = m46_plan_ingress(VIEW, &frame, rule, &pkt->plan);
	pkt->flow = flow_hash(ip, pkt->plan.ports);
	return why;
}

/* Would the kernel take this source from the VIF? */
m46_inline bool vif_source_accepted(__be32 saddr)
{
	if (m46_likely(!m46_read(m46_shared.state.config.rp_filter)))
		return !is_own_address(saddr);
	return routed_to_vif(m46_rule_lookup_rarely(VIEW, m46_ntohl(saddr)), native_lookup(saddr));
}

/* While a monitor listens, the VIF gets a few of our drops: it drops them too, and shows them. */
SUBPROG(m46_bpf_drop, __u32 why)
{
	__s8 *left = &m46_shared.kernel.samples[why % M46_SAMPLE_SLOTS];
	__s8 count = m46_read(*left);

	if (m46_likely(count <= 0) || dry_run_counters())
		return true;
	*left = count - 1;
	return false;
}

/* 4map6-pim has a local route for this address. Without one, the VIF drops the packet. */
m46_inline bool is_for_agent(const struct m46_ip6 *ip)
{
	return ip->next == PROTO_PIM && ip->daddr[3] == m46_htonl(M46_AGENT_ADDR4);
}

m46_inline bool is_for_aftr(const struct m46_ip6 *ip)
{
	return m46_u128_equal(m46_u128_load(ip->daddr),
			      m46_u128_load(m46_shared.kernel.aftr_address));
}

/* Would the kernel route the packet at @at, for a mapping of ours, to the VIF? */
m46_inline bool kernel_routes_to_vif(void *ctx, bool xdp, __u32 ifindex, __u32 at)
{
	struct scratch *scratch = scratch_get();

	if (!scratch || load_octets(ctx, xdp, at, scratch->chunk, sizeof(struct m46_ip6)))
		return false;
	fib_params_ip6(&scratch->fib, ifindex, (const void *)scratch->chunk);
	return route_device(ctx, &scratch->fib) == m46_read(m46_shared.kernel.vif);
}

SUBPROG(m46_xdp_to_vif, struct xdp_md *ctx, __u32 ifindex, __u32 at)
{
	return kernel_routes_to_vif(ctx, true, ifindex, at);
}

SUBPROG(m46_tc_to_vif, struct __sk_buff *skb, __u32 ifindex, __u32 at)
{
	return kernel_routes_to_vif(skb, false, ifindex, at);
}

m46_inline bool reaches_vif(void *ctx, bool xdp, struct packet *pkt, __u32 near)
{
	if (m46_unlikely(!(pkt->dev_flags & M46_DEV_TAKE6)))
		return false;
	if (m46_likely(m46_read(m46_mapping_at(VIEW, near)->flags) & M46_MAPPING_EXCLUSIVE))
		return true;
	return xdp ? m46_xdp_to_vif(ctx, pkt->ifindex, pkt->mac_len) :
		     m46_tc_to_vif(ctx, pkt->ifindex, pkt->mac_len);
}

m46_inline enum m46_reason plan_ip6(void *ctx, bool xdp, struct packet *pkt, struct m46_frame frame)
{
	const struct m46_ip6 *ip = frame.ip;
	enum m46_reason why;
	__u32 index;

	if (m46_unlikely(!M46_HOLDS(&frame, ip, sizeof(*ip))))
		return M46_PASS_NOT_OURS;
	index = m46_egress_find(VIEW, m46_u128_load(ip->daddr));
	if (m46_unlikely(!index))
		return M46_PASS_NOT_OURS;
	if (!frame.on_vif && !reaches_vif(ctx, xdp, pkt, index))
		return M46_PASS_NATIVE;
	why = m46_plan_egress(VIEW, &frame, index, pkt->serial, &pkt->plan);
	if (m46_unlikely(is_drop(why))) {
		return is_for_agent(ip) || is_for_aftr(ip) || !m46_bpf_drop(why) ?
			       M46_PASS_UNCOMMON :
			       why;
	}
	if (!frame.on_vif &&
	    m46_unlikely(is_converted(why) && !vif_source_accepted(pkt->plan.ip4.saddr)))
		return M46_PASS_NATIVE;
	return why;
}

#endif /* M46_BPF_ROUTE_H */
