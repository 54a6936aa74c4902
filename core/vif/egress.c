// SPDX-License-Identifier: GPL-2.0-or-later
/* IPv6 back into IPv4, by translation (RFC 7915 section 5) or decapsulation (RFC 2473). */
#include "core/vif/internal.h"

#define SHRINKAGE (sizeof(struct m46_ip6) - sizeof(struct m46_ip4))

static bool refused(enum m46_reason why)
{
	return why && why != M46_HAIRPINNED;
}

/* Sets @far to the mapping of the source, or 0. */
static enum m46_reason map(struct m46_vif *vif, const struct m46_pkt *pkt,
			   const struct m46_headers *h, const struct m46_headers *inner, __u32 near,
			   __u32 *far, struct m46_ip4 *out)
{
	const struct m46_ip6 *ip = (const void *)pkt->data;

	*far = m46_mapping_lookup(vif->view, m46_u128_load(ip->saddr));
	if (m46_has_softwires(vif->view))
		return m46_softwire_leave(vif, pkt, h, inner, near, far, out);
	return m46_egress_map(vif->view, m46_mapping_at(vif->view, near), *far, ip,
			      inner ? (const void *)h->l4 : NULL, out);
}

static void tally(struct m46_vif *vif, __u32 far, const struct m46_pkt *converted)
{
	if (vif->ops->tally)
		vif->ops->tally(vif, M46_RECEIVED, far, converted->len);
}

static enum m46_reason decapsulate(struct m46_vif *vif, struct m46_pkt *pkt,
				   const struct m46_headers *h, __u32 near)
{
	const struct m46_ip6 *ip = (const void *)pkt->data;
	struct m46_ip4 *ip4 = (void *)h->l4, mapped;
	struct m46_headers inner_h;
	struct m46_pkt inner;
	enum m46_reason why, where;
	__u32 far;
	int tos;

	why = m46_pkt_parse_inner(pkt, h, &inner, &inner_h);
	if (why)
		return why;
	where = map(vif, pkt, h, &inner_h, near, &far, &mapped);
	if (refused(where))
		return where;
	if (!m46_pkt_is_flat(pkt) &&
	    (where || m46_upper_check(&inner, &inner_h) || inner.len != h->l4_len))
		return M46_NEED_FLAT;
	tos = m46_ecn_decapsulate(ip4->tos, m46_ip6_class(ip));
	if (tos < 0)
		return M46_DROP_ECN;
	/* A hairpinned packet meets the kernel only once as the packet that it is now. */
	if (where && ip4->ttl <= 1) {
		m46_tell4(vif, &inner, &inner_h,
			  (struct m46_icmp){ .type = M46_ICMP4_TIME_EXCEEDED });
		return M46_DROP_TTL_EXPIRED;
	}
	why = m46_upper_clamp(vif->view, &inner, &inner_h);
	if (why)
		return why;
	ip4->tos = tos;
	ip4->ttl -= where == M46_HAIRPINNED;
	m46_ip4_seal(ip4, m46_ip4_hlen(ip4));
	*pkt = inner;
	tally(vif, far, pkt);
	return where ? where : M46_DECAPSULATED;
}

/* Could a softwire come from @src? Only the inner header tells for sure. */
static bool is_tunnel_peer(const struct m46_view *view, struct m46_u128 src)
{
	return m46_kind_is_softwire(m46_kind_at(view, m46_mapping_lookup(view, src)));
}

static enum m46_reason check_outer(const struct m46_view *view, const struct m46_ip6 *ip,
				   __u32 near)
{
	const struct m46_mapping *to = m46_mapping_at(view, near);
	struct m46_u128 dst = m46_u128_load(ip->daddr);
	struct m46_crossing x = { .dst4 = m46_softwire_extract(view, near, dst), .near = near };
	enum m46_reason why = M46_OK;
	__be32 addr;

	if (!m46_softwire_accepts(view, near, dst, true))
		return M46_DROP_MODE;
	if (m46_kind_is_softwire(to->kind))
		return m46_serves_b4s(view, near) ||
				       is_tunnel_peer(view, m46_u128_load(ip->saddr)) ?
			       M46_OK :
			       M46_DROP_SOURCE_UNKNOWN;
	if (m46_read(view->state->config.source_check) != M46_SOURCE_CHECK_OFF)
		why = m46_egress_source(view, m46_u128_load(ip->saddr), 0, NULL, &addr);
	return why ? why : m46_softwire_destination(view, &x);
}

/* Fragments take memory, so the checks that need no inner header come first. */
static enum m46_reason hold_fragment(const struct m46_view *view, const struct m46_pkt *pkt,
				     __u32 near)
{
	enum m46_reason why = check_outer(view, (const void *)pkt->data, near);

	if (refused(why))
		return why;
	return m46_pkt_is_flat(pkt) ? M46_NEED_REASSEMBLY : M46_NEED_FLAT;
}

static enum m46_reason check_translatable(const struct m46_pkt *pkt, const struct m46_headers *h)
{
	/* Section 5.1.1: skipping one would move the later fragments. */
	if (h->frag && (h->proto == M46_PROTO_AH ||
			(m46_proto_is_ip6_only(h->proto) && h->proto != M46_PROTO_ICMPV6)))
		return M46_DROP_EXTENSION_HEADER;
	if (h->proto == M46_PROTO_ICMPV6 && h->fragment)
		return M46_DROP_ICMP_FRAGMENT;
	if (h->frag && (m46_ntohs(h->frag->frag) & M46_FRAG_OFFSET) + h->l4_len >
			       M46_IP_MAX - sizeof(struct m46_ip4))
		return M46_DROP_MALFORMED;
	return m46_upper_check(pkt, h);
}

