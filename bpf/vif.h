/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The VIF hook: converts what the kernel has routed to the TUN device, and leaves the result on its
 * ingress for the kernel to route on. shuttle.h says how the packets get here.
 */
#ifndef M46_BPF_VIF_H
#define M46_BPF_VIF_H

#include "bpf/count.h"
#include "bpf/skb.h"

SUBPROG(m46_vif_plan4, struct __sk_buff *skb, struct packet *pkt)
{
	return pkt ? plan_ip4(skb, false, pkt, skb_frame(skb, pkt, true)) : M46_PASS_UNCOMMON;
}

SUBPROG(m46_vif_plan6, struct __sk_buff *skb, struct packet *pkt)
{
	return pkt ? plan_ip6(skb, false, pkt, skb_frame(skb, pkt, true)) : M46_PASS_UNCOMMON;
}

m46_inline bool is_for_router(const struct m46_plan *plan)
{
	return native_lookup(plan->ip4.daddr) & M46_NATIVE_LOCAL;
}

/* Would the full path ask for the route's MTU, to refuse or split the packet? */
m46_inline bool may_be_too_big(const struct m46_plan *plan, enum m46_reason why)
{
	if (leaves_as_ip6(why))
		return plan->wire_len > M46_IP6_MIN_MTU;
	return why == M46_TRANSLATED_6TO4 && m46_ip4_has_df(&plan->ip4) && !is_for_router(plan);
}

/* Carries out a plan that gave @why. Sets pkt->out if it must go by the segmenter. */
SUBPROG(m46_vif_send, struct __sk_buff *skb, struct packet *pkt, __u32 why)
{
	const struct m46_nexthop_entry *hop;
	enum m46_reason failed = M46_OK;
	const __u32 no_macs[3] = {};
	bool segment;

	if (!pkt)
		return M46_PASS_UNCOMMON;
	if (may_be_too_big(&pkt->plan, why))
		failed = find_next_hop(skb, M46_KEY_VIF, pkt, leaves_as_ip6(why), &hop);
	if (m46_unlikely(failed))
		return failed;
	pkt->out = 0;
	/* NAT or a routing rule may send it to any link. */
	segment = m46_read(m46_shared.kernel.misled) && skb_may_mislead(skb, pkt, why);
	why = skb_convert(skb, pkt, why, &segment);
	if (m46_unlikely(!is_converted(why)))
		return (int)why;
	skb->mark = 0;
	skb->tc_index = 0;
	if (m46_likely(!segment))
		return (int)why;
	skb_detour(skb, pkt, skb->ifindex | SHUTTLE_TO_INGRESS);
	return skb_set_mac_header(skb, pkt, no_macs, false) ? (int)why : M46_DROP_NO_BUFFER;
}

SEC("tc")
int m46_vif(struct __sk_buff *skb);

int m46_vif(struct __sk_buff *skb)
{
	struct packet *pkt;
	struct m46_counters *cpu;
	enum m46_reason why;

	/* A test run comes from no link, and has a MAC header. */
	if (skb->tc_index != SHUTTLE_OFFERED && skb->ingress_ifindex)
		return TC_ACT_UNSPEC;
	cpu = element(&m46_counters, M46_KEY_VIF);
	pkt = packet_get();
	if (m46_unlikely(!cpu || !pkt))
		return TC_ACT_UNSPEC;
	packet_start(pkt, cpu);
	pkt->mac_len = skb->ingress_ifindex ? 0 : ETH_HLEN;
	skb_prepare(skb, pkt);
	if (skb->protocol == ethertype(false))
		why = m46_vif_plan4(skb, pkt);
	else
		why = m46_vif_plan6(skb, pkt);
	if (m46_likely(is_converted(why)))
		why = m46_vif_send(skb, pkt, why);
	packet_end(cpu, pkt, why, skb_segments(skb, pkt));
	if (!is_converted(why))
		return is_drop(why) ? TC_ACT_SHOT : TC_ACT_UNSPEC;
	return m46_unlikely(pkt->out) ? (int)bpf_redirect(pkt->out, 0) : TC_ACT_OK;
}

#endif /* M46_BPF_VIF_H */
