// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * IPv4 multicast into the core and out of it (RFC 8638, with RFC 8114's addresses). The
 * kernel's multicast routing replicates on both sides, and lowers the IPv4 TTL once at each
 * PE, so that is left alone here. No packet draws an ICMP error.
 */
#include "core/vif/internal.h"
#include "core/vif/multicast.h"

static bool same6(const __be32 *a, const __be32 *b)
{
	return !memcmp(a, b, sizeof(__be32[4]));
}

static struct m46_mroute *lookup(struct m46_mroutes *all, const struct m46_ip4 *ip)
{
	return m46_mroute_find(all, ip->saddr, ip->daddr) ?: m46_mroute_find(all, 0, ip->daddr);
}

static bool stays_on_link(const struct m46_ip4 *ip)
{
	return ip->proto == M46_PROTO_IGMP || m46_group_scope(ip->daddr) == M46_SCOPE_LINK;
}

/* RFC 8114 sections 6.5 and 7.5. */
static bool leaves_scope(const struct m46_vif *vif, const struct m46_tree *tree)
{
	return !m46_read(vif->view->state->multicast_scope_off) &&
	       m46_addr6_scope(tree->group6) > m46_group_scope(tree->group);
}

static enum m46_reason check_inner(const struct m46_ip4 *ip)
{
	if (m46_ip4_overruns(ip))
		return M46_DROP_MALFORMED;
	if (m46_addr4_is_illegal(m46_ntohl(ip->saddr)))
		return M46_DROP_ILLEGAL_ADDRESS;
	return ip->ttl ? M46_OK : M46_DROP_TTL_EXPIRED;
}

static void count(const struct m46_vif *vif, struct m46_mroute *mroute, __u32 octets)
{
	if (vif->rehearsal)
		return;
	m46_count_add(&mroute->packets, 1);
	m46_count_add(&mroute->octets, octets);
}

/*
 * The @last copy is made in place. A tree has many paths and its source hears no errors, so
 * the outer packet is split to ipv6-min-mtu whatever DF says: RFC 8114 section 6.3.
 */
static void send_copy(struct m46_vif *vif, struct m46_pkt *pkt, struct m46_ip6 *head,
		      const __be32 *source6, bool last)
{
	__u32 mtu = m46_max(m46_read(vif->view->state->config.min_mtu), M46_IP6_MIN_MTU);
	struct m46_pkt copy = *pkt;

	memcpy(head->saddr, source6, sizeof(head->saddr));
	if (sizeof(*head) + pkt->len > mtu) {
		m46_split_tunnel(vif, last ? pkt : &copy, head, mtu);
	} else if (last) {
		m46_pkt_rehead(pkt, pkt->data, head, sizeof(*head));
		pkt->encapsulated = true;
	} else {
		m46_emit(vif, head, sizeof(*head), pkt->data, pkt->len);
	}
}

static enum m46_reason send_copies(struct m46_vif *vif, struct m46_pkt *pkt,
				   const struct m46_headers *h, struct m46_mroute *mroute)
{
	bool ports = m46_proto_has_ports(h->proto) && !h->fragment && h->l4_len >= 4;
	const struct m46_tree *tree = m46_read(mroute->tree);
	bool own = m46_addr6_is_set(tree->send[0]);
	/* The RP's own packets have only one tree. */
	bool shared = m46_addr6_is_set(tree->send[1]) && !same6(tree->send[0], tree->send[1]);
	struct m46_ip6 head;

	if (!own && !shared)
		return M46_DROP_MULTICAST_PRUNED;
	if (leaves_scope(vif, tree))
		return M46_DROP_MULTICAST_SCOPE;
	if (!m46_pkt_is_flat(pkt))
		return M46_NEED_FLAT;
	count(vif, mroute, pkt->len);
	memcpy(head.daddr, tree->group6, sizeof(head.daddr));
	m46_ip6_encapsulate(&head, (const void *)pkt->data, ports ? *(__be32 *)h->l4 : 0,
			    m46_ttl_refund(m46_read(vif->view->state->multicast_hop_limit)));
	if (own)
		send_copy(vif, pkt, &head, tree->send[0], !shared);
	if (shared)
		send_copy(vif, pkt, &head, tree->send[1], true);
	return M46_ENCAPSULATED;
}

static enum m46_reason encapsulate(struct m46_vif *vif, struct m46_mroutes *all,
				   struct m46_pkt *pkt)
{
	const struct m46_ip4 *ip = (const void *)pkt->data;
	struct m46_mroute *mroute;
	struct m46_headers h;
	enum m46_reason why = m46_pkt_parse4(pkt, &h);

