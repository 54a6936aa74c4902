// SPDX-License-Identifier: GPL-2.0-or-later
/* IPv4 into IPv6, by translation (RFC 7915 section 4) or encapsulation (RFC 2473). */
#include "core/vif/internal.h"

#define GROWTH (sizeof(struct m46_ip6) - sizeof(struct m46_ip4))

static enum m46_reason too_big(struct m46_vif *vif, const struct m46_pkt *pkt,
			       const struct m46_headers *h, __u32 mtu)
{
	return m46_refuse4(vif, pkt, h, M46_DROP_TOO_BIG, M46_ICMP4_NEEDS_FRAGMENTING, mtu);
}

/* RFC 6333 sections 5.3 and 6.3, which RFC 7596 sections 5.2 and 6.2 take over. */
static bool splits_outer(const struct m46_view *view, const struct m46_crossing *softwire)
{
	return softwire && (m46_share_at(view, softwire->near)->b4 ||
			    m46_kind_at(view, softwire->far) == M46_KIND_BINDING);
}

static enum m46_reason encapsulate(struct m46_vif *vif, struct m46_pkt *pkt,
				   const struct m46_headers *h, struct m46_ip6 *ip6,
				   const struct m46_crossing *softwire)
{
	bool ports = m46_proto_has_ports(h->proto) && !h->fragment && h->l4_len >= 4;
	const struct m46_ip4 *ip = (const void *)pkt->data;
	bool offloaded = pkt->gso_size || pkt->unfinished;
	__u32 len, limit;

	if ((ports && h->l4_head < 4) || (offloaded && m46_upper_check(pkt, h)))
		return M46_NEED_FLAT;
	len = sizeof(*ip6) + m46_ip4_hlen(ip) + m46_upper_segment_len(pkt, h);
	limit = m46_size_limit(vif, ip, ip6, len);
	if (softwire)
		limit = m46_min(limit, m46_softwire_mtu(vif->view) + (__u32)sizeof(*ip6));
	if (len > limit && m46_ip4_has_df(ip))
		return too_big(vif, pkt, h, limit - sizeof(*ip6));
	if (len > limit ? !m46_pkt_is_flat(pkt) : offloaded && !vif->ops->tunnel_offload)
		return M46_NEED_FLAT;
	m46_ip6_encapsulate(ip6, ip, ports ? *(__be32 *)h->l4 : 0, m46_ttl_refund(ip->ttl));
	if (len > limit && splits_outer(vif->view, softwire)) {
		m46_split_tunnel(vif, pkt, ip6, limit);
	} else if (len > limit) {
		m46_split_encapsulated(vif, pkt, h, ip6, limit);
	} else {
		m46_pkt_rehead(pkt, pkt->data, ip6, sizeof(*ip6));
		pkt->encapsulated = true;
	}
	return M46_ENCAPSULATED;
}

/* Section 4.5. Only the whole datagram gives a checksum. */
static enum m46_reason handle_no_checksum(struct m46_vif *vif, const struct m46_pkt *pkt,
					  const struct m46_headers *h)
{
	enum m46_udp_zero policy = m46_read(vif->view->state->config.udp_zero);

	if (policy == M46_UDP_ZERO_KEEP)
		return M46_OK;
	if (policy == M46_UDP_ZERO_DROP || h->fragment)
		return M46_DROP_UDP_ZERO_CHECKSUM;
	if (!m46_pkt_is_flat(pkt))
		return M46_NEED_FLAT;
	return m46_upper_add_checksum(h, m46_ip4_addr_sum((const void *)pkt->data));
}

static enum m46_reason translate(struct m46_vif *vif, struct m46_pkt *pkt,
				 const struct m46_headers *h, struct m46_head6 *head)
{
	__u32 head_len = h->fragment ? sizeof(*head) : sizeof(head->ip);
	const struct m46_ip4 *ip = (const void *)pkt->data;
	__u32 payload_len = m46_upper_segment_len(pkt, h), len = head_len + payload_len;
	__u32 limit = m46_size_limit(vif, ip, &head->ip, len);
	enum m46_reason why;

	/* Section 4.1's test first; a fragment that passes it must still fit its extra header. */
	if (len > limit && m46_ip4_has_df(ip))
		return too_big(
			vif, pkt, h,
			limit - GROWTH -
				(sizeof(head->ip) + payload_len > limit ? 0 : sizeof(head->frag)));
	if (len > limit && !m46_pkt_is_flat(pkt))
		return M46_NEED_FLAT;
	why = m46_upper_lacks_checksum(pkt, h) ? handle_no_checksum(vif, pkt, h) : M46_OK;
	if (why)
		return why;
	if (!m46_upper_translate(h, pkt->unfinished, true, m46_ip4_addr_sum(ip),
				 m46_ip6_addr_sum(&head->ip)))
		return M46_DROP_ICMP_TYPE;
	m46_ip6_translate(&head->ip, ip, h->l4_len, m46_ttl_refund(ip->ttl));
	if (len > limit) {
		m46_split_translated(vif, pkt, h, &head->ip, limit);
		return M46_TRANSLATED_4TO6;
	}
	if (h->fragment)
		m46_head6_fragment(head, ip, 0, h->l4_len, false);
	m46_pkt_rehead(pkt, h->l4, head, head_len);
	return M46_TRANSLATED_4TO6;
}

