// SPDX-License-Identifier: GPL-2.0-or-later
/* Softwires in the VIF: a packet's ports, and what its sender is told if it may not cross. */
#include "core/vif/internal.h"

#define PROTO_DCCP 33
#define PROTO_SCTP 132
#define PROTO_UDPLITE 136
#define ICMP4_TIMESTAMP 13
#define ICMP4_TIMESTAMP_REPLY 14
#define ICMP6_SOURCE_POLICY 5

static const struct m46_ports no_ports = { M46_NO_PORT, M46_NO_PORT };

static bool has_identifier(const struct m46_headers *h)
{
	__u8 type = h->l4[0];

	if (h->proto == M46_PROTO_ICMPV6)
		return type == M46_ICMP6_ECHO || type == M46_ICMP6_ECHO_REPLY;
	return h->proto == M46_PROTO_ICMP &&
	       (type == M46_ICMP4_ECHO || type == M46_ICMP4_ECHO_REPLY || type == ICMP4_TIMESTAMP ||
		type == ICMP4_TIMESTAMP_REPLY);
}

struct m46_ports m46_ports_of(const struct m46_headers *h)
{
	const __be16 *words = (const void *)h->l4;

	if (h->later)
		return (struct m46_ports){ M46_LATER_PORT, M46_LATER_PORT };
	if (h->l4_head >= 4 && (m46_proto_has_ports(h->proto) || h->proto == PROTO_DCCP ||
				h->proto == PROTO_SCTP || h->proto == PROTO_UDPLITE))
		return (struct m46_ports){ m46_ntohs(words[0]), m46_ntohs(words[1]) };
	if (h->l4_head >= sizeof(struct m46_icmp) && has_identifier(h))
		return (struct m46_ports){ m46_ntohs(words[2]), m46_ntohs(words[2]) };
	return no_ports;
}

/* A quoted port counts only with the address that it belongs to: RFC 5508, REQ-3 and REQ-4. */
struct m46_ports m46_ports_of4(const struct m46_ip4 *ip, const struct m46_headers *h)
{
	const __u32 skip = sizeof(struct m46_icmp);
	const struct m46_ip4 *quoted;
	struct m46_headers inner;
	struct m46_ports ports;

	if (!m46_is_icmp4_error(h))
		return m46_ports_of(h);
	if (h->l4_head < skip || m46_parse4(h->l4 + skip, h->l4_head - skip, &inner) || inner.later)
		return no_ports;
	quoted = (const void *)(h->l4 + skip);
	ports = m46_ports_of(&inner);
	return (struct m46_ports){ quoted->daddr == ip->saddr ? ports.dst : M46_NO_PORT,
				   quoted->saddr == ip->daddr ? ports.src : M46_NO_PORT };
}

/* Might the ports lie beyond what can be read? */
static bool ports_hidden(const struct m46_headers *h)
{
	return h->l4_head < h->l4_len &&
	       (h->l4_head < sizeof(struct m46_icmp) || m46_is_icmp4_error(h));
}

static bool tells(const struct m46_vif *vif, enum m46_errors family)
{
	enum m46_errors errors = m46_read(vif->view->state->softwire_errors);

	return errors == M46_ERRORS_ON || errors == family;
}

enum m46_reason m46_softwire_enter(struct m46_vif *vif, const struct m46_pkt *pkt,
				   const struct m46_headers *h, __u32 leaf, struct m46_crossing *x)
{
	const struct m46_ip4 *ip = (const void *)pkt->data;
	enum m46_reason why;

	if (!x->hairpin && m46_bindings_refuse(vif->view, ip->proto) &&
	    m46_kind_at(vif->view, m46_leaf_mapping(leaf)) == M46_KIND_BINDING)
		return M46_DROP_ICMP_POLICY;
	if (ports_hidden(h))
		return M46_NEED_FLAT;
	x->src4 = m46_ntohl(ip->saddr);
	x->dst4 = m46_ntohl(ip->daddr);
	x->ports = m46_ports_of4(ip, h);
	why = h->fragment ? m46_follow_ingress(vif, pkt, h, leaf, x) : M46_OK;
	if (!why)
		why = m46_softwire_ingress(vif->view, leaf, x);
	if (!why && m46_kind_at(vif->view, x->near) == M46_KIND_CE)
		return m46_ce_renumber(vif->view, pkt, x->near);
	/* RFC 7596 section 6.2. */
	if ((why == M46_DROP_NO_BINDING || why == M46_DROP_PORT_UNASSIGNED) &&
	    tells(vif, M46_ERRORS_ICMPV4))
		return m46_refuse4(vif, pkt, h, why, M46_ICMP4_HOST_UNREACHABLE, 0);
	return why;
}

