/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The TC hook: carries out a plan on a socket buffer. The kernel's helpers keep GSO
 * and a pending or received checksum right, so every write goes through them.
 */
#ifndef M46_BPF_TC_H
#define M46_BPF_TC_H

#include <linux/if_packet.h>
#include <linux/pkt_cls.h>

#include "bpf/route.h"

/* The most that a plan reads: both IP headers, TCP, and its first option. */
#define HEADERS_MAX (sizeof(struct m46_ip6) + sizeof(struct m46_ip4) + sizeof(struct m46_tcp) + 4)

#define tc_data(skb) packet_pointer(skb, struct __sk_buff, data)
#define tc_end(skb) packet_pointer(skb, struct __sk_buff, data_end)

m46_inline __u32 tc_mac_len(const struct packet *pkt)
{
	return pkt->dev_flags & M46_DEV_NO_MAC ? 0 : ETH_HLEN;
}

/* Makes the headers' room, and changes the buffer's protocol. A failure here changes nothing. */
m46_inline long tc_resize(struct __sk_buff *skb, enum m46_reason why)
{
	if (why == M46_ENCAPSULATED)
		return bpf_skb_adjust_room(skb, sizeof(struct m46_ip6), BPF_ADJ_ROOM_MAC,
					   BPF_F_ADJ_ROOM_ENCAP_L3_IPV6 | BPF_F_ADJ_ROOM_FIXED_GSO);
	return bpf_skb_change_proto(skb, m46_htons(leaves_as_ip6(why) ? ETH_P_IPV6 : ETH_P_IP), 0);
}

m46_inline long tc_store(struct __sk_buff *skb, __u32 at, const void *from, __u32 len)
{
	return bpf_skb_store_bytes(skb, at, from, len, BPF_F_RECOMPUTE_CSUM);
}

/* Few packets have one, and inline it would deepen the stack under every plan. */
SUBPROG(m46_tc_fix_field, struct __sk_buff *skb, const struct m46_fix *fix, __u32 l4_at)
{
	return !fix ||
	       bpf_l4_csum_replace(skb, l4_at + fix->check_at, fix->field_old, fix->field_new,
				   sizeof(__u16)) ||
	       bpf_skb_store_bytes(skb, l4_at + fix->field_at, &fix->field_new, sizeof(__u16), 0);
}

m46_inline long tc_fix(struct __sk_buff *skb, const struct m46_plan *plan, __u32 l4_at)
{
	const struct m46_fix *fix = &plan->fix;
	bool udp = fix->check_at == offsetof(struct m46_udp, check);
	__u32 check_at = l4_at + fix->check_at;

	if (!fix->check_at)
		return 0;
	/* In a UDP tunnel the unfinished checksum may be an inner one, and this one whole. */
	if (udp && !plan->looks_unfinished) {
		__u16 check = m46_fix_check(fix, plan->check, false);

		return tc_store(skb, check_at, &check, sizeof(check));
	}
	if (bpf_l4_csum_replace(skb, check_at, 0, fix->pseudo_delta,
				BPF_F_PSEUDO_HDR | (udp ? BPF_F_MARK_MANGLED_0 : 0)))
		return -1;
	return fix->field_old != fix->field_new && m46_tc_fix_field(skb, fix, l4_at);
}

m46_inline long tc_write(struct __sk_buff *skb, const struct packet *pkt, enum m46_reason why)
{
	const struct m46_plan *plan = &pkt->plan;
	__u32 at = tc_mac_len(pkt);
	__u16 eth[ETH_HLEN / 2];

	/* Linux 6.1 has no flag for decapsulation: the change of protocol took half the header. */
	if (why == M46_DECAPSULATED &&
	    bpf_skb_adjust_room(skb, -(int)sizeof(plan->ip4), BPF_ADJ_ROOM_MAC,
				BPF_F_ADJ_ROOM_FIXED_GSO))
		return -1;
	if (leaves_as_ip6(why)) {
		if (tc_store(skb, at, &plan->ip6, sizeof(plan->ip6)))
			return -1;
		at += sizeof(plan->ip6);
	}
	if (why != M46_TRANSLATED_4TO6) {
		if (tc_store(skb, at, &plan->ip4, sizeof(plan->ip4)))
			return -1;
		at += sizeof(plan->ip4);
	}
	if (tc_fix(skb, plan, at) || (!tc_mac_len(pkt) && bpf_skb_change_head(skb, ETH_HLEN, 0)))
		return -1;
	/* The redirect takes it off again for a link that has none. */
	fill_ethernet((struct ethhdr *)eth, pkt, leaves_as_ip6(why));
	return bpf_skb_store_bytes(skb, 0, eth, sizeof(eth), 0);
}

