/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What map.h decides for 4map6, decided for softwires, where a port may be part of an
 * address: RFC 7597 section 8 and RFC 7599 section 8. It sees values and no packet, so
 * the BPF programs keep it out of line, and a fragment may bring another's ports.
 */
#ifndef M46_CORE_CONVERT_SOFTWIRE_H
#define M46_CORE_CONVERT_SOFTWIRE_H

#include "core/convert/map.h"
#include "core/table/share.h"

/* A packet's ends in both families, in host order. */
struct m46_crossing {
	struct m46_u128 src6, dst6;
	__u32 src4, dst4;
	struct m46_ports ports;
	__u32 near, far; /* the indexes of our mapping and of the other end's */
	bool encap;
	bool hairpin; /* on the way into IPv6: it has just come out of it */
};

m46_inline void m46_crossing_store(const struct m46_crossing *x, struct m46_ip6 *out)
{
	m46_u128_store(out->saddr, x->src6);
	m46_u128_store(out->daddr, x->dst6);
}

m46_inline bool m46_has_softwires(const struct m46_view *view)
{
	return m46_built_with(M46_FEATURE_SOFTWIRES) &&
	       m46_unlikely(m46_read(view->state->softwires));
}

m46_inline enum m46_kind m46_kind_at(const struct m46_view *view, __u32 index)
{
	return m46_mapping_at(view, index)->kind;
}

/* Is our mapping @index the end of tunnels: a relay's, or a CE's? */
m46_inline bool m46_is_tunnel_end(const struct m46_view *view, __u32 index)
{
	return m46_kind_is_softwire(m46_kind_at(view, index)) &&
	       m46_share_at(view, index)->mode == M46_MODE_ENCAP;
}

/* Why @port is not in a set: @otherwise, if it is a port at all. */
m46_inline enum m46_reason m46_port_refusal(__u32 port, enum m46_reason otherwise)
{
	if (port < M46_NO_PORT)
		return otherwise;
	return port == M46_LATER_PORT ? M46_DROP_FRAGMENT : M46_DROP_NO_PORT;
}

m46_inline struct m46_lease m46_ce_lease(const struct m46_view *view, __u32 index)
{
	const struct m46_mapping *ce = m46_mapping_at(view, index);

	return (struct m46_lease){ ce->base4, ce->len4, m46_share_at(view, index)->ports };
}

/* A CE's own later fragments go unchecked: they are of no use without the first. */
m46_inline enum m46_reason m46_ce_check_port(const struct m46_lease *lease, __u32 port,
					     enum m46_reason otherwise)
{
	if (port == M46_LATER_PORT || m46_portset_has(lease->ports, port))
		return M46_OK;
	return m46_port_refusal(port, otherwise);
}

/* The index of our CE in @mode that has @addr, or 0. */
m46_inline __u32 m46_ce_search(const struct m46_view *view, __u32 addr, enum m46_mode mode)
{
	__u32 i;

	for (i = 0; i < M46_OWN_MAX && m46_read(view->state->ces); i++) {
		__u32 index = m46_read(view->state->own[i]);
		struct m46_lease lease = m46_ce_lease(view, index);

		if (m46_kind_at(view, index) == M46_KIND_CE &&
		    m46_share_at(view, index)->mode == mode && m46_lease_covers(&lease, addr))
			return index;
	}
	return 0;
}

#ifdef __bpf__
__u32 m46_bpf_ce_search(__u32 addr, __u32 mode);
#define m46_ce_for(view, addr, mode) \
	(m46_read((view)->state->ces) ? m46_bpf_ce_search(addr, mode) : 0)
#else
#define m46_ce_for m46_ce_search
#endif

/* Must our @ce give this packet an identifier from its port set? See m46_ce_renumber(). */
m46_inline bool m46_ce_renumbers(const struct m46_view *view, __u32 ce, const struct m46_ip4 *ip)
{
	return m46_share_at(view, ce)->ports.len &&
	       (m46_ip4_is_fragment(ip) ||
		(!m46_ip4_has_df(ip) &&
		 sizeof(struct m46_ip6) + m46_ntohs(ip->len) > M46_IP6_MIN_MTU));
}

