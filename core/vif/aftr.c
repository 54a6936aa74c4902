// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The tunnel end of a DS-Lite AFTR (RFC 6333). The NAT is the kernel's, and a packet's mark
 * says whose it is, both ways. An ICMP error that the NAT must translate takes the place of
 * the packet that caused it, as if the subscriber had sent it.
 */
#include "core/vif/internal.h"
#include "core/vif/subscriber.h"

#define AFTR_ADDRESS4 0xc0000001 /* section 6.5 */
#define TOS_INTERNETWORK 0xc0

static const struct range {
	__u32 addr;
	__u8 len;
	bool source; /* section 11 */
} private_ranges[] = {
	{ 0xc0a80000, 16, true }, { 0x0a000000, 8, true },   { 0xac100000, 12, true },
	{ 0xc0000000, 29, true }, { 0x64400000, 10, false }, { 0xa9fe0000, 16, false },
	{ 0xf0000000, 4, false },
};

static const struct range *range_of(__be32 addr)
{
	const struct range *range;

	for (range = private_ranges; range < private_ranges + ARRAY_SIZE(private_ranges); range++)
		if ((m46_ntohl(addr) & m46_mask4(range->len)) == range->addr)
			return range;
	return NULL;
}

static bool in_pool(const struct m46_aftr *aftr, __be32 addr)
{
	return !(m46_ntohl(addr ^ aftr->config.pool.addr) & m46_mask4(aftr->config.pool.len));
}

static bool is_tunnel_end(const struct m46_aftr *aftr, const __be32 *addr)
{
	return !memcmp(addr, aftr->config.address, sizeof(aftr->config.address));
}

/* A private destination needs a rule within its own range: a default one is no decision. */
static enum m46_reason check_inner(const struct m46_vif *vif, const struct m46_aftr *aftr,
				   const struct m46_ip4 *ip)
{
	const struct range *from = range_of(ip->saddr), *to = range_of(ip->daddr);
	__u32 leaf = m46_rule_lookup(vif->view, m46_ntohl(ip->daddr));

	if (!from || !from->source)
		return M46_DROP_SPOOFED_ADDRESS;
	if (m46_addr4_is_illegal(m46_ntohl(ip->daddr)))
		return M46_DROP_ILLEGAL_ADDRESS;
	if (m46_options_have_source_route(ip))
		return M46_DROP_SOURCE_ROUTE;
	if (in_pool(aftr, ip->daddr))
		return m46_read(vif->view->state->hairpin_off) ? M46_DROP_HAIRPIN_OFF : M46_OK;
	if (!(leaf & M46_LEAF_LOCAL) || (to && m46_leaf_depth(leaf) <= to->len))
		return M46_DROP_NOT_LOCAL;
	return M46_OK;
}

/* Builds an error about the IPv4 packet at @quoted in scratch4. NULL if none may be sent. */
static struct m46_ip4 *build_error(struct m46_vif *vif, const __u8 *quoted,
				   const struct m46_headers *h, struct m46_icmp icmp)
{
	struct m46_quote quote = { .body = quoted, .body_len = h->l4 - quoted + h->l4_head };
	struct m46_ip4 *out = (void *)((__u8 *)vif->scratch4 + M46_HEADROOM);

	if (h->later || m46_is_icmp4_error(h) || !m46_may_send_error(vif))
		return NULL;
	out->saddr = m46_htonl(AFTR_ADDRESS4);
	out->daddr = ((const struct m46_ip4 *)quoted)->saddr;
	m46_ip4_identify(out, 0, vif->view->state->seed, vif->serial++);
	m46_icmp4_build(out, icmp, &quote, TOS_INTERNETWORK, M46_OWN_TTL);
	return out;
}

static struct m46_icmp too_big(__u32 mtu)
{
	return (struct m46_icmp){ .type = M46_ICMP4_UNREACHABLE,
				  .code = M46_ICMP4_NEEDS_FRAGMENTING,
				  .rest = m46_htonl(mtu) };
}

static enum m46_reason tell_subscriber(struct m46_vif *vif, const struct m46_ip6 *outer,
				       const __u8 *quoted, const struct m46_headers *h,
				       struct m46_icmp icmp, enum m46_reason why)
{
	struct m46_ip4 *error = build_error(vif, quoted, h, icmp);
	struct m46_ip6 head;

	if (!error)
		return why;
	memcpy(head.saddr, outer->daddr, sizeof(head.saddr));
	memcpy(head.daddr, outer->saddr, sizeof(head.daddr));
	m46_ip6_encapsulate(&head, error, 0, M46_OWN_TTL);
	m46_emit(vif, &head, sizeof(head), error, m46_ntohs(error->len));
	return why;
}

/* @pkt is flat, and no shorter than the error. */
static void tell_sender(struct m46_pkt *pkt, const struct m46_ip4 *error, __u32 number)
{
	pkt->len = m46_ntohs(error->len);
	pkt->head_len = pkt->len;
	pkt->mark = M46_MARK_IN | number;
	memcpy(pkt->data, error, pkt->len);
}