/*
 * A hairpinned packet's limit is that of the IPv6 route that it leaves by. Were the second
 * pass to refuse it, the error would quote a destination that the sender never used.
 */
static __u32 onward_mtu(struct m46_vif *vif, __be32 daddr, bool hairpin)
{
	const struct m46_mapping *eam = hairpin ? m46_eam_for(vif->view, m46_ntohl(daddr)) : NULL;
	__be32 addr[4];

	if (!eam)
		return vif->ops->mtu4(vif, daddr);
	m46_u128_store(addr, m46_addr_embed(eam, m46_ntohl(daddr), false));
	return m46_max(vif->ops->mtu6(vif, addr), M46_IP6_MIN_MTU) - SHRINKAGE;
}

/* The kernel splits what leaves with DF clear. */
static enum m46_reason check_size(struct m46_vif *vif, const struct m46_pkt *pkt,
				  const struct m46_headers *h, __be32 daddr, bool hairpin)
{
	__u32 len = sizeof(struct m46_ip4) + m46_upper_segment_len(pkt, h), mtu;

	if (pkt->gso_size && sizeof(struct m46_ip4) + h->l4_len > M46_IP_MAX)
		return M46_NEED_FLAT;
	if (h->frag || len <= M46_IP4_NO_DF_MAX)
		return M46_OK;
	mtu = m46_min(onward_mtu(vif, daddr, hairpin), M46_IP_MAX);
	if (len <= mtu)
		return M46_OK;
	return m46_refuse6(vif, pkt, h, M46_DROP_TOO_BIG, M46_ICMP6_TOO_BIG,
			   m46_max(mtu + SHRINKAGE, M46_IP6_MIN_MTU));
}

static enum m46_reason translate(struct m46_vif *vif, struct m46_pkt *pkt,
				 const struct m46_headers *h, __u32 near)
{
	const struct m46_ip6 *ip = (const void *)pkt->data;
	enum m46_reason why, where;
	struct m46_ip4 ip4;
	__u32 far;

	where = map(vif, pkt, h, NULL, near, &far, &ip4);
	if (refused(where))
		return where;
	if (m46_proto_is_ip4_only(h->proto))
		return M46_DROP_PROTOCOL;
	if (m46_upper_lacks_checksum(pkt, h) &&
	    m46_read(vif->view->state->config.udp_zero) == M46_UDP_ZERO_DROP)
		return M46_DROP_UDP_ZERO_CHECKSUM;
	if (where && !m46_pkt_is_flat(pkt))
		return M46_NEED_FLAT;
	why = check_size(vif, pkt, h, ip4.daddr, where == M46_HAIRPINNED);
	if (!why)
		why = m46_upper_clamp(vif->view, pkt, h);
	if (why)
		return why;
	if (!m46_upper_translate(h, pkt->unfinished, false, m46_ip4_addr_sum(&ip4),
				 m46_ip6_addr_sum(ip)))
		return M46_DROP_ICMP_TYPE;
	m46_ip4_identify(&ip4, sizeof(ip4) + m46_upper_segment_len(pkt, h), vif->view->state->seed,
			 vif->serial);
	vif->serial += 1 + (pkt->gso_size ? h->l4_len / pkt->gso_size : 0);
	if (h->frag)
		m46_ip4_fragment(&ip4, h->frag);
	m46_ip4_fill(&ip4, m46_ip6_class(ip), h->l4_len, h->proto,
		     where ? ip->hop_limit : m46_ttl_refund(ip->hop_limit));
	m46_pkt_rehead(pkt, h->l4, &ip4, sizeof(ip4));
	tally(vif, far, pkt);
	return where ? where : M46_TRANSLATED_6TO4;
}

static bool pings_tunnel_end(const struct m46_view *view, const struct m46_headers *h, __u32 near)
{
	return h->proto == M46_PROTO_ICMPV6 && h->l4[0] == M46_ICMP6_ECHO &&
	       m46_is_tunnel_end(view, near);
}

enum m46_reason m46_egress(struct m46_vif *vif, struct m46_pkt *pkt)
{
	const struct m46_ip6 *ip = (const void *)pkt->data;
	struct m46_headers h;
	enum m46_reason why;
	__u32 near;

	why = m46_pkt_parse6(pkt, &h);
	if (why)
		return why;
	near = m46_egress_find(vif->view, m46_u128_load(ip->daddr));
	if (!near)
		return m46_ntohl(ip->daddr[0]) >> 16 == 0xff02 ? M46_LINK_CHATTER :
								 M46_DROP_NOT_OUR_PREFIX;
	if (h.l4_len && !h.l4_head)
		return M46_NEED_FLAT;
	if (m46_addr6_is_illegal(m46_u128_load(ip->saddr)) && !m46_is_icmp6_error(&h))
		return M46_DROP_ILLEGAL_ADDRESS;
	if (!ip->hop_limit)
		return M46_DROP_TTL_EXPIRED;
	if (h.segments_left_at)
		return m46_refuse6(vif, pkt, &h, M46_DROP_SEGMENTS_LEFT, M46_ICMP6_PARAMETER,
				   h.segments_left_at);
	if (m46_is_outer_fragment(&h))
		return hold_fragment(vif->view, pkt, near);
	if (h.proto == M46_PROTO_IPIP)
		return decapsulate(vif, pkt, &h, near);
	why = check_translatable(pkt, &h);
	if (why)
		return why;
	if (pings_tunnel_end(vif->view, &h, near))
		return m46_softwire_echo(vif, pkt, &h);
	return m46_is_icmp6_error(&h) ? m46_error6_translate(vif, pkt, &h, near) :
					translate(vif, pkt, &h, near);
}
