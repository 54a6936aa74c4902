/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The commonest packets of all: whole TCP and UDP, with nothing to clamp or to refuse. The steps
 * are those of a plan, but in a straight line and in place. They say only yes or no, so the
 * compiler keeps next to nothing for the other cases. What they decline gets a plan.
 */
#ifndef M46_CORE_CONVERT_EXPRESS_H
#define M46_CORE_CONVERT_EXPRESS_H

#include "core/convert/plan.h"

/* For the @len octets of TCP or UDP at @l4. Sets @check to their checksum. */
m46_inline bool m46_express_upper(const struct m46_view *view, const void *l4, const void *end,
				  __u8 proto, __u32 len, __u16 *check)
{
	const struct m46_tcp *tcp = l4;
	const struct m46_udp *udp = l4;

	if (proto == M46_PROTO_UDP) {
		if (m46_unlikely((const void *)(udp + 1) > end || len < sizeof(*udp)))
			return false;
		*check = udp->check;
		return *check;
	}
	if (m46_unlikely(proto != M46_PROTO_TCP || (const void *)(tcp + 1) > end ||
			 len < sizeof(*tcp)))
		return false;
	*check = tcp->check;
	return m46_likely(!(tcp->flags & M46_TCP_SYN)) || !m46_read(view->state->config.mss_clamp);
}

/*
 * For a readable header. With @offloads, a checksum that looks unfinished is declined: see
 * struct m46_plan.
 */
m46_inline bool m46_express_ip4(const struct m46_view *view, const struct m46_ip4 *ip,
				const void *end, bool offloads)
{
	__u32 len = m46_ntohs(ip->len);
	__u16 check;

	if (m46_unlikely(ip->version_ihl != M46_IP4_PLAIN || m46_ip4_is_fragment(ip) ||
			 ip->ttl <= 1 || len < sizeof(*ip) || !m46_ip4_check_ok(ip, sizeof(*ip))))
		return false;
	len -= sizeof(*ip);
	if (m46_unlikely(!m46_express_upper(view, ip + 1, end, ip->proto, len, &check)))
		return false;
	return !offloads ||
	       !m46_folds_to(m46_pseudo_words(m46_ip4_addr_words(ip), ip->proto, len), check);
}

m46_inline bool m46_express_legal4(const struct m46_ip4 *ip)
{
	return !m46_addr4_is_illegal(m46_ntohl(ip->saddr)) &&
	       !m46_addr4_is_illegal(m46_ntohl(ip->daddr));
}

/* Fills in @in for a packet that m46_express_ip4() has taken, under the remote rule @leaf. */
m46_inline bool m46_express_choose(const struct m46_view *view, const struct m46_ip4 *ip,
				   __u32 leaf, struct m46_ingress *in)
{
	if (m46_unlikely(m46_ingress_choose(view, leaf, false, in) || m46_read(view->state->eams)))
		return false;
	if (m46_has_softwires(view) &&
	    (m46_read(view->state->ces) || m46_kind_is_softwire(in->to->kind)))
		return false;
	return !m46_mapping_refuses(in->from, m46_ntohl(ip->saddr)) &&
	       !m46_mapping_refuses(in->to, m46_ntohl(ip->daddr));
}

/* Would a packet that leaves with @len octets be split? */
m46_inline bool m46_express_splits(const struct m46_view *view, const struct m46_ip4 *ip, __u32 len)
{
	return !m46_ip4_has_df(ip) && len > m46_read(view->state->config.min_mtu);
}

/* @l4 has room for its header, as @end shows. */
m46_inline void m46_express_fix(void *l4, const void *end, __u8 proto, __u64 old_sum, __u64 new_sum)
{
	struct m46_tcp *tcp = l4;
	struct m46_udp *udp = l4;
	__u64 delta = new_sum + m46_not(m46_fold(old_sum));

	if (proto == M46_PROTO_UDP)
		udp->check = m46_check_add(udp->check, delta) ?: 0xffff;
	else if (m46_likely((const void *)(tcp + 1) <= end))
		tcp->check = m46_check_add(tcp->check, delta);
}