/* Does a packet from @src4 under the remote rule @leaf enter a softwire? */
m46_inline bool m46_softwire_takes(const struct m46_view *view, __u32 leaf, __u32 src4)
{
	enum m46_kind kind = m46_kind_at(view, m46_leaf_mapping(leaf));

	if (m46_kind_is_softwire(kind))
		return true;
	if (kind != M46_KIND_PREFIX || m46_leaf_mode(leaf) == M46_MODE_ENCAP ||
	    !m46_read(view->state->ces))
		return false;
	return !m46_read(view->state->source_prefix) || m46_ce_for(view, src4, M46_MODE_TRANSLATE);
}

/* The IPv6 address of @addr on our side of @x. */
m46_inline enum m46_reason m46_softwire_near(const struct m46_view *view,
					     const struct m46_crossing *x, __u32 addr,
					     struct m46_u128 *out)
{
	const struct m46_mapping *near = m46_mapping_at(view, x->near), *eam;

	*out = near->prefix;
	if (near->len == 128)
		return M46_OK;
	if (near->kind == M46_KIND_CE) {
		*out = m46_u128_put(*out, m46_iid_at(m46_share_at(view, x->near)),
				    addr & ~m46_mask4(near->len4 & 63));
		return M46_OK;
	}
	eam = x->hairpin ? NULL : m46_eam_for(view, addr);
	if (eam)
		near = eam;
	*out = m46_addr_embed(near, addr, false);
	return m46_mapping_refuses(near, addr) ? M46_DROP_WELL_KNOWN_PREFIX : M46_OK;
}

/* Sets @dst6 and @near for the address whose slot is @bound: RFC 7596 section 6.2. */
m46_inline enum m46_reason m46_binding_to(const struct m46_view *view, __u32 bound,
					  struct m46_crossing *x, __u32 *nexthop_group)
{
	struct m46_b4 b4;

	if (m46_unlikely(!m46_binding_lookup(view, bound, x->dst4, x->ports.dst, &b4)))
		return m46_port_refusal(x->ports.dst, M46_DROP_NO_BINDING);
	x->dst6 = b4.addr;
	x->near = m46_b4_near(view, &b4);
	*nexthop_group = b4.nexthop_group;
	return M46_OK;
}

/* The largest IPv4 packet that may enter a softwire's tunnel, whatever the route takes. */
m46_inline __u32 m46_softwire_mtu(const struct m46_view *view)
{
	return m46_read(view->state->softwire_mtu) ?: 0xffff;
}

/* RFC 7596 section 8.1 lets an lwAFTR discard all inbound ICMP. */
m46_inline bool m46_bindings_refuse(const struct m46_view *view, __u8 proto)
{
	return proto == M46_PROTO_ICMP && m46_read(view->state->softwire_icmp_off);
}

/* The binding for the inner source must name both of the outer addresses. */
m46_inline enum m46_reason m46_binding_from(const struct m46_view *view, __u32 bound,
					    const struct m46_crossing *x)
{
	struct m46_b4 b4;

	if (m46_unlikely(!m46_binding_lookup(view, bound, x->src4, x->ports.src, &b4)))
		return m46_port_refusal(x->ports.src, M46_DROP_NO_BINDING);
	if (m46_unlikely(!m46_u128_equal(b4.addr, x->src6)))
		return m46_bound_len(bound) ? M46_DROP_SPOOFED_PORT : M46_DROP_SPOOFED_ADDRESS;
	return m46_b4_ends_at(view, &b4, x->dst6) ? M46_OK : M46_DROP_NO_BINDING;
}

/* Might a packet for our mapping @near come from a B4? */
m46_inline bool m46_serves_b4s(const struct m46_view *view, __u32 near)
{
	return m46_bindings_mapping(view) && m46_kind_at(view, near) == M46_KIND_TUNNEL_END;
}

/* Sets @dst6, and may set @near. */
m46_inline enum m46_reason m46_softwire_to(const struct m46_view *view, struct m46_crossing *x)
{
	const struct m46_mapping *far = m46_mapping_at(view, x->far);
	const struct m46_share *share = m46_share_at(view, x->far);
	__u32 nexthop_group;
	int psid;

	if (far->kind == M46_KIND_BINDING)
		return m46_binding_to(view, m46_bound(view, x->dst4), x, &nexthop_group);
	if (far->kind != M46_KIND_MAP) {
		x->dst6 = far->kind == M46_KIND_BR ? far->prefix :
						     m46_addr_embed(far, x->dst4, false);
		return m46_mapping_refuses(far, x->dst4) ? M46_DROP_WELL_KNOWN_PREFIX : M46_OK;
	}
	psid = m46_port_psid(share->ports, x->ports.dst);
	if (psid < 0 || (!m46_ea_psid_len(share, far->len4) && psid != share->ports.psid))
		return m46_port_refusal(x->ports.dst, M46_DROP_PORT_UNASSIGNED);
	x->dst6 = m46_map_address(far, share, x->dst4, psid);
	return M46_OK;
}

