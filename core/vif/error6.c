// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An ICMPv6 error becomes an ICMPv4 one. If it quotes a translated packet, that is
 * translated back (RFC 7915 section 5.3); if an encapsulated one, the error is
 * relayed to the inner sender (RFC 2473 section 8.3).
 */
#include "core/vif/internal.h"

#define IP4_MIN_MTU 68

struct error {
	const struct m46_icmp *icmp;
	const struct m46_ip6 *quoted;
	struct m46_headers h; /* of the quoted packet */
	struct m46_ip4 ip4;   /* the quoted packet's header, in IPv4 */
	struct m46_icmp header;
	struct m46_quote quote;
};

/* Is @src the very address of a CE under the mapping @far? A router may be numbered nearby. */
static bool is_ce(const struct m46_view *view, __u32 far, struct m46_u128 src)
{
	const struct m46_mapping *rule = m46_mapping_at(view, far);
	const struct m46_share *share = m46_share_at(view, far);

	return rule->kind == M46_KIND_MAP &&
	       m46_u128_equal(src,
			      m46_map_address(rule, share, m46_softwire_extract(view, far, src),
					      m46_map_lease(rule, share, src).ports.psid));
}

/* RFC 6791: a router in the core has no IPv4 address, so it borrows one. */
static __be32 source_of(const struct m46_view *view, const struct m46_ip6 *ip)
{
	const struct m46_config *config = &view->state->config;
	struct m46_u128 src = m46_u128_load(ip->saddr);
	__u32 far = m46_mapping_lookup(view, src);
	__be32 addr = m46_htonl(m46_softwire_extract(view, far, src));

	if (m46_kind_is_softwire(m46_kind_at(view, far)) ?
		    !is_ce(view, far, src) || m46_addr4_is_illegal(m46_ntohl(addr)) :
		    m46_egress_source(view, src, 0, NULL, &addr))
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

	if (!index || (m46_kind_is_softwire(mapping->kind) &&
		       m46_share_at(view, index)->mode != M46_MODE_TRANSLATE))
		return false;
	*out = m46_htonl(m46_softwire_extract(view, index, addr));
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

static enum m46_reason relay(struct m46_vif *vif, struct error *error,
			     const struct m46_headers *inner, __be32 sender)
{
	const struct m46_ip4 *ip = (const void *)error->h.l4;
	__u32 growth = error->h.l4 - (const __u8 *)error->quoted;

	if (ip->saddr != sender || inner->later || m46_is_icmp4_error(inner))
		return M46_DROP_ICMP_QUOTE;
	if (!m46_icmp_type_relay(error->icmp, ip, &error->header))
		return M46_DROP_ICMP_TYPE;
	if (error->icmp->type == M46_ICMP6_TOO_BIG)
		error->header.rest = m46_htonl(path_mtu(vif, error, sender, growth));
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

/* A softwire's outer addresses do not give the inner ones, so ask whether we would send this. */
static bool map_quoted_tunnel(const struct m46_view *view, struct error *error)
{
	const struct m46_ip4 *ip = (const void *)error->h.l4;
	struct m46_crossing x = { 0 };
	struct m46_headers inner;
	__u32 leaf;

	if (error->h.proto != M46_PROTO_IPIP || error->h.later ||
	    m46_parse4(error->h.l4, error->h.l4_head, &inner))
		return false;
	error->ip4.saddr = ip->saddr;
	error->ip4.daddr = ip->daddr;
	x.src4 = m46_ntohl(ip->saddr);
	x.dst4 = m46_ntohl(ip->daddr);
	x.ports = m46_ports_of(&inner);
	leaf = m46_rule_lookup(view, x.dst4);
	return m46_leaf_is_remote(leaf) && m46_softwire_takes(view, leaf, x.src4) &&
	       !m46_softwire_ingress(view, leaf, &x) && x.encap &&
	       m46_u128_equal(x.src6, m46_u128_load(error->quoted->saddr)) &&
	       m46_u128_equal(x.dst6, m46_u128_load(error->quoted->daddr));
}

/* A CE may report only on packets for its own address and ports, and hear only of its own. */
static enum m46_reason check_softwire(const struct m46_view *view, const struct m46_ip6 *ip,
				      const struct error *error, __u32 near)
{
	struct m46_u128 src = m46_u128_load(ip->saddr);
	struct m46_ports ports = m46_ports_of(&error->h);
	__u32 far = m46_mapping_lookup(view, src);
	enum m46_reason why = M46_OK;
	struct m46_lease lease;

	if (is_ce(view, far, src)) {
		lease = m46_map_lease(m46_mapping_at(view, far), m46_share_at(view, far), src);
		why = m46_lease_check(&lease, m46_ntohl(error->ip4.daddr), ports.dst);
	}
	if (!why && m46_kind_at(view, near) == M46_KIND_CE) {
		lease = m46_ce_lease(view, near);
		why = m46_ce_check_port(&lease, ports.src, M46_DROP_PORT_UNASSIGNED);
	}
	return why;
}

/*
 * The error's destination is @addr. check_softwire() sees to a CE's port. Whoever sent the
 * error, it hairpins only if an answer to @quoted would.
 */
static enum m46_reason destination(const struct m46_view *view, __u32 near, __be32 addr,
				   const struct m46_ip4 *quoted)
{
	__u32 leaf = quoted ? m46_rule_lookup(view, m46_ntohl(quoted->daddr)) : 0;
	struct m46_crossing x = { .dst4 = m46_ntohl(addr),
				  .ports.dst = M46_LATER_PORT,
				  .near = near,
				  .far = m46_leaf_mapping(leaf) };

	return m46_softwire_destination(view, &x);
}

static enum m46_reason read_error(const struct m46_view *view, const struct m46_ip6 *ip,
				  const struct m46_headers *h, bool tunnel, struct error *error)
{
	struct m46_quote *quote = &error->quote;
	enum m46_reason why = m46_quote_read6(ip, h, quote, &error->h);

	if (why)
		return why;
	error->icmp = (const void *)h->l4;
	error->quoted = (const void *)quote->body;
	if (tunnel ? !map_quoted_tunnel(view, error) :
		     !map_quoted(view, error->quoted->saddr, true, &error->ip4.saddr) ||
			     !map_quoted(view, error->quoted->daddr, false, &error->ip4.daddr))
		return M46_DROP_ICMP_QUOTE;
	quote->body_len -= error->h.l4 - quote->body;
	quote->body = error->h.l4;
	return M46_OK;
}

enum m46_reason m46_error6_translate(struct m46_vif *vif, struct m46_pkt *pkt,
				     const struct m46_headers *h, __u32 near)
{
	struct m46_ip4 *out = (void *)((__u8 *)vif->scratch4 + M46_HEADROOM);
	const struct m46_ip6 *ip = (const void *)pkt->data;
	bool tunnel = m46_is_tunnel_end(vif->view, near);
	enum m46_reason where, why;
	struct m46_headers inner;
	struct error error;

	if (!m46_pkt_is_flat(pkt))
		return M46_NEED_FLAT;
	why = read_error(vif->view, ip, h, tunnel, &error);
	if (why && tunnel)
		return why;
	out->daddr =
		tunnel ? error.ip4.saddr :
			 m46_htonl(m46_softwire_extract(vif->view, near, m46_u128_load(ip->daddr)));
	where = destination(vif->view, near, out->daddr, why ? NULL : &error.ip4);
	if (where && where != M46_HAIRPINNED)
		return where;
	if (!why && !tunnel && m46_has_softwires(vif->view))
		why = check_softwire(vif->view, ip, &error, near);
	if (why)
		return why;
	why = quotes_tunnel(&error, &inner) ? relay(vif, &error, &inner, out->daddr) :
					      translate_quote(vif, &error, out->daddr);
	if (why > M46_ERROR_RELAYED)
		return why;
	out->saddr =
		tunnel ? m46_read(vif->view->state->config.icmp_source) : source_of(vif->view, ip);
	m46_ip4_identify(out, 0, vif->view->state->seed, vif->serial++);
	if (h->frag)
		m46_ip4_fragment(out, h->frag);
	m46_pkt_rebuilt(pkt, out,
			m46_icmp4_build(out, error.header, &error.quote, m46_ip6_class(ip),
					where ? ip->hop_limit : m46_ttl_refund(ip->hop_limit)));
	return where ? where : why;
}
