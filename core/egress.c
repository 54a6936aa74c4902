// SPDX-License-Identifier: GPL-2.0-or-later
/* IPv6 back into IPv4, by translation (RFC 7915 section 5) or decapsulation (RFC 2473). */
#include "core/steps.h"

static enum m46_reason decapsulate(struct m46_vif *vif, struct m46_pkt *pkt,
				   const struct m46_headers *h, const struct m46_mapping *to)
{
	const struct m46_ip6 *ip = (const void *)pkt->data;
	struct m46_pkt inner = *pkt;
	struct m46_ip4 *ip4 = (void *)h->l4, mapped;
	struct m46_headers inner_h;
	enum m46_reason why;
	int tos;

	inner.data = h->l4;
	inner.len = h->l4_len;
	inner.head_len = h->l4_head;
	why = m46_pkt_parse4(&inner, &inner_h);
	if (why)
		return why;
	why = m46_egress_map(vif->view, to, ip, ip4, &mapped);
	if (why)
		return why == M46_HAIRPINNED ? M46_DROP_NOT_LOCAL : why;
	tos = m46_ecn_decapsulate(ip4->tos, m46_ip6_class(ip));
	if (tos < 0)
		return M46_DROP_ECN;
	ip4->tos = tos;
	m46_ip4_seal(ip4, m46_ip4_hlen(ip4));
	*pkt = inner;
	return M46_DECAPSULATED;
}

static enum m46_reason translate(struct m46_vif *vif, struct m46_pkt *pkt,
				 const struct m46_headers *h, const struct m46_mapping *to)
{
	const struct m46_ip6 *ip = (const void *)pkt->data;
	enum m46_reason why;
	struct m46_ip4 ip4;

	why = m46_upper_check(pkt, h);
	if (why)
		return why;
	why = m46_egress_map(vif->view, to, ip, NULL, &ip4);
	if (why)
		return why == M46_HAIRPINNED ? M46_DROP_NOT_LOCAL : why;
	if (m46_proto_is_ip4_only(h->proto))
		return M46_DROP_PROTOCOL;
	if (!m46_upper_translate(h, pkt->unfinished, false, m46_ip4_addr_sum(&ip4),
				 m46_ip6_addr_sum(ip)))
		return M46_DROP_ICMP_TYPE;
	m46_ip4_identify(&ip4, sizeof(ip4) + m46_upper_segment_len(pkt, h), vif->view->state->seed,
			 vif->serial++);
	m46_ip4_fill(&ip4, m46_ip6_class(ip), h->l4_len, h->proto, m46_ttl_refund(ip->hop_limit));
	m46_pkt_rehead(pkt, h->l4, &ip4, sizeof(ip4));
	return M46_TRANSLATED_6TO4;
}

enum m46_reason m46_egress(struct m46_vif *vif, struct m46_pkt *pkt)
{
	const struct m46_ip6 *ip = (const void *)pkt->data;
	const struct m46_mapping *to;
	struct m46_headers h;
	enum m46_reason why;
	__u32 index;

	why = m46_pkt_parse6(pkt, &h);
	if (why)
		return why;
	index = m46_egress_find(vif->view, m46_u128_load(ip->daddr));
	if (!index)
		return M46_DROP_NOT_OUR_PREFIX;
	if (h.frag || h.segments_left_at)
		return M46_DROP_EXTENSION_HEADER;
	to = m46_mapping_at(vif->view, index);
	return h.proto == M46_PROTO_IPIP ? decapsulate(vif, pkt, &h, to) :
					   translate(vif, pkt, &h, to);
}
