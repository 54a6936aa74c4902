/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which addresses a packet gets in the other family, in which mode, and whether it may cross. */
#ifndef M46_CORE_CONVERT_MAP_H
#define M46_CORE_CONVERT_MAP_H

#include "core/table/lookup.h"
#include "core/wire.h"
#include "uapi/4map6_reason.h"

/* The mappings that an IPv4 packet is sent from and to. */
struct m46_ingress {
	const struct m46_mapping *from, *to;
	bool encap;
};

/* The EAM of the rule for @addr, or NULL. */
m46_inline const struct m46_mapping *m46_eam_for(const struct m46_view *view, __u32 addr)
{
	const struct m46_mapping *mapping;

	if (m46_likely(!m46_read(view->state->eams)))
		return NULL;
	mapping = m46_mapping_at(view, m46_leaf_mapping(m46_rule_lookup_rarely(view, addr)));
	return mapping->kind == M46_KIND_EAM ? mapping : NULL;
}

/*
 * @leaf is the destination's remote rule. A @fragile packet is one that translation
 * would damage; it is encapsulated wherever the egress takes that.
 */
m46_inline enum m46_reason m46_ingress_choose(const struct m46_view *view, __u32 leaf, bool fragile,
					      struct m46_ingress *in)
{
	__u32 prefix = m46_read(view->state->source_prefix),
	      sid = m46_read(view->state->source_sid);
	enum m46_mode mode = m46_leaf_mode(leaf);

	if (m46_unlikely(!(prefix | sid)))
		return M46_DROP_NO_PREFIX;
	in->to = m46_mapping_at(view, m46_leaf_mapping(leaf));
	in->from = m46_mapping_at(view,
				  !prefix || (sid && in->to->kind == M46_KIND_SID) ? sid : prefix);
	if (mode == M46_MODE_ANY)
		mode = fragile ? M46_MODE_ENCAP : in->from->flags & M46_MAPPING_MODE;
	if (mode == M46_MODE_ANY)
		mode = m46_read(view->state->config.prefer);
	in->encap = mode == M46_MODE_ENCAP;
	return M46_OK;
}

/* Fills in the addresses of @out. RFC 7757 section 4.2.1 says when not to @use_eam. */
m46_inline enum m46_reason m46_ingress_map(const struct m46_view *view,
					   const struct m46_ingress *in, const struct m46_ip4 *ip,
					   bool use_eam, struct m46_ip6 *out)
{
	__u32 saddr = m46_ntohl(ip->saddr), daddr = m46_ntohl(ip->daddr);
	const struct m46_mapping *from = use_eam && !in->encap ? m46_eam_for(view, saddr) : NULL;

	if (!from)
		from = in->from;
	if (m46_unlikely(m46_mapping_refuses(from, saddr) || m46_mapping_refuses(in->to, daddr)))
		return M46_DROP_WELL_KNOWN_PREFIX;
	m46_u128_store(out->saddr, m46_addr_embed(from, saddr, in->encap));
	m46_u128_store(out->daddr, m46_addr_embed(in->to, daddr, in->encap));
	return M46_OK;
}

/* The mapping of ours that @addr lies in: a prefix, a SID or a local EAM. Or 0. */
m46_inline __u32 m46_egress_find(const struct m46_view *view, struct m46_u128 addr)
{
	__u32 own = m46_own_lookup(view, addr), index;
	const struct m46_mapping *eam;

	if (m46_likely(!m46_read(view->state->eams)))
		return own;
	index = m46_mapping_lookup_from(view, addr, m46_mapping_at(view, own)->len);
	if (index == M46_UNDECIDED)
		return 0;
	eam = m46_mapping_at(view, index);
	if (eam->kind != M46_KIND_EAM)
		return own;
	return eam->flags & M46_MAPPING_LOCAL ? index : 0;
}

m46_inline bool m46_egress_takes(const struct m46_mapping *to, struct m46_u128 dst, bool encap)
{
	if (to->kind == M46_KIND_SID)
		return m46_sid_flag(to, dst) == encap;
	if (to->kind == M46_KIND_EAM)
		return !encap;
	return (to->flags & M46_MAPPING_MODE) != (encap ? M46_MODE_TRANSLATE : M46_MODE_ENCAP);
}

