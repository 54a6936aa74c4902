// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Splitting an IPv4 packet that has DF clear. Under encapsulation it is the inner
 * packet that is split, so the egress keeps no state and any of several may serve.
 * Only DS-Lite and lw4o6 demand that it be the outer one.
 */
#include "core/vif/internal.h"

void m46_split_translated(struct m46_vif *vif, struct m46_pkt *pkt, const struct m46_headers *h,
			  const struct m46_ip6 *ip6, __u32 mtu)
{
	__u32 most = (mtu - sizeof(struct m46_head6)) & ~7U, at, len;

	for (at = 0; at < h->l4_len; at += len) {
		struct m46_head6 head = { .ip = *ip6 };

		len = m46_min(most, h->l4_len - at);
		m46_head6_fragment(&head, (const void *)pkt->data, at, len, at + len < h->l4_len);
		m46_emit(vif, &head, sizeof(head), h->l4 + at, len);
	}
	vif->packets[M46_SPLIT]++;
	pkt->len = 0;
}

void m46_split_encapsulated(struct m46_vif *vif, struct m46_pkt *pkt, const struct m46_headers *h,
			    const struct m46_ip6 *ip6, __u32 mtu)
{
	const struct m46_ip4 *ip = (const void *)pkt->data;
	__u32 hlen = m46_ip4_hlen(ip), most = (mtu - sizeof(*ip6) - hlen) & ~7U, at, len;
	struct m46_ip6 *outer = (void *)vif->scratch6;
	struct m46_ip4 *inner = (void *)(outer + 1);

	*outer = *ip6;
	memcpy(vif->scratch6 + sizeof(*outer) / 4, pkt->data, hlen);
	for (at = 0; at < h->l4_len; at += len) {
		len = m46_min(most, h->l4_len - at);
		if (at == most)
			m46_options_keep_copied(inner);
		inner->len = m46_htons(hlen + len);
		inner->frag = m46_htons((m46_ntohs(ip->frag) + at / 8) |
					(at + len < h->l4_len ? M46_IP4_MF : 0));
		m46_ip4_seal(inner, hlen);
		m46_ip6_encapsulate(outer, inner, 0, ip6->hop_limit);
		m46_emit(vif, outer, sizeof(*outer) + hlen, h->l4 + at, len);
	}
	vif->packets[M46_SPLIT]++;
	pkt->len = 0;
}

void m46_split_tunnel(struct m46_vif *vif, struct m46_pkt *pkt, const struct m46_ip6 *ip6,
		      __u32 mtu)
{
	__u32 most = (mtu - sizeof(struct m46_head6)) & ~7U, at, len;
	struct m46_head6 head = { .ip = *ip6, .frag.next = ip6->next };

	/* Every thread counts for itself, so the count alone would repeat. */
	head.frag.id =
		m46_htonl(m46_hash(m46_u128_load(ip6->daddr).lo + vif->view->state->seed,
				   (__u64)(unsigned long)vif + ((__u64)vif->serial++ << 32)));
	head.ip.next = M46_PROTO_FRAGMENT;
	for (at = 0; at < pkt->len; at += len) {
		len = m46_min(most, pkt->len - at);
		head.ip.payload_len = m46_htons(len + sizeof(head.frag));
		head.frag.frag = m46_htons(at | (at + len < pkt->len));
		m46_emit(vif, &head, sizeof(head), pkt->data + at, len);
	}
	vif->packets[M46_SPLIT]++;
	pkt->len = 0;
}
