// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An ICMPv6 error becomes an ICMPv4 one. If it quotes a translated packet, that is
 * translated back (RFC 7915 section 5.3); if an encapsulated one, the error is
 * relayed to the inner sender (RFC 2473 section 8.3).
 */
#include "core/steps.h"

#define IP4_MIN_MTU 68

struct error {
	const struct m46_icmp *icmp;
	const struct m46_ip6 *quoted;
	struct m46_headers h; /* of the quoted packet */
	struct m46_ip4 ip4;   /* the quoted packet's header, in IPv4 */
	struct m46_icmp header;
	struct m46_quote quote;
};

/* RFC 6791: a router in the core has no IPv4 address, so it borrows one. */
static __be32 source_of(const struct m46_view *view, const struct m46_ip6 *ip)
{
	const struct m46_config *config = &view->state->config;
	__be32 addr;

	if (m46_egress_source(view, m46_u128_load(ip->saddr), NULL, &addr))
		return m46_read(config->icmp_source);
	if (m46_read(config->rp_filter) &&
	    !m46_leaf_is_remote(m46_rule_lookup(view, m46_ntohl(addr))))
		return m46_read(config->icmp_source);
	return addr;
}

static bool map_quoted(const struct m46_view *view, const __be32 *words, bool ours, __be32 *out)
{
	struct m46_u128 addr = m46_u128_load(words);
	__u32 own = m46_egress_find(view, addr), known = m46_mapping_lookup(view, addr);
	__u32 index = (ours && own) || !known ? own : known;
	const struct m46_mapping *mapping = m46_mapping_at(view, index);

	if (!index)
		return false;
	*out = m46_htonl(m46_addr_extract(mapping, addr));
	return !m46_mapping_refuses(mapping, m46_ntohl(*out));
}

/* What is left of the reported MTU for IPv4, when IPv6 adds @growth octets to a packet. */
static __u32 path_mtu(struct m46_vif *vif, const struct error *error, __be32 sender, __u32 growth)
{
	__u32 mtu =
		m46_min(m46_ntohl(error->icmp->rest), vif->ops->mtu6(vif, error->quoted->daddr));

	mtu = m46_max(mtu, IP4_MIN_MTU + growth) - growth;
	return m46_min(mtu, vif->ops->mtu4(vif, sender));
}

static bool quotes_tunnel(const struct error *error, struct m46_headers *inner)
{
	const struct m46_ip4 *ip = (const void *)error->h.l4;

	return error->h.proto == M46_PROTO_IPIP && !error->h.later &&
	       !m46_parse4(error->h.l4, error->h.l4_head, inner) && ip->saddr == error->ip4.saddr &&
	       ip->daddr == error->ip4.daddr;
}

/* Time Exceeded keeps its type: the outer hop limit follows the TTL, so traceroute sees the core.
 */
static enum m46_reason relay(struct m46_vif *vif, struct error *error,
			     const struct m46_headers *inner, __be32 sender)
{
	const struct m46_ip4 *ip = (const void *)error->h.l4;
	__u32 growth = error->h.l4 - (const __u8 *)error->quoted;

	if (ip->saddr != sender || inner->later || m46_is_icmp4_error(inner))
		return M46_DROP_ICMP_QUOTE;
	error->header = (struct m46_icmp){ .type = M46_ICMP4_UNREACHABLE,
					   .code = M46_ICMP4_HOST_UNREACHABLE };
	if (error->icmp->type == M46_ICMP6_TOO_BIG && m46_ip4_has_df(ip)) {
		error->header.code = M46_ICMP4_NEEDS_FRAGMENTING;
		error->header.rest = m46_htonl(path_mtu(vif, error, sender, growth));
	} else if (error->icmp->type == M46_ICMP6_TIME_EXCEEDED) {
		m46_icmp_type_to4(error->icmp, &error->header);
	} else if (error->icmp->type != M46_ICMP6_UNREACHABLE) {
		return M46_DROP_ICMP_TYPE;
	}
	return M46_ERROR_RELAYED;
}

