/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Carrying out a plan on a socket buffer, for the TC and VIF hooks. The kernel's helpers keep GSO
 * and a pending or received checksum right.
 */
#ifndef M46_BPF_SKB_H
#define M46_BPF_SKB_H

#include <linux/pkt_cls.h>

#include "bpf/route.h"
#include "bpf/shuttle.h"

/* For bpf_skb_adjust_room(), where the kernel has them: DECAP_L3_IPV4 and DECAP_IPXIP6. */
#define ADJ_ROOM_DECAP_4IN6 (1 << 7 | 1 << 12)

#define skb_data(skb) packet_pointer(skb, struct __sk_buff, data)
#define skb_end(skb) packet_pointer(skb, struct __sk_buff, data_end)

/* Sets pkt->len, and makes the headers readable. */
m46_inline void skb_prepare(struct __sk_buff *skb, struct packet *pkt)
{
	__u32 needed = m46_min(skb->len, pkt->mac_len + M46_PLAN_READS);

	pkt->len = skb->len - pkt->mac_len;
	if (distance(skb_data(skb), skb_end(skb)) < needed)
		bpf_skb_pull_data(skb, needed);
}

m46_inline struct m46_frame skb_frame(struct __sk_buff *skb, const struct packet *pkt, bool on_vif)
{
	return (struct m46_frame){ skb_data(skb) + pkt->mac_len, skb_end(skb), pkt->len,
				   skb->gso_size, on_vif };
}

m46_inline __u32 skb_segments(const struct __sk_buff *skb, const struct packet *pkt)
{
	return skb->gso_size ? pkt->len / skb->gso_size + 1 : 1;
}

/* Would it still be marked as encapsulated, with work left to a card? */
m46_inline bool skb_may_mislead(const struct __sk_buff *skb, const struct packet *pkt,
				enum m46_reason why)
{
	return why == M46_DECAPSULATED && (skb->gso_size || pkt->plan.looks_unfinished);
}

/*
 * A UDP tunnel may have left a checksum inside to offload, and then ours would be wrong.
 * No helper tells, but this one changes nothing in such a buffer.
 */
SUBPROG(m46_tc_add_checksum, struct __sk_buff *skb, struct packet *pkt)
{
	__u16 probe = 0, zero = 0;
	__u32 at;

	if (!pkt)
		return false;
	at = old_l4_offset(pkt) + offsetof(struct m46_udp, check);
	if (bpf_l4_csum_replace(skb, at, 0, 1, sizeof(probe)) ||
	    bpf_skb_load_bytes(skb, at, &probe, sizeof(probe)) || !probe)
		return false;
	return !bpf_skb_store_bytes(skb, at, &zero, sizeof(zero), 0) &&
	       add_checksum(skb, false, pkt);
}

/*
 * Makes the new headers' room, and changes the buffer's protocol. @segment says that a mark of
 * encapsulation which cannot be taken away calls for the segmenter, and is cleared if it can.
 */
m46_inline enum m46_reason skb_resize(struct __sk_buff *skb, const struct packet *pkt,
				      enum m46_reason why, bool *segment)
{
	int growth = (int)(new_headers_len(&pkt->plan, why) + pkt->plan.l4_len - pkt->plan.in_len);
	__u64 flags = BPF_F_ADJ_ROOM_FIXED_GSO;

	if (why == M46_ENCAPSULATED)
		return bpf_skb_adjust_room(skb, growth, BPF_ADJ_ROOM_MAC,
					   flags | BPF_F_ADJ_ROOM_ENCAP_L3_IPV6) ?
			       M46_PASS_OFFLOAD :
			       M46_OK;
	if (why == M46_DECAPSULATED &&
	    !bpf_skb_adjust_room(skb, growth, BPF_ADJ_ROOM_MAC, flags | ADJ_ROOM_DECAP_4IN6)) {
		*segment = false;
		return M46_OK;
	}
	if ((*segment && !m46_read(m46_shared.kernel.segmenter)) ||
	    bpf_skb_change_proto(skb, ethertype(leaves_as_ip6(why)), 0))
		return M46_PASS_OFFLOAD;
	growth += leaves_as_ip6(why) ? -20 : 20;
	return growth && bpf_skb_adjust_room(skb, growth, BPF_ADJ_ROOM_MAC, flags) ?
		       M46_DROP_NO_BUFFER :
		       M46_OK;
}