/* The kernel could send these errors only if it had a route to the private address. */
static enum m46_reason check_onward(struct m46_vif *vif, const struct m46_ip6 *outer,
				    const struct m46_pkt *inner, const struct m46_headers *h)
{
	const struct m46_ip4 *ip = (const void *)inner->data;
	__u32 len = m46_ip4_hlen(ip) + m46_upper_segment_len(inner, h), mtu;

	if (ip->ttl <= 1)
		return tell_subscriber(vif, outer, inner->data, h,
				       (struct m46_icmp){ .type = M46_ICMP4_TIME_EXCEEDED },
				       M46_DROP_TTL_EXPIRED);
	if (!m46_ip4_has_df(ip) || len <= M46_ICMP4_ERROR_MAX)
		return M46_OK;
	mtu = vif->ops->mtu4(vif, ip->daddr);
	return len <= mtu ?
		       M46_OK :
		       tell_subscriber(vif, outer, inner->data, h, too_big(mtu), M46_DROP_TOO_BIG);
}

static enum m46_reason decapsulate(struct m46_vif *vif, struct m46_aftr *aftr, struct m46_pkt *pkt,
				   const struct m46_headers *h)
{
	const struct m46_ip6 *outer = (const void *)pkt->data;
	struct m46_ip4 *ip = (void *)h->l4;
	struct m46_headers inner_h;
	struct m46_pkt inner;
	enum m46_reason why;
	__u32 number = 0;
	int tos;

	why = m46_pkt_parse_inner(pkt, h, &inner, &inner_h);
	if (why)
		return why;
	if (!m46_pkt_is_flat(pkt) && (m46_upper_check(&inner, &inner_h) || inner.len != h->l4_len))
		return M46_NEED_FLAT;
	tos = m46_ecn_decapsulate(ip->tos, m46_ip6_class(outer));
	why = tos < 0 ? M46_DROP_ECN : check_inner(vif, aftr, ip);
	if (!why && !vif->rehearsal)
		why = m46_subscriber_admit(aftr, m46_u128_load(outer->saddr), &number);
	if (!why)
		why = check_onward(vif, outer, &inner, &inner_h);
	if (!why)
		why = m46_upper_clamp(vif->view, &inner, &inner_h);
	if (why)
		return why;
	ip->tos = tos;
	m46_ip4_seal(ip, m46_ip4_hlen(ip));
	*pkt = inner;
	pkt->mark = M46_MARK_IN | number;
	return M46_DECAPSULATED;
}

/* RFC 2473 section 8.3. Conntrack then drops an error that quotes no connection of that B4's. */
static enum m46_reason relay(struct m46_vif *vif, struct m46_aftr *aftr, struct m46_pkt *pkt,
			     const struct m46_headers *h)
{
	const struct m46_icmp *icmp = (const void *)h->l4;
	const struct m46_ip6 *quoted = (const void *)(icmp + 1);
	struct m46_headers outer, inner;
	struct m46_quote quote;
	struct m46_icmp header;
	struct m46_ip4 *error;
	enum m46_reason why;
	__u32 number;

	if (h->fragment || h->l4_len < sizeof(*icmp))
		return M46_DROP_MALFORMED;
	why = m46_quote_read6((const void *)pkt->data, h, &quote, &outer);
	if (why)
		return why;
	if (outer.later || outer.proto != M46_PROTO_IPIP || !is_tunnel_end(aftr, quoted->saddr) ||
	    m46_parse4(outer.l4, outer.l4_head, &inner))
		return M46_DROP_ICMP_QUOTE;
	number = m46_subscriber_at(aftr, m46_u128_load(quoted->daddr));
	if (!number)
		return M46_DROP_NO_BINDING;
	if (!m46_icmp_type_relay(icmp, (const void *)outer.l4, &header))
		return M46_DROP_ICMP_TYPE;
	if (icmp->type == M46_ICMP6_TOO_BIG)
		header = too_big(
			m46_min(m46_max(m46_ntohl(icmp->rest), M46_IP6_MIN_MTU), M46_VIF_MTU) -
			sizeof(*quoted));
	error = build_error(vif, outer.l4, &inner, header);
	if (!error)
		return M46_DROP_ICMP_QUOTE;
	tell_sender(pkt, error, number);
	return M46_ERROR_RELAYED;
}

static enum m46_reason from_b4(struct m46_vif *vif, struct m46_aftr *aftr, struct m46_pkt *pkt)
{
	const struct m46_ip6 *ip = (const void *)pkt->data;
	struct m46_u128 source = m46_u128_load(ip->saddr);
	struct m46_headers h;
	enum m46_reason why = m46_pkt_parse6(pkt, &h);

