/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The TC hook: converts what arrives on a link, and redirects it to the next hop. */
#ifndef M46_BPF_TC_H
#define M46_BPF_TC_H

#include <linux/if_packet.h>

#include "bpf/count.h"
#include "bpf/skb.h"

SUBPROG(m46_tc_plan4, struct __sk_buff *skb, struct packet *pkt)
{
	return pkt ? plan_ip4(skb, false, pkt, skb_frame(skb, pkt, false)) : M46_PASS_UNCOMMON;
}

SUBPROG(m46_tc_plan6, struct __sk_buff *skb, struct packet *pkt)
{
	return pkt ? plan_ip6(skb, false, pkt, skb_frame(skb, pkt, false)) : M46_PASS_UNCOMMON;
}

/* Carries out a plan that gave @why. Sets pkt->out and pkt->out_flags. */
SUBPROG(m46_tc_send, struct __sk_buff *skb, struct packet *pkt, __u32 why)
{
	const struct m46_nexthop_entry *hop;
	enum m46_reason failed;
	bool segment;

	if (!pkt)
		return M46_PASS_UNCOMMON;
	failed = find_next_hop(skb, M46_KEY_TC, pkt, leaves_as_ip6(why), &hop);
	if (m46_unlikely(failed))
		return failed;
	pkt->out = hop->ifindex;
	pkt->out_flags = hop->flags;
	segment = pkt->out_flags & M46_DEV_MISLED && skb_may_mislead(skb, pkt, why);
	if (m46_unlikely(!(pkt->out_flags & M46_DEV_TC_OUT)))
		return M46_PASS_DEVICE;
	/* The kernel finds that route as if for its own packet, and the segmenter finds none. */
	if (m46_unlikely(pkt->out_flags & M46_DEV_NEEDS_DST) &&
	    (segment || m46_read(m46_shared.kernel.no_sharing) & M46_NO_SHARING_POLICY))
		return M46_PASS_DEVICE;
	why = skb_convert(skb, pkt, why, &segment);
	if (m46_unlikely(!is_converted(why)))
		return (int)why;
	if (m46_unlikely(!skb_set_mac_header(skb, pkt, hop->ethernet, leaves_as_ip6(why))))
		return M46_DROP_NO_BUFFER;
	if (m46_unlikely(segment))
		skb_detour(skb, pkt, pkt->out);
	return (int)why;
}

m46_inline enum m46_reason tc_convert(struct __sk_buff *skb, struct packet *pkt)
{
	const struct m46_dev *dev = m46_dev_find(&m46_shared.kernel, skb->ifindex);
	enum m46_reason why = M46_PASS_NOT_OURS;

	if (m46_unlikely(!dev || dev->receiver != skb->ifindex || skb->pkt_type != PACKET_HOST ||
			 skb->vlan_present))
		return why;
	packet_arrives(pkt, dev);
	pkt->mac_len = pkt->dev_flags & M46_DEV_NO_MAC ? 0 : ETH_HLEN;
	skb_prepare(skb, pkt);
	if (skb->protocol == ethertype(false))
		why = m46_tc_plan4(skb, pkt);
	else if (skb->protocol == ethertype(true))
		why = m46_tc_plan6(skb, pkt);
	return is_converted(why) ? m46_tc_send(skb, pkt, why) : why;
}

SEC("tc")
int m46_tc(struct __sk_buff *skb);

int m46_tc(struct __sk_buff *skb)
{
	struct packet *pkt = packet_get();
	struct m46_counters *cpu = element(&m46_counters, M46_KEY_TC);
	enum m46_reason why;

	if (m46_unlikely(!cpu || !pkt))
		return TC_ACT_UNSPEC;
	packet_start(pkt, cpu);
	why = tc_convert(skb, pkt);
	packet_end(cpu, pkt, why, skb_segments(skb, pkt));
	if (!(pkt->dev_flags & M46_DEV_XDP_IN))
		count_on_link(cpu, pkt->counts, why);
	if (!is_converted(why))
		return is_drop(why) ? TC_ACT_SHOT : TC_ACT_UNSPEC;
	if (m46_unlikely(pkt->out_flags & M46_DEV_NEEDS_DST))
		return (int)bpf_redirect_neigh(pkt->out, NULL, 0, 0);
	return (int)bpf_redirect(pkt->out, 0);
}

#endif /* M46_BPF_TC_H */