m46_inline void m46_express_addresses(const struct m46_ingress *in, const struct m46_ip4 *ip,
				      bool encap, struct m46_ip6 *out)
{
	m46_u128_store(out->saddr, m46_addr_embed(in->from, m46_ntohl(ip->saddr), encap));
	m46_u128_store(out->daddr, m46_addr_embed(in->to, m46_ntohl(ip->daddr), encap));
}

/* The IPv4 header lies in the second half of @out. */
m46_inline void m46_express_translate4(const struct m46_ingress *in, struct m46_ip6 *out,
				       const void *end)
{
	const struct m46_ip4 *old = (const struct m46_ip4 *)(out + 1) - 1;
	struct m46_ip4 ip = { .saddr = old->saddr, .daddr = old->daddr };

	m46_ip6_fill(out, old->tos, 0, m46_ntohs(old->len) - sizeof(*old), old->proto,
		     old->ttl - 1);
	m46_express_addresses(in, &ip, false, out);
	m46_express_fix(out + 1, end, out->next, (__u64)ip.saddr + ip.daddr,
			m46_ip6_addr_words(out));
}

/* All but the outer addresses. The IPv4 packet follows @out. */
m46_inline void m46_express_encapsulate(struct m46_ip6 *out)
{
	struct m46_ip4 *ip = (void *)(out + 1);

	m46_ip6_encapsulate(out, ip, *(const __be32 *)(ip + 1), ip->ttl - 1);
	m46_ip4_forward(ip, ip);
}

/* For a readable header, of a packet that is whole. */
m46_inline bool m46_express_ip6(const struct m46_ip6 *ip)
{
	return m46_ip6_version(ip) == 6 && ip->hop_limit > 1 &&
	       !m46_addr6_is_illegal(m46_u128_load(ip->saddr));
}

/* The same for its transport, if it is to be translated. @addrs is m46_ip6_addr_words(). */
m46_inline bool m46_express_upper6(const struct m46_view *view, const struct m46_ip6 *ip,
				   const void *end, __u64 addrs, bool offloads)
{
	__u32 len = m46_ntohs(ip->payload_len);
	__u16 check;

	if (m46_unlikely(!m46_express_upper(view, ip + 1, end, ip->next, len, &check)))
		return false;
	return !offloads || !m46_folds_to(m46_pseudo_words(addrs, ip->next, len), check);
}

/* And if it is to be decapsulated. The inner header is readable. */
m46_inline bool m46_express_inner(const struct m46_view *view, const struct m46_ip6 *ip,
				  const void *end, bool offloads)
{
	const struct m46_ip4 *inner = (const void *)(ip + 1);

	return inner->len == ip->payload_len &&
	       m46_ecn_decapsulate(inner->tos, m46_ip6_class(ip)) == inner->tos &&
	       m46_express_ip4(view, inner, end, offloads);
}

/* Leaves the IPv4 header in the second half of @ip. @ends has its addresses. */
m46_inline void m46_express_translate6(const struct m46_view *view, struct m46_ip6 *ip, __u64 addrs,
				       const struct m46_ip4 *ends, __u32 serial, const void *end)
{
	struct m46_ip4 *out = (struct m46_ip4 *)(ip + 1) - 1;
	__u32 len = m46_ntohs(ip->payload_len);

	m46_express_fix(ip + 1, end, ip->next, addrs, (__u64)ends->saddr + ends->daddr);
	out->saddr = ends->saddr;
	out->daddr = ends->daddr;
	m46_ip4_identify(out, len + sizeof(*out), view->state->seed, serial);
	m46_ip4_fill(out, m46_ip6_class(ip), len, ip->next, ip->hop_limit - 1);
}

#endif /* M46_CORE_CONVERT_EXPRESS_H */