static enum m46_reason check_translatable(struct m46_vif *vif, const struct m46_pkt *pkt,
					  const struct m46_headers *h)
{
	if (m46_proto_is_ip6_only(h->proto) || h->proto == M46_PROTO_IGMP)
		return M46_DROP_PROTOCOL;
	if (h->proto == M46_PROTO_ICMP && h->fragment)
		return M46_DROP_ICMP_FRAGMENT; /* its pseudo-header needs the whole length */
	if (m46_options_have_source_route((const void *)pkt->data))
		return m46_refuse4(vif, pkt, h, M46_DROP_SOURCE_ROUTE,
				   M46_ICMP4_SOURCE_ROUTE_FAILED, 0);
	return m46_upper_check(pkt, h);
}

static bool is_fragile(const struct m46_pkt *pkt, const struct m46_headers *h)
{
	return h->l4 != pkt->data + sizeof(struct m46_ip4) ||
	       m46_ip4_is_fragile((const void *)pkt->data, m46_upper_lacks_checksum(pkt, h));
}

static enum m46_reason admit(struct m46_pkt *pkt, struct m46_headers *h)
{
	const struct m46_ip4 *ip = (const void *)pkt->data;
	enum m46_reason why = m46_pkt_parse4(pkt, h);

	if (why)
		return why;
	if (h->l4_head < m46_min(h->l4_len, sizeof(struct m46_udp)))
		return M46_NEED_FLAT;
	if (m46_ip4_overruns(ip))
		return M46_DROP_MALFORMED;
	/* An error's source is translated whatever it is, as a clue: section 4.1. */
	if (m46_addr4_is_illegal(m46_ntohl(ip->daddr)) ||
	    (m46_addr4_is_illegal(m46_ntohl(ip->saddr)) && !m46_is_icmp4_error(h)))
		return M46_DROP_ILLEGAL_ADDRESS;
	return ip->ttl ? M46_OK : M46_DROP_TTL_EXPIRED;
}

static enum m46_reason tally(struct m46_vif *vif, __u32 leaf, __u32 octets, enum m46_reason why)
{
	if (vif->ops->tally && (why == M46_TRANSLATED_4TO6 || why == M46_ENCAPSULATED))
		vif->ops->tally(vif, M46_SENT, m46_leaf_mapping(leaf), octets);
	return why;
}

enum m46_reason m46_ingress(struct m46_vif *vif, struct m46_pkt *pkt, bool hairpin)
{
	const struct m46_ip4 *ip = (const void *)pkt->data;
	struct m46_crossing crossing, *softwire = NULL;
	struct m46_ingress in;
	struct m46_headers h;
	struct m46_head6 head = {};
	enum m46_reason why;
	__u32 leaf, len;

	why = admit(pkt, &h);
	if (why)
		return why;
	len = pkt->len;
	leaf = m46_rule_lookup(vif->view, m46_ntohl(ip->daddr));
	if (!m46_leaf_is_remote(leaf))
		return m46_refuse4(vif, pkt, &h, M46_DROP_NO_RULE, M46_ICMP4_PROHIBITED, 0);
	if (m46_has_softwires(vif->view) &&
	    m46_softwire_takes(vif->view, leaf, m46_ntohl(ip->saddr))) {
		crossing = (struct m46_crossing){ .hairpin = hairpin };
		softwire = &crossing;
		why = m46_softwire_enter(vif, pkt, &h, leaf, softwire);
		in = (struct m46_ingress){ .encap = softwire->encap };
	} else {
		why = m46_ingress_choose(vif->view, leaf, is_fragile(pkt, &h), &in);
	}
	if (!why && !in.encap)
		why = check_translatable(vif, pkt, &h);
	if (why)
		return why;
	if (!in.encap && m46_is_icmp4_error(&h))
		return tally(vif, leaf, len,
			     m46_error4_translate(vif, pkt, &h, &in, softwire, hairpin));
	if (softwire)
		m46_crossing_store(softwire, &head.ip);
	else
		why = m46_ingress_map(vif->view, &in, ip, !hairpin, &head.ip);
	if (!why)
		why = m46_upper_clamp(vif->view, pkt, &h);
	if (why)
		return why;
	why = in.encap ? encapsulate(vif, pkt, &h, &head.ip, softwire) :
			 translate(vif, pkt, &h, &head);
	return tally(vif, leaf, len, why);
}