	if (why)
		return why;
	if (stays_on_link(ip))
		return M46_LINK_CHATTER;
	why = check_inner(ip);
	if (why)
		return why;
	mroute = lookup(all, ip);
	return mroute ? send_copies(vif, pkt, &h, mroute) : M46_DROP_NO_MROUTE;
}

/* The RPF check: of all the trees that bring a packet, an entry takes it from one. */
static bool accepts(const struct m46_tree *tree, const struct m46_ip6 *outer)
{
	return same6(tree->accept, outer->saddr) && same6(tree->group6, outer->daddr);
}

/* Fragments take memory, so their tree must be the one of its source's entry, or of (*,G). */
static enum m46_reason check_fragment(struct m46_mroutes *all, const struct m46_ip6 *outer)
{
	const struct m46_mroute *own = m46_mroute_find(all, outer->saddr[3], outer->daddr[3]);
	const struct m46_mroute *shared = m46_mroute_find(all, 0, outer->daddr[3]);

	if ((own && accepts(m46_read(own->tree), outer)) ||
	    (shared && accepts(m46_read(shared->tree), outer)))
		return M46_NEED_REASSEMBLY;
	return own || shared ? M46_DROP_MULTICAST_RPF : M46_DROP_NO_MROUTE;
}

static enum m46_reason admit(struct m46_vif *vif, struct m46_mroutes *all,
			     const struct m46_ip6 *outer, struct m46_ip4 *ip)
{
	int tos = m46_ecn_decapsulate(ip->tos, m46_ip6_class(outer));
	enum m46_reason why = check_inner(ip);
	const struct m46_tree *tree;
	struct m46_mroute *mroute;

	if (why)
		return why;
	if (ip->daddr != outer->daddr[3])
		return M46_DROP_INNER_MISMATCH;
	if (stays_on_link(ip))
		return M46_DROP_MULTICAST_SCOPE;
	mroute = lookup(all, ip);
	if (!mroute)
		return m46_mroute_find(all, outer->saddr[3], ip->daddr) ? M46_DROP_INNER_MISMATCH :
									  M46_DROP_NO_MROUTE;
	tree = m46_read(mroute->tree);
	if (!accepts(tree, outer))
		return M46_DROP_MULTICAST_RPF;
	if (leaves_scope(vif, tree))
		return M46_DROP_MULTICAST_SCOPE;
	if (tos < 0)
		return M46_DROP_ECN;
	ip->tos = tos;
	m46_ip4_seal(ip, m46_ip4_hlen(ip));
	count(vif, mroute, m46_ntohs(ip->len));
	return M46_OK;
}

static enum m46_reason decapsulate(struct m46_vif *vif, struct m46_mroutes *all,
				   struct m46_pkt *pkt)
{
	const struct m46_ip6 *outer = (const void *)pkt->data;
	struct m46_headers h, inner_h;
	struct m46_pkt inner;
	enum m46_reason why;

	if (!m46_pkt_is_flat(pkt))
		return M46_NEED_FLAT;
	why = m46_pkt_parse6(pkt, &h);
	if (why)
		return why;
	/* MLD's first version reports to the group itself. */
	if (m46_addr6_scope(outer->daddr) <= M46_SCOPE_LINK || h.proto == M46_PROTO_ICMPV6)
		return M46_LINK_CHATTER;
	if (m46_addr6_is_illegal(m46_u128_load(outer->saddr)))
		return M46_DROP_ILLEGAL_ADDRESS;
	if (!outer->hop_limit)
		return M46_DROP_TTL_EXPIRED;
	if (h.segments_left_at)
		return M46_DROP_SEGMENTS_LEFT;
	if (m46_is_outer_fragment(&h))
		return check_fragment(all, outer);
	if (h.proto != M46_PROTO_IPIP)
		return M46_DROP_MODE;
	why = m46_pkt_parse_inner(pkt, &h, &inner, &inner_h);
	if (!why)
		why = admit(vif, all, outer, (void *)inner.data);
	if (why)
		return why;
	*pkt = inner;
	return M46_DECAPSULATED;
}

enum m46_reason m46_multicast_input(struct m46_vif *vif, struct m46_pkt *pkt)
{
	struct m46_mroutes *all = m46_read(vif->view->mroutes);
	const struct m46_ip4 *ip4 = (const void *)pkt->data;
	const struct m46_ip6 *ip6 = (const void *)pkt->data;

	if (pkt->data[0] >> 4 == 4)
		return pkt->head_len >= sizeof(*ip4) && m46_addr4_is_multicast(ip4->daddr) ?
			       encapsulate(vif, all, pkt) :
			       M46_OK;
	return pkt->head_len >= sizeof(*ip6) && m46_addr6_is_multicast(ip6->daddr) ?
		       decapsulate(vif, all, pkt) :
		       M46_OK;
}