/* RFC 7599 section 8.3 and RFC 7596 section 6.2; but MAP-E is silent (RFC 7597 section 8.1). */
static bool fails_policy(const struct m46_view *view, const struct m46_crossing *x,
			 enum m46_reason why)
{
	if (x->encap && m46_kind_at(view, x->far) == M46_KIND_MAP)
		return false;
	return why == M46_DROP_SPOOFED_ADDRESS || why == M46_DROP_SPOOFED_PORT ||
	       why == M46_DROP_NO_BINDING;
}

enum m46_reason m46_softwire_leave(struct m46_vif *vif, const struct m46_pkt *pkt,
				   const struct m46_headers *h, const struct m46_headers *inner,
				   __u32 near, __u32 *far, struct m46_ip4 *out)
{
	const struct m46_ip6 *ip = (const void *)pkt->data;
	const struct m46_ip4 *ip4 = (const void *)h->l4;
	struct m46_crossing x = { .src6 = m46_u128_load(ip->saddr),
				  .dst6 = m46_u128_load(ip->daddr),
				  .near = near,
				  .far = *far,
				  .encap = inner };
	enum m46_reason why;

	if (ports_hidden(inner ? inner : h))
		return M46_NEED_FLAT;
	x.ports = inner ? m46_ports_of4(ip4, inner) : m46_ports_of(h);
	if (inner) {
		x.src4 = m46_ntohl(ip4->saddr);
		x.dst4 = m46_ntohl(ip4->daddr);
	}
	why = (inner ? inner : h)->fragment ? m46_follow_egress(vif, pkt, h, inner, &x) : M46_OK;
	if (!why)
		why = m46_softwire_egress(vif->view, &x);
	*far = x.far;
	out->saddr = m46_htonl(x.src4);
	out->daddr = m46_htonl(x.dst4);
	if (tells(vif, M46_ERRORS_ICMPV6) && !h->later && fails_policy(vif->view, &x, why))
		m46_tell6(vif, pkt, h,
			  (struct m46_icmp){ .type = M46_ICMP6_UNREACHABLE,
					     .code = ICMP6_SOURCE_POLICY });
	return why;
}

/* A tunnel's end is no address of the kernel's, so nothing else would answer. */
enum m46_reason m46_softwire_echo(struct m46_vif *vif, struct m46_pkt *pkt,
				  const struct m46_headers *h)
{
	const struct m46_ip6 *ip = (const void *)pkt->data;
	__u16 pseudo = m46_pseudo_sum(m46_ip6_addr_sum(ip), M46_PROTO_ICMPV6, h->l4_len);
	struct m46_icmp *icmp = (void *)h->l4;
	struct m46_ip6 out;

	if (!m46_pkt_is_flat(pkt))
		return M46_NEED_FLAT;
	if (m46_checksum(icmp, h->l4_len, pseudo))
		return M46_DROP_CHECKSUM;
	memcpy(out.saddr, ip->daddr, sizeof(out.saddr));
	memcpy(out.daddr, ip->saddr, sizeof(out.daddr));
	m46_ip6_fill(&out, m46_ip6_class(ip) & ~M46_ECN_MASK, 0, h->l4_len, M46_PROTO_ICMPV6,
		     M46_OWN_TTL);
	icmp->type = M46_ICMP6_ECHO_REPLY;
	icmp->check = 0;
	icmp->check = m46_checksum(icmp, h->l4_len, pseudo);
	m46_emit(vif, &out, sizeof(out), icmp, h->l4_len);
	return M46_ECHO_ANSWERED;
}