static enum m46_reason translate_quote(struct m46_vif *vif, struct error *error, __be32 sender)
{
	const struct m46_headers *h = &error->h;
	struct m46_ip4 *ip4 = &error->ip4;
	__u32 len = sizeof(*ip4) + h->l4_len;

	if (!m46_icmp_type_to4(error->icmp, &error->header))
		return M46_DROP_ICMP_TYPE;
	if (len > M46_IP_MAX || !m46_upper_translate(h, NULL, false, m46_ip4_addr_sum(ip4),
						     m46_ip6_addr_sum(error->quoted)))
		return M46_DROP_ICMP_QUOTE;
	if (error->icmp->type == M46_ICMP6_TOO_BIG)
		error->header.rest = m46_htonl(path_mtu(vif, error, sender,
							sizeof(*error->quoted) - sizeof(*ip4) +
								(h->frag ? sizeof(*h->frag) : 0)));
	ip4->id = 0; /* translation lost it */
	ip4->frag = m46_htons(len > M46_IP4_NO_DF_MAX ? M46_IP4_DF : 0);
	if (h->frag)
		m46_ip4_fragment(ip4, h->frag);
	m46_ip4_fill(ip4, m46_ip6_class(error->quoted), h->l4_len, h->proto,
		     error->quoted->hop_limit);
	error->quote.head = ip4;
	error->quote.head_len = sizeof(*ip4);
	return M46_TRANSLATED_6TO4;
}

static enum m46_reason read_error(const struct m46_view *view, const struct m46_ip6 *ip,
				  const struct m46_headers *h, struct error *error)
{
	struct m46_quote *quote = &error->quote;
	enum m46_reason why;

	if (m46_checksum(h->l4, h->l4_len,
			 m46_pseudo_sum(m46_ip6_addr_sum(ip), M46_PROTO_ICMPV6, h->l4_len)))
		return M46_DROP_CHECKSUM;
	why = m46_quote_split(h, true, quote);
	if (why)
		return why;
	error->icmp = (const void *)h->l4;
	error->quoted = (const void *)quote->body;
	if (m46_parse6((__u8 *)quote->body, quote->body_len, &error->h) ||
	    !map_quoted(view, error->quoted->saddr, true, &error->ip4.saddr) ||
	    !map_quoted(view, error->quoted->daddr, false, &error->ip4.daddr))
		return M46_DROP_ICMP_QUOTE;
	quote->body_len -= error->h.l4 - quote->body;
	quote->body = error->h.l4;
	return M46_OK;
}

enum m46_reason m46_error6_translate(struct m46_vif *vif, struct m46_pkt *pkt,
				     const struct m46_headers *h, const struct m46_mapping *to)
{
	struct m46_ip4 *out = (void *)((__u8 *)vif->scratch4 + M46_HEADROOM);
	const struct m46_ip6 *ip = (const void *)pkt->data;
	enum m46_reason where, why;
	struct m46_headers inner;
	struct error error;

	if (!m46_pkt_is_flat(pkt))
		return M46_NEED_FLAT;
	where = m46_egress_destination(vif->view, to, m46_u128_load(ip->daddr), &out->daddr);
	if (where && where != M46_HAIRPINNED)
		return where;
	why = read_error(vif->view, ip, h, &error);
	if (why)
		return why;
	why = quotes_tunnel(&error, &inner) ? relay(vif, &error, &inner, out->daddr) :
					      translate_quote(vif, &error, out->daddr);
	if (why > M46_ERROR_RELAYED)
		return why;
	out->saddr = source_of(vif->view, ip);
	m46_ip4_identify(out, 0, vif->view->state->seed, vif->serial++);
	if (h->frag)
		m46_ip4_fragment(out, h->frag);
	m46_pkt_rebuilt(pkt, out,
			m46_icmp4_build(out, error.header, &error.quote, m46_ip6_class(ip),
					where ? ip->hop_limit : m46_ttl_refund(ip->hop_limit)));
	return where ? where : why;
}