/* Completes @x, which has its IPv4 addresses, ports and @hairpin, by the remote rule @leaf. */
m46_inline enum m46_reason m46_softwire_ingress(const struct m46_view *view, __u32 leaf,
						struct m46_crossing *x)
{
	const struct m46_state *state = view->state;
	enum m46_reason why;
	__u32 ce;

	x->far = m46_leaf_mapping(leaf);
	x->encap = m46_leaf_mode(leaf) == M46_MODE_ENCAP;
	x->near = x->encap ? m46_read(state->br_address) : m46_read(state->source_prefix);
	why = m46_softwire_to(view, x);
	if (why)
		return why;
	ce = m46_ce_for(view, x->src4, x->encap ? M46_MODE_ENCAP : M46_MODE_TRANSLATE);
	if (ce) {
		struct m46_lease lease = m46_ce_lease(view, ce);

		x->near = ce;
		why = m46_ce_check_port(&lease, x->ports.src, M46_DROP_SPOOFED_PORT);
	} else if (!x->near) {
		why = m46_read(state->ces) ? M46_DROP_SPOOFED_ADDRESS : M46_DROP_NO_PREFIX;
	}
	return why ? why : m46_softwire_near(view, x, x->src4, &x->src6);
}

/* m46_addr_extract(), for the mappings that translate in a softwire too. */
m46_inline __u32 m46_softwire_extract(const struct m46_view *view, __u32 index,
				      struct m46_u128 addr)
{
	const struct m46_mapping *mapping = m46_mapping_at(view, index);
	const struct m46_share *share = m46_share_at(view, index);
	struct m46_lease lease;

	if (mapping->kind != M46_KIND_MAP && mapping->kind != M46_KIND_CE)
		return m46_addr_extract(mapping, addr);
	lease = mapping->kind == M46_KIND_MAP ? m46_map_lease(mapping, share, addr) :
						m46_ce_lease(view, index);
	return m46_lease_host(&lease, share, addr);
}

/* May the CE that has @lease send from this address and port? */
m46_inline enum m46_reason m46_lease_check(const struct m46_lease *lease, __u32 addr, __u32 port)
{
	if (!m46_lease_covers(lease, addr))
		return M46_DROP_SPOOFED_ADDRESS;
	if (!m46_portset_has(lease->ports, port))
		return m46_port_refusal(port, M46_DROP_SPOOFED_PORT);
	return M46_OK;
}

/* A translated packet must come from the very address that its answers will go to. */
m46_inline enum m46_reason m46_map_from(const struct m46_view *view, struct m46_crossing *x)
{
	const struct m46_mapping *rule = m46_mapping_at(view, x->far);
	const struct m46_share *share = m46_share_at(view, x->far);
	struct m46_lease lease = m46_map_lease(rule, share, x->src6);

	if (x->encap != (share->mode == M46_MODE_ENCAP) ||
	    (x->encap && !m46_kind_is_softwire(m46_kind_at(view, x->near))))
		return M46_DROP_MODE;
	if (!x->encap) {
		x->src4 = m46_lease_host(&lease, share, x->src6);
		if (!m46_u128_equal(x->src6,
				    m46_map_address(rule, share, x->src4, lease.ports.psid)))
			return M46_DROP_SPOOFED_ADDRESS;
	}
	if (m46_read(view->state->config.source_check) == M46_SOURCE_CHECK_STRICT &&
	    m46_lease_covers(&lease, x->src4) &&
	    m46_leaf_mapping(m46_rule_lookup(view, x->src4)) != x->far)
		return M46_DROP_SOURCE_STRICT;
	return m46_lease_check(&lease, x->src4, x->ports.src);
}

/* A source that is no softwire's. */
m46_inline enum m46_reason m46_plain_source(const struct m46_view *view, struct m46_crossing *x)
{
	struct m46_ip4 inner = { .saddr = m46_htonl(x->src4) };
	__u32 far = x->far;
	enum m46_reason why;
	__be32 addr = 0;

#ifdef __bpf__
	/* A CE that translates is the one common case, and the stack has no room for more. */
	if (!far || x->encap)
		return M46_PASS_UNCOMMON;
#endif
	why = m46_egress_source(view, x->src6, far, x->encap ? &inner : NULL, &addr);
	x->src4 = m46_ntohl(addr);
	return why;
}