/* Keeps the sum of a card that has added up the whole packet, before the headers are replaced. */
SUBPROG(m46_tc_fix_received_sum, struct __sk_buff *skb, struct packet *pkt, __u32 why)
{
	struct scratch *scratch = scratch_get();
	__u32 len;

	if (!pkt || !scratch)
		return -1;
	len = new_headers_len(&pkt->plan, why);
	if (bpf_skb_load_bytes(skb, pkt->mac_len, scratch->chunk, len))
		return -1;
	bpf_csum_update(skb,
			leaves_as_ip6(why) ?
				bpf_csum_diff(scratch->chunk, len, (void *)&pkt->plan.ip6, len, 0) :
				bpf_csum_diff(scratch->chunk, sizeof(pkt->plan.ip4),
					      (void *)&pkt->plan.ip4, sizeof(pkt->plan.ip4), 0));
	return 0;
}

/* Few packets have one, and inline it would deepen the stack. */
SUBPROG(m46_tc_fix_field, struct __sk_buff *skb, const struct m46_fix *fix, __u32 l4_at)
{
	if (!fix ||
	    (fix->check_at && bpf_l4_csum_replace(skb, l4_at + fix->check_at, fix->field_old,
						  fix->field_new, sizeof(__u16))))
		return -1;
	return (int)bpf_skb_store_bytes(skb, l4_at + fix->field_at, &fix->field_new, sizeof(__u16),
					fix->check_at ? 0 : BPF_F_RECOMPUTE_CSUM);
}

/* @summed says that the buffer has a card's sum, which only a helper keeps right. */
m46_inline long skb_fix(struct __sk_buff *skb, const struct m46_plan *plan, __u32 l4_at,
			bool summed)
{
	const struct m46_fix *fix = &plan->fix;
	bool udp = fix->check_at == offsetof(struct m46_udp, check);
	__u32 check_at = l4_at + fix->check_at;

	/* In a UDP tunnel the unfinished checksum may be an inner one, and this one whole. */
	if (udp && !plan->looks_unfinished) {
		__u16 check = m46_fix_check(fix, plan->check, false);
		__u16 *at = skb_data(skb) + (check_at & 127);

		if (!summed && (void *)(at + 1) <= skb_end(skb)) {
			*at = check;
			return 0;
		}
		return bpf_skb_store_bytes(skb, check_at, &check, sizeof(check),
					   BPF_F_RECOMPUTE_CSUM);
	}
	if (fix->check_at &&
	    bpf_l4_csum_replace(skb, check_at, 0, fix->pseudo_delta,
				BPF_F_PSEUDO_HDR | (udp ? BPF_F_MARK_MANGLED_0 : 0)))
		return -1;
	return fix->field_old != fix->field_new && m46_tc_fix_field(skb, fix, l4_at);
}

/* Converts the packet from its IP header on. Returns @why, or what went wrong. */
m46_inline enum m46_reason skb_convert(struct __sk_buff *skb, struct packet *pkt,
				       enum m46_reason why, bool *segment)
{
	const struct m46_plan *plan = &pkt->plan;
	enum m46_reason failed;
	bool summed;

	if (m46_unlikely(plan->sum_len && !m46_tc_add_checksum(skb, pkt)))
		return M46_PASS_OFFLOAD;
	if (m46_unlikely(
		    pkt->len > plan->in_len &&
		    (skb->gso_size || bpf_skb_change_tail(skb, pkt->mac_len + plan->in_len, 0))))
		return M46_PASS_OFFLOAD;
	failed = skb_resize(skb, pkt, why, segment);
	if (m46_unlikely(failed))
		return failed;
	summed = bpf_csum_update(skb, 0) >= 0;
	if (summed && m46_tc_fix_received_sum(skb, pkt, why))
		return M46_DROP_NO_BUFFER;
	if (m46_unlikely(!write_headers(skb_data(skb) + pkt->mac_len, skb_end(skb), plan, why) ||
			 skb_fix(skb, plan, pkt->mac_len + new_headers_len(plan, why), summed)))
		return M46_DROP_NO_BUFFER;
	return why;
}

/* A redirect takes the header off again for a link that has none. @macs has 12 octets. */
m46_inline bool skb_set_mac_header(struct __sk_buff *skb, const struct packet *pkt,
				   const __u32 *macs, bool ip6)
{
	__u32 *eth;

	if (!pkt->mac_len && bpf_skb_change_head(skb, ETH_HLEN, 0))
		return false;
	eth = skb_data(skb);
	if (m46_unlikely((void *)eth + ETH_HLEN > skb_end(skb)))
		return false;
	for (int i = 0; i < 3; i++)
		eth[i] = macs[i];
	*(__be16 *)&eth[3] = ethertype(ip6);
	return true;
}

m46_inline void skb_detour(struct __sk_buff *skb, struct packet *pkt, __u32 mark)
{
	skb->mark = mark;
	pkt->out = m46_read(m46_shared.kernel.segmenter);
}

#endif /* M46_BPF_SKB_H */
