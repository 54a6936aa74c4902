// SPDX-License-Identifier: GPL-2.0-or-later
/* IPv4 into IPv6, by translation (RFC 7915 section 4) or encapsulation (RFC 2473). */
#include "core/steps.h"

static enum m46_reason encapsulate(struct m46_vif *vif, struct m46_pkt *pkt,
				   const struct m46_headers *h, struct m46_ip6 *ip6)
{
	const struct m46_ip4 *ip = (const void *)pkt->data;
	bool ports = m46_proto_has_ports(h->proto) && !h->fragment && h->l4_head >= 4;

	if (!m46_pkt_is_flat(pkt))
		return M46_NEED_FLAT;
	m46_ip6_encapsulate(ip6, ip, ports ? *(__be32 *)h->l4 : 0, m46_ttl_refund(ip->ttl));
	m46_pkt_rehead(pkt, pkt->data, ip6, sizeof(*ip6));
	pkt->encapsulated = true;
	return M46_ENCAPSULATED;
}

static enum m46_reason translate(struct m46_vif *vif, struct m46_pkt *pkt,
				 const struct m46_headers *h, struct m46_ip6 *ip6)
{
	const struct m46_ip4 *ip = (const void *)pkt->data;
	enum m46_reason why = m46_upper_check(pkt, h);

	if (why)
		return why;
	if (h->fragment || m46_proto_is_ip6_only(h->proto) || h->proto == M46_PROTO_IGMP)
		return M46_DROP_PROTOCOL;
	if (m46_upper_lacks_checksum(pkt, h))
		return M46_DROP_UDP_ZERO_CHECKSUM;
	if (!m46_upper_translate(h, pkt->unfinished, true, m46_ip4_addr_sum(ip),
				 m46_ip6_addr_sum(ip6)))
		return M46_DROP_ICMP_TYPE;
	m46_ip6_translate(ip6, ip, h->l4_len, m46_ttl_refund(ip->ttl));
	m46_pkt_rehead(pkt, h->l4, ip6, sizeof(*ip6));
	return M46_TRANSLATED_4TO6;
}

enum m46_reason m46_ingress(struct m46_vif *vif, struct m46_pkt *pkt, bool hairpin)
{
	const struct m46_ip4 *ip = (const void *)pkt->data;
	struct m46_ingress in;
	struct m46_headers h;
	struct m46_ip6 ip6;
	enum m46_reason why;
	__u32 leaf;

	why = m46_pkt_parse4(pkt, &h);
	if (why)
		return why;
	if (m46_addr4_is_illegal(m46_ntohl(ip->saddr)) ||
	    m46_addr4_is_illegal(m46_ntohl(ip->daddr)))
		return M46_DROP_ILLEGAL_ADDRESS;
	leaf = m46_rule_lookup(vif->view, m46_ntohl(ip->daddr));
	if (!m46_leaf_is_remote(leaf))
		return M46_DROP_NO_RULE;
	why = m46_ingress_choose(vif->view, leaf, false, &in);
	if (why)
		return why;
	why = m46_ingress_map(vif->view, &in, ip, !hairpin, &ip6);
	if (why)
		return why;
	return in.encap ? encapsulate(vif, pkt, &h, &ip6) : translate(vif, pkt, &h, &ip6);
}