/* No helper takes away a buffer's mark of encapsulation, which would mislead a card's offloads. */
m46_inline bool tc_would_mislead(struct __sk_buff *skb, const struct packet *pkt,
				 enum m46_reason why)
{
	return why == M46_DECAPSULATED && (skb->gso_size || pkt->plan.looks_unfinished) &&
	       !(pkt->hop.flags & M46_DEV_SOFTWARE);
}

m46_inline struct m46_frame tc_frame(struct __sk_buff *skb, const struct packet *pkt)
{
	return (struct m46_frame){ tc_data(skb) + tc_mac_len(pkt), tc_end(skb), pkt->len,
				   skb->gso_size };
}

SUBPROG(m46_tc_to_vif, struct __sk_buff *skb, struct packet *pkt)
{
	return pkt && kernel_routes_to_vif(skb, pkt, tc_frame(skb, pkt));
}

SUBPROG(m46_tc_plan4, struct __sk_buff *skb, struct packet *pkt)
{
	return pkt ? plan_ip4(skb, false, pkt, tc_frame(skb, pkt)) : M46_PASS_UNCOMMON;
}

SUBPROG(m46_tc_plan6, struct __sk_buff *skb, struct packet *pkt)
{
	return pkt ? plan_ip6(skb, false, pkt, tc_frame(skb, pkt)) : M46_PASS_UNCOMMON;
}

SUBPROG(m46_tc_route, struct __sk_buff *skb, struct packet *pkt, int ip6)
{
	return pkt ? find_next_hop(skb, pkt, ip6, M46_DEV_TC_OUT) : M46_PASS_UNCOMMON;
}

m46_inline enum m46_reason tc_plan(struct __sk_buff *skb, struct packet *pkt)
{
	__u32 needed;

	if (m46_unlikely(!packet_dev(pkt, skb->ifindex) || skb->pkt_type != PACKET_HOST ||
			 skb->vlan_present))
		return M46_PASS_NOT_OURS;
	pkt->len = skb->len - tc_mac_len(pkt);
	needed = m46_min(skb->len, tc_mac_len(pkt) + HEADERS_MAX);
	if (distance(tc_data(skb), tc_end(skb)) < needed)
		bpf_skb_pull_data(skb, needed);
	if (skb->protocol == m46_htons(ETH_P_IP))
		return m46_tc_plan4(skb, pkt);
	return skb->protocol == m46_htons(ETH_P_IPV6) ? m46_tc_plan6(skb, pkt) : M46_PASS_NOT_OURS;
}

m46_inline enum m46_reason tc_convert(struct __sk_buff *skb, struct packet *pkt)
{
	enum m46_reason why = tc_plan(skb, pkt), failed;

	if (m46_unlikely(!is_converted(why)))
		return why;
	failed = m46_tc_route(skb, pkt, leaves_as_ip6(why));
	if (m46_unlikely(failed))
		return failed;
	if (m46_unlikely(tc_would_mislead(skb, pkt, why)))
		return M46_PASS_OFFLOAD;
	if (m46_unlikely(pkt->len > pkt->plan.in_len &&
			 (skb->gso_size ||
			  bpf_skb_change_tail(skb, tc_mac_len(pkt) + pkt->plan.in_len, 0))))
		return M46_PASS_OFFLOAD;
	if (m46_unlikely(tc_resize(skb, why)))
		return M46_PASS_OFFLOAD;
	return tc_write(skb, pkt, why) ? M46_DROP_NO_BUFFER : why;
}

SEC("tc")
int m46_tc(struct __sk_buff *skb);

int m46_tc(struct __sk_buff *skb)
{
	struct packet pkt = {};
	struct m46_counters *cpu = packet_start(&pkt, M46_KEY_TC);
	enum m46_reason why;

	if (m46_unlikely(!cpu))
		return TC_ACT_UNSPEC;
	why = tc_convert(skb, &pkt);
	packet_end(cpu, why, skb->gso_size ? pkt.len / skb->gso_size + 1 : 1);
	if (leaves_as_ip6(why))
		packet_tally(cpu, &pkt);
	if (is_converted(why))
		return (int)bpf_redirect(pkt.hop.ifindex, 0);
	return is_drop(why) ? TC_ACT_SHOT : TC_ACT_UNSPEC;
}

#endif /* M46_BPF_TC_H */