/* The source check. It sets @src4 for a translated packet. */
m46_inline enum m46_reason m46_softwire_source(const struct m46_view *view, struct m46_crossing *x)
{
	enum m46_kind near = m46_kind_at(view, x->near), far;
	__u32 bound = m46_serves_b4s(view, x->near) ? m46_bound(view, x->src4) : 0;

	if (bound) {
		x->far = m46_bindings_mapping(view);
		return m46_binding_from(view, bound, x);
	}
	far = m46_kind_at(view, x->far);
	if (far == M46_KIND_MAP)
		return m46_map_from(view, x);
	if (far == M46_KIND_BR)
		return x->encap && near == M46_KIND_CE ? M46_OK : M46_DROP_MODE;
	if (x->encap && m46_kind_is_softwire(near))
		return m46_serves_b4s(view, x->near) ? M46_DROP_NO_BINDING :
						       M46_DROP_SOURCE_UNKNOWN;
	return m46_plain_source(view, x);
}

/* Gives M46_OK if @dst4 leaves as IPv4, or M46_HAIRPINNED if it turns back into IPv6. */
m46_inline enum m46_reason m46_softwire_destination(const struct m46_view *view,
						    const struct m46_crossing *x)
{
	const struct m46_mapping *near = m46_mapping_at(view, x->near);
	enum m46_kind onward;
	__u32 leaf;

	if (m46_addr4_is_illegal(x->dst4))
		return M46_DROP_ILLEGAL_ADDRESS;
	if (m46_mapping_refuses(near, x->dst4))
		return M46_DROP_WELL_KNOWN_PREFIX;
	if (near->kind == M46_KIND_CE) {
		struct m46_lease lease = m46_ce_lease(view, x->near);

		if (!m46_lease_covers(&lease, x->dst4))
			return M46_DROP_NOT_LOCAL;
		return m46_ce_check_port(&lease, x->ports.dst, M46_DROP_PORT_UNASSIGNED);
	}
	leaf = m46_rule_lookup(view, x->dst4);
	if (leaf & M46_LEAF_LOCAL)
		return M46_OK;
	onward = m46_kind_at(view, m46_leaf_mapping(leaf));
	if (near->kind == M46_KIND_EAM || !m46_leaf_hairpins(view, leaf))
		return M46_DROP_NOT_LOCAL;
	/* The setting is about traffic between subscribers. */
	if (m46_read(view->state->hairpin_off) && onward != M46_KIND_EAM &&
	    m46_kind_is_softwire(m46_kind_at(view, x->far)))
		return M46_DROP_HAIRPIN_OFF;
	return M46_HAIRPINNED;
}

/* m46_egress_takes(), for any mapping of ours. */
m46_inline bool m46_softwire_accepts(const struct m46_view *view, __u32 near, struct m46_u128 dst,
				     bool encap)
{
	if (m46_kind_is_softwire(m46_kind_at(view, near)))
		return encap == (m46_share_at(view, near)->mode == M46_MODE_ENCAP);
	return m46_egress_takes(m46_mapping_at(view, near), dst, encap);
}

m46_inline enum m46_reason m46_softwire_admit(const struct m46_view *view, struct m46_crossing *x)
{
	if (!m46_softwire_accepts(view, x->near, x->dst6, x->encap))
		return M46_DROP_MODE;
	return m46_softwire_source(view, x);
}

m46_inline enum m46_reason m46_softwire_deliver(const struct m46_view *view, struct m46_crossing *x)
{
	if (m46_addr4_is_illegal(x->src4))
		return M46_DROP_ILLEGAL_ADDRESS;
	if (!x->encap || !m46_kind_is_softwire(m46_kind_at(view, x->near))) {
		__u32 addr = m46_softwire_extract(view, x->near, x->dst6);

		if (x->encap && addr != x->dst4)
			return M46_DROP_INNER_MISMATCH;
		x->dst4 = addr;
	}
	return m46_softwire_destination(view, x);
}

/*
 * m46_egress_map(), on a router that has softwires. @x has its IPv6 addresses, ports, @near,
 * @far and @encap, and the inner addresses if there are any. It gets the rest.
 */
m46_inline enum m46_reason m46_softwire_egress(const struct m46_view *view, struct m46_crossing *x)
{
	return m46_softwire_admit(view, x) ?: m46_softwire_deliver(view, x);
}

#endif /* M46_CORE_CONVERT_SOFTWIRE_H */