/* May a packet that has come out of IPv6 go back in, under the remote rule @leaf? */
m46_inline bool m46_leaf_hairpins(const struct m46_view *view, __u32 leaf)
{
	return m46_kind_has(m46_mapping_at(view, m46_leaf_mapping(leaf))->kind, M46_TRAIT_HAIRPINS);
}

/* Gives M46_HAIRPINNED if the packet turns back into IPv6: RFC 7757 section 4.2.2. */
m46_inline enum m46_reason m46_egress_destination(const struct m46_view *view,
						  const struct m46_mapping *to, struct m46_u128 dst,
						  __be32 *out)
{
	__u32 addr = m46_addr_extract(to, dst), leaf = m46_root_lookup(view, addr);

	*out = m46_htonl(addr);
	if (m46_unlikely(m46_addr4_is_illegal(addr)))
		return M46_DROP_ILLEGAL_ADDRESS;
	if (m46_unlikely(m46_mapping_refuses(to, addr)))
		return M46_DROP_WELL_KNOWN_PREFIX;
	if (m46_likely(leaf & M46_LEAF_LOCAL))
		return M46_OK;
	if (to->kind != M46_KIND_EAM && m46_leaf_hairpins(view, leaf))
		return M46_HAIRPINNED;
	return M46_DROP_NOT_LOCAL;
}

/*
 * The source check. @far is the mapping that @src lies in, or 0 if that has not been looked up.
 * @inner is the encapsulated header, or NULL.
 */
m46_inline enum m46_reason m46_egress_source(const struct m46_view *view, struct m46_u128 src,
					     __u32 far, const struct m46_ip4 *inner, __be32 *out)
{
	enum m46_source_check check = m46_read(view->state->config.source_check);
	const struct m46_mapping *from;
	__u32 index, addr;

	if (inner && check == M46_SOURCE_CHECK_OFF) {
		*out = inner->saddr;
		return m46_addr4_is_illegal(m46_ntohl(*out)) ? M46_DROP_ILLEGAL_ADDRESS : M46_OK;
	}
	index = far ? far : m46_mapping_lookup(view, src);
	if (m46_unlikely(index == M46_UNDECIDED))
		return M46_PASS_UNCOMMON;
	if (m46_unlikely(!index))
		return M46_DROP_SOURCE_UNKNOWN;
	from = m46_mapping_at(view, index);
	addr = m46_addr_extract(from, src);
	*out = m46_htonl(addr);
	if (m46_unlikely(from->flags & M46_MAPPING_LOCAL))
		return M46_DROP_SOURCE_UNKNOWN;
	if (m46_unlikely(inner && inner->saddr != *out))
		return M46_DROP_INNER_MISMATCH;
	if (m46_unlikely(m46_addr4_is_illegal(addr)))
		return M46_DROP_ILLEGAL_ADDRESS;
	if (m46_unlikely(m46_mapping_refuses(from, addr)))
		return M46_DROP_WELL_KNOWN_PREFIX;
	if (m46_unlikely(check == M46_SOURCE_CHECK_STRICT &&
			 m46_leaf_mapping(m46_rule_lookup_rarely(view, addr)) != index))
		return M46_DROP_SOURCE_STRICT;
	if (m46_guard_drops(view, addr, index))
		return M46_DROP_SOURCE_LOCAL;
	return M46_OK;
}

/*
 * Every check on a packet for our mapping @to, other than an ICMPv6 error. Fills in
 * the addresses of @out, and gives M46_OK, M46_HAIRPINNED or why it may not cross.
 * @far is as for m46_egress_source().
 */
m46_inline enum m46_reason m46_egress_map(const struct m46_view *view, const struct m46_mapping *to,
					  __u32 far, const struct m46_ip6 *ip,
					  const struct m46_ip4 *inner, struct m46_ip4 *out)
{
	struct m46_u128 dst = m46_u128_load(ip->daddr);
	enum m46_reason why;

	if (m46_unlikely(!m46_egress_takes(to, dst, inner)))
		return M46_DROP_MODE;
	why = m46_egress_source(view, m46_u128_load(ip->saddr), far, inner, &out->saddr);
	if (m46_unlikely(why))
		return why;
	why = m46_egress_destination(view, to, dst, &out->daddr);
	if (m46_unlikely(inner && inner->daddr != out->daddr))
		return M46_DROP_INNER_MISMATCH;
	return why;
}

#endif /* M46_CORE_CONVERT_MAP_H */