	if (why)
		return why;
	if (h.l4_len && !h.l4_head)
		return M46_NEED_FLAT;
	if (m46_is_icmp6_error(&h))
		return m46_pkt_is_flat(pkt) ? relay(vif, aftr, pkt, &h) : M46_NEED_FLAT;
	if (m46_addr6_is_illegal(source))
		return M46_DROP_ILLEGAL_ADDRESS;
	if (h.segments_left_at)
		return M46_DROP_SEGMENTS_LEFT;
	if (h.proto == M46_PROTO_ICMPV6 && !h.fragment && h.l4_len >= sizeof(struct m46_icmp) &&
	    h.l4[0] == M46_ICMP6_ECHO)
		return m46_softwire_echo(vif, pkt, &h);
	if (!m46_is_outer_fragment(&h))
		return h.proto == M46_PROTO_IPIP ? decapsulate(vif, aftr, pkt, &h) : M46_DROP_MODE;
	if (!m46_b4_is_allowed(aftr, source))
		return M46_DROP_SOURCE_UNKNOWN;
	return m46_pkt_is_flat(pkt) ? M46_NEED_REASSEMBLY : M46_NEED_FLAT;
}

/* RFC 2473 section 7.2: with DF set, the sender is told. */
static enum m46_reason refuse_size(struct m46_vif *vif, struct m46_pkt *pkt,
				   const struct m46_headers *h, __u32 mtu)
{
	struct m46_ip4 *error = build_error(vif, pkt->data, h, too_big(mtu));

	if (!error)
		return M46_DROP_TOO_BIG;
	vif->packets[M46_DROP_TOO_BIG]++;
	tell_sender(pkt, error, vif->mark & M46_MARK_NUMBER);
	return M46_ERROR_RELAYED;
}

static enum m46_reason to_b4(struct m46_vif *vif, const struct m46_aftr *aftr, struct m46_pkt *pkt,
			     const struct m46_headers *h)
{
	bool ports = m46_proto_has_ports(h->proto) && !h->fragment && h->l4_head >= 4;
	const struct m46_ip4 *ip = (const void *)pkt->data;
	struct m46_ip6 head;
	enum m46_reason why;
	struct m46_u128 b4;
	__u32 len, limit;

	if (!m46_subscriber_b4(aftr, vif->mark & M46_MARK_NUMBER, &b4))
		return M46_DROP_NO_BINDING;
	if (!m46_pkt_is_flat(pkt) && (!vif->ops->tunnel_offload || m46_upper_check(pkt, h)))
		return M46_NEED_FLAT;
	memcpy(head.saddr, aftr->config.address, sizeof(head.saddr));
	m46_u128_store(head.daddr, b4);
	len = sizeof(head) + m46_ip4_hlen(ip) + m46_upper_segment_len(pkt, h);
	limit = m46_size_limit(vif, ip, &head, len);
	if (len > limit && !m46_pkt_is_flat(pkt))
		return M46_NEED_FLAT;
	if (len > limit && m46_ip4_has_df(ip))
		return refuse_size(vif, pkt, h, limit - sizeof(head));
	why = m46_upper_clamp(vif->view, pkt, h);
	if (why)
		return why;
	m46_ip6_encapsulate(&head, ip, ports ? *(__be32 *)h->l4 : 0, m46_ttl_refund(ip->ttl));
	if (len > limit) {
		m46_split_tunnel(vif, pkt, &head, limit); /* section 6.3 */
	} else {
		m46_pkt_rehead(pkt, pkt->data, &head, sizeof(head));
		pkt->encapsulated = true;
	}
	return M46_ENCAPSULATED;
}

/* Translated once, it comes in again with no mark, as it would from the Internet. */
static enum m46_reason hairpin(struct m46_pkt *pkt)
{
	struct m46_ip4 *ip = (void *)pkt->data;

	ip->ttl = m46_ttl_refund(ip->ttl);
	m46_ip4_seal(ip, m46_ip4_hlen(ip));
	return M46_HAIRPINNED;
}

enum m46_reason m46_aftr_input(struct m46_vif *vif, struct m46_pkt *pkt)
{
	struct m46_aftr *aftr = m46_read(vif->view->aftr);
	struct m46_headers h;
	enum m46_reason why;

	if (!aftr)
		return vif->mark ? M46_DROP_NO_BINDING : M46_OK;
	if (pkt->data[0] >> 4 != 4)
		return pkt->head_len >= sizeof(struct m46_ip6) &&
				       is_tunnel_end(aftr, ((struct m46_ip6 *)pkt->data)->daddr) ?
			       from_b4(vif, aftr, pkt) :
			       M46_OK;
	if (!vif->mark)
		return M46_OK;
	why = m46_pkt_parse4(pkt, &h);
	if (why)
		return why;
	if ((vif->mark & ~M46_MARK_NUMBER) == M46_MARK_BACK)
		return to_b4(vif, aftr, pkt, &h);
	return in_pool(aftr, ((struct m46_ip4 *)pkt->data)->daddr) ? hairpin(pkt) : M46_OK;
}
