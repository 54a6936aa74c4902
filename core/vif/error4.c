// SPDX-License-Identifier: GPL-2.0-or-later
/* An ICMPv4 error becomes an ICMPv6 one, with the packet that it quotes: RFC 7915 section 4.3. */
#include "core/vif/internal.h"

/* A router older than RFC 1191 gives no MTU. These are that RFC's plateaus, from 1280 up. */
static __u32 plateau_below(__u32 len)
{
	static const __u16 plateaus[] = { 32000, 17914, 8166, 4352, 2002, 1492 };
	__u32 i;

	for (i = 0; i < ARRAY_SIZE(plateaus); i++)
		if (plateaus[i] < len)
			return plateaus[i];
	return M46_IP6_MIN_MTU;
}

static __u32 path_mtu(struct m46_vif *vif, const struct m46_icmp *icmp,
		      const struct m46_ip4 *quoted, const struct m46_ip6 *out)
{
	const __u32 growth = sizeof(struct m46_ip6) - sizeof(struct m46_ip4);
	__u32 mtu = m46_ntohl(icmp->rest) & 0xffff;

	mtu = mtu ? mtu + growth : plateau_below(m46_ntohs(quoted->len));
	mtu = m46_min(mtu, vif->ops->mtu6(vif, out->daddr));
	mtu = m46_min(mtu, vif->ops->mtu4(vif, quoted->daddr) + growth);
	return m46_max(mtu, M46_IP6_MIN_MTU);
}

/* The quoted packet went the other way: from the far end, to us. */
static bool map_quoted(const struct m46_view *view, const struct m46_ingress *in,
		       const struct m46_ip4 *quoted, bool hairpin, struct m46_ip6 *out)
{
	__u32 saddr = m46_ntohl(quoted->saddr), daddr = m46_ntohl(quoted->daddr);
	__u32 far = m46_leaf_mapping(m46_rule_lookup(view, saddr));
	const struct m46_mapping *from = far ? m46_mapping_at(view, far) : in->from;
	const struct m46_mapping *to = hairpin ? NULL : m46_eam_for(view, daddr);

	if (m46_kind_is_softwire(from->kind))
		from = in->from;
	if (!to)
		to = in->from;
	m46_u128_store(out->saddr, m46_addr_embed(from, saddr, false));
	m46_u128_store(out->daddr, m46_addr_embed(to, daddr, false));
	return !m46_mapping_refuses(from, saddr) && !m46_mapping_refuses(to, daddr);
}

/* The quoted packet's port has chosen the CE that the error goes to, so it came from there. */
static enum m46_reason map_quoted_softwire(const struct m46_view *view,
					   const struct m46_crossing *x,
					   const struct m46_ip4 *quoted, struct m46_ip6 *out)
{
	struct m46_crossing back = { .src6 = x->dst6 };
	enum m46_reason why = m46_softwire_near(view, x, m46_ntohl(quoted->daddr), &back.dst6);

	m46_crossing_store(&back, out);
	return m46_ntohl(quoted->saddr) == x->dst4 ? why : M46_DROP_ICMP_QUOTE;
}

static enum m46_reason translate_quote(const struct m46_view *view, const struct m46_ingress *in,
				       const struct m46_crossing *softwire, bool hairpin,
				       struct m46_quote *quote, struct m46_head6 *head)
{
	const struct m46_ip4 *quoted = (const void *)quote->body;
	enum m46_reason why = M46_OK;
	struct m46_headers h;

	if (m46_parse4((__u8 *)quote->body, quote->body_len, &h))
		return M46_DROP_ICMP_QUOTE;
	if (softwire)
		why = map_quoted_softwire(view, softwire, quoted, &head->ip);
	else if (!map_quoted(view, in, quoted, hairpin, &head->ip))
		why = M46_DROP_WELL_KNOWN_PREFIX;
	if (why)
		return why;
	if (!m46_upper_translate(&h, NULL, true, m46_ip4_addr_sum(quoted),
				 m46_ip6_addr_sum(&head->ip)))
		return M46_DROP_ICMP_QUOTE;
	m46_ip6_translate(&head->ip, quoted, h.l4_len, quoted->ttl);
	if (h.fragment)
		m46_head6_fragment(head, quoted, 0, h.l4_len, false);
	quote->head = head;
	quote->head_len = h.fragment ? sizeof(*head) : sizeof(head->ip);
	quote->body_len -= h.l4 - quote->body;
	quote->body = h.l4;
	return M46_OK;
}

enum m46_reason m46_error4_translate(struct m46_vif *vif, struct m46_pkt *pkt,
				     const struct m46_headers *h, const struct m46_ingress *in,
				     const struct m46_crossing *softwire, bool hairpin)
{
	const struct m46_ip4 *ip = (const void *)pkt->data;
	const struct m46_icmp *icmp = (const void *)h->l4;
	const struct m46_ip4 *quoted = (const void *)(icmp + 1);
	struct m46_ip6 *out = (void *)vif->scratch6;
	struct m46_icmp header;
	struct m46_quote quote;
	struct m46_head6 head = {};
	enum m46_reason why;

	if (!m46_pkt_is_flat(pkt))
		return M46_NEED_FLAT;
	/* The new checksum is computed afresh, and must not bless a damaged message. */
	if (m46_checksum(icmp, h->l4_len, 0))
		return M46_DROP_CHECKSUM;
	if (!m46_icmp_type_to6(icmp, &header))
		return M46_DROP_ICMP_TYPE;
	why = m46_quote_split(h, false, &quote);
	if (!why)
		why = translate_quote(vif->view, in, softwire, hairpin, &quote, &head);
	if (softwire)
		m46_crossing_store(softwire, out);
	else if (!why)
		why = m46_ingress_map(vif->view, in, ip, !hairpin || ip->saddr != quoted->daddr,
				      out);
	if (why)
		return why;
	if (header.type == M46_ICMP6_TOO_BIG)
		header.rest = m46_htonl(path_mtu(vif, icmp, quoted, out));
	m46_pkt_rebuilt(pkt, out,
			m46_icmp6_build(out, header, &quote, ip->tos, m46_ttl_refund(ip->ttl)));
	return M46_TRANSLATED_4TO6;
}
