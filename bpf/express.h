/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The XDP hook's first try, by core/convert/express.h. It takes a packet only if all is at hand:
 * the frame has one buffer, and the next hop is in the cache. Otherwise it changes and counts
 * nothing.
 */
#ifndef M46_BPF_EXPRESS_H
#define M46_BPF_EXPRESS_H

#include "bpf/count.h"
#include "bpf/ethernet.h"
#include "bpf/route.h"
#include "core/convert/express.h"

#define DECLINED (-1) /* in place of an XDP action */

/* Only a hook that trusts the vias fills their entries, so a fresh one needs no other proof. */
m46_inline const struct m46_nexthop_entry *cached_hop(struct hop_key key, __u32 len)
{
	const struct m46_nexthop_entry *hop = element(&m46_answers, key.slot);

	return m46_likely(hop && len <= hop->xdp_len && is_fresh(hop, key.tag, bpf_jiffies64())) ?
		       hop :
		       NULL;
}

m46_inline int express_end(const struct m46_dev *dev, const struct m46_nexthop_entry *hop,
			   struct m46_counters *cpu, enum m46_reason why, __u32 mapping,
			   __u32 octets)
{
	count_packet(cpu, why, mapping, octets);
	count_on_link(cpu, dev->counts, why);
	cpu->redirected[hop->port % M46_REDIRECT_SLOTS] = why;
	return (int)bpf_redirect(hop->port, 0);
}

m46_inline int express_end_out(const struct m46_dev *dev, const struct m46_nexthop_entry *hop,
			       enum m46_reason why, __u32 mapping, __u32 octets)
{
	struct m46_counters *cpu = element(&m46_counters, M46_KEY_XDP);

	return cpu ? express_end(dev, hop, cpu, why, mapping, octets) : XDP_DROP;
}

/*
 * The length of a MAC header, by branches: the processor then goes on with its guess, and need not
 * wait until the next hop is known.
 */
m46_inline __u32 guessed_mac_len(const struct m46_nexthop_entry *hop)
{
	if (m46_likely(!hop->tags))
		return ETH_HLEN;
	return m46_likely(m46_read(hop->tags) == 1) ? ETH_HLEN + TAG_BYTES : MAC_HEADER_MAX;
}

/*
 * Is the frame in one buffer? The helper is dear, so it is asked only where padding may be in
 * another. A trailer that begins exactly with the second buffer of a longer frame is sent on.
 */
m46_inline bool is_linear(struct xdp_md *ctx, const void *ip, const void *end, __u32 len)
{
	if (m46_likely(len == distance(ip, end) && len >= ETH_ZLEN - ETH_HLEN))
		return true;
	return len <= distance(ip, end) &&
	       (__u32)bpf_xdp_get_buff_len(ctx) == distance(xdp_data(ctx), end);
}

/* source_accepted(), as far as the mirror of the kernel's routes can say. */
m46_inline bool express_source_accepted(__u32 ifindex, __u32 flags, __be32 saddr)
{
	const struct m46_counters *cpu;
	__u32 back;

	if (m46_unlikely(is_own_address(saddr)))
		return false;
	if (m46_likely(!(flags & M46_DEV_RP_FILTER)))
		return true;
	cpu = element(&m46_counters, M46_KEY_XDP);
	if (!cpu || !cpu->daemon_alive || m46_read(m46_shared.kernel.no_sharing))
		return false;
	back = m46_bpf_reverse(saddr);
	return flags & M46_DEV_RP_STRICT ? back == ifindex : back;
}

/*
 * Makes room for @growth more octets of IP headers, and writes the MAC header. Returns where the IP
 * header goes, or NULL. What lies from there to the transport's ports is writable.
 */
m46_inline void *express_grow(struct xdp_md *ctx, const struct m46_ip4 *ip, const void *end,
			      const struct m46_nexthop_entry *hop, int growth)
{
	int padding = (int)distance(ip, end) - m46_ntohs(ip->len);
	int old_len = (int)distance(xdp_data(ctx), ip), mac_len = (int)guessed_mac_len(hop);
	void *at;

	if (m46_unlikely(padding && bpf_xdp_adjust_tail(ctx, -padding)) ||
	    m46_unlikely(bpf_xdp_adjust_head(ctx, old_len - mac_len - growth)))
		return NULL;
	at = write_mac_header(xdp_data(ctx), xdp_end(ctx), hop, mac_len, true);
	return at && at + growth + sizeof(struct m46_ip4) + sizeof(struct m46_udp) <= xdp_end(ctx) ?
		       at :
		       NULL;
}

/* The next hop for @via, if the packet may go there with @growth more octets. */
m46_inline const struct m46_nexthop_entry *express_hop6(const struct m46_ip4 *ip, __u32 via,
							__u32 growth)
{
	__u32 len = m46_ntohs(ip->len) + growth;

	if (via >= M46_VIAS)
		via = spread_member(via, flow_hash(ip, *(const __be32 *)(ip + 1)));
	return m46_express_splits(VIEW, ip, len) ? NULL :
						   cached_hop((struct hop_key){ via, via }, len);
}

/* Would the kernel forward it to the VIF, and is it plain? */
m46_inline bool express_takes4(const struct m46_dev *dev, const struct m46_ip4 *ip, const void *end,
			       __u32 leaf)
{
	__u32 flags = m46_read(dev->flags);

	return flags & M46_DEV_TAKE4 && m46_express_ip4(VIEW, ip, end, flags & M46_DEV_VIRTUAL) &&
	       m46_express_legal4(ip) && routed_to_vif(leaf, native_lookup_near(ip->daddr)) &&
	       express_source_accepted(dev->receiver, flags, ip->saddr);
}

#if m46_built_with(M46_FEATURE_SOFTWIRES)
m46_inline int express_to_b4(struct xdp_md *ctx, const struct m46_dev *dev,
			     const struct m46_ip4 *ip, const void *end, __u32 bound)
{
	__u32 mapping = m46_bindings_mapping(VIEW), len = m46_ntohs(ip->len), near;
	const struct m46_nexthop_entry *hop;
	struct m46_ip6 *out;
	struct m46_b4 b4;

	/* The binding is the one read that misses the caches, and the checks can overlap it. */
	if (m46_unlikely(!m46_binding_lookup(VIEW, bound, m46_ntohl(ip->daddr),
					     m46_ntohs(((const struct m46_udp *)(ip + 1))->dport),
					     &b4) ||
			 m46_read(m46_shared.state.ces) || len > m46_softwire_mtu(VIEW) ||
			 !express_takes4(dev, ip, end, m46_bound_leaf(mapping))))
		return DECLINED;
	near = m46_b4_near(VIEW, &b4);
	hop = express_hop6(ip, b4_via(b4.nexthop_group), sizeof(*out));
	if (m46_unlikely(!near || !hop))
		return DECLINED;
	out = express_grow(ctx, ip, end, hop, sizeof(*out));
	if (m46_unlikely(!out))
		return DECLINED;
	m46_u128_store(out->saddr, m46_mapping_at(VIEW, near)->prefix);
	m46_u128_store(out->daddr, b4.addr);
	m46_express_encapsulate(out);
	return express_end_out(dev, hop, M46_ENCAPSULATED, mapping, len);
}
#endif

m46_inline int express_from4(struct xdp_md *ctx, const struct m46_dev *dev,
			     const struct m46_ip4 *ip, const void *end)
{
	const struct m46_nexthop_entry *hop;
	struct m46_ingress in;
	struct m46_ip6 *out;
	__u32 leaf, len;

	if (m46_unlikely((const void *)(ip + 1) + sizeof(struct m46_udp) > end ||
			 !is_linear(ctx, ip, end, m46_ntohs(ip->len))))
		return DECLINED;
#if m46_built_with(M46_FEATURE_SOFTWIRES)
	leaf = m46_bindings_mapping(VIEW) ? m46_bound(VIEW, m46_ntohl(ip->daddr)) : 0;
	if (leaf)
		return express_to_b4(ctx, dev, ip, end, leaf);
#endif
	/* The table comes first, so that the checks overlap a cache miss. */
	leaf = m46_packed_lookup(VIEW, m46_shared.kernel.packed, m46_ntohl(ip->daddr));
	if (m46_unlikely(!express_takes4(dev, ip, end, leaf) || !m46_leaf_is_remote(leaf) ||
			 !m46_express_choose(VIEW, ip, leaf, &in)))
		return DECLINED;
	leaf = m46_leaf_mapping(leaf);
	len = m46_ntohs(ip->len);
	if (in.encap) {
		hop = express_hop6(ip, egress_via(leaf), sizeof(*out));
		out = hop ? express_grow(ctx, ip, end, hop, sizeof(*out)) : NULL;
		if (m46_unlikely(!out))
			return DECLINED;
		m46_express_addresses(&in, (const void *)(out + 1), true, out);
		m46_express_encapsulate(out);
		return express_end_out(dev, hop, M46_ENCAPSULATED, leaf, len);
	}
	hop = express_hop6(ip, egress_via(leaf), sizeof(*out) - sizeof(*ip));
	out = hop ? express_grow(ctx, ip, end, hop, sizeof(*out) - sizeof(*ip)) : NULL;
	if (m46_unlikely(!out))
		return DECLINED;
	m46_express_translate4(&in, out, xdp_end(ctx));
	return express_end_out(dev, hop, M46_TRANSLATED_4TO6, leaf, len);
}

/* The next hop for a packet of @len octets that has the addresses and protocol of @ends. */
m46_inline const struct m46_nexthop_entry *express_hop4(const struct m46_ip4 *ends, const void *l4,
							__u32 len)
{
	__u32 via = native_via(native_lookup_near(ends->daddr));

	if (m46_unlikely(!vif_source_accepted(ends->saddr)))
		return NULL;
	if (via >= M46_VIAS)
		via = spread_member(via, flow_hash(ends, *(const __be32 *)l4));
	else if (!via_at(via)->tag && via_at(via)->ifindex)
		return cached_hop(host_key(ends->daddr), len);
	return cached_hop((struct hop_key){ via, via }, len);
}

/* The IPv4 header is in place, @shrinkage octets into the old one. */
m46_inline int express_shrink(struct xdp_md *ctx, const struct m46_ip6 *ip,
			      const struct m46_nexthop_entry *hop, int shrinkage)
{
	int old_len = (int)distance(xdp_data(ctx), ip), mac_len = (int)guessed_mac_len(hop);

	if (m46_unlikely(bpf_xdp_adjust_head(ctx, old_len - mac_len + shrinkage)))
		return false;
	return write_mac_header(xdp_data(ctx), xdp_end(ctx), hop, mac_len, false) != NULL;
}

/* Sets @far and the addresses of @ends, if the packet may cross. */
m46_inline bool express_map6(const struct m46_ip6 *ip, const struct m46_ip4 *inner, __u32 *far,
			     struct m46_ip4 *ends)
{
	__u32 near = m46_egress_find(VIEW, m46_u128_load(ip->daddr));
	const struct m46_mapping *to = m46_mapping_at(VIEW, near);

	if (m46_unlikely(!near || !(m46_read(to->flags) & M46_MAPPING_EXCLUSIVE)))
		return false;
	if (inner && m46_serves_b4s(VIEW, near)) {
		*far = m46_bindings_mapping(VIEW);
		ends->saddr = inner->saddr;
		ends->daddr = inner->daddr;
		return m46_is_from_b4(VIEW, ip, inner,
				      m46_ntohs(((const struct m46_udp *)(inner + 1))->sport));
	}
	*far = m46_mapping_lookup(VIEW, m46_u128_load(ip->saddr));
	if (m46_unlikely(!*far || *far == M46_UNDECIDED))
		return false;
	if (m46_has_softwires(VIEW) &&
	    (m46_kind_is_softwire(to->kind) || m46_kind_is_softwire(m46_kind_at(VIEW, *far))))
		return false;
	return !m46_egress_map(VIEW, to, *far, ip, inner, ends);
}

m46_inline int express_from6(struct xdp_md *ctx, const struct m46_dev *dev, struct m46_ip6 *ip,
			     const void *end)
{
	struct m46_ip4 *inner = (void *)(ip + 1), ends;
	const struct m46_nexthop_entry *hop;
	__u32 flags = m46_read(dev->flags);
	struct m46_counters *cpu;
	__u32 far, len;
	__u64 addrs;

	if (m46_unlikely((void *)(ip + 1) + sizeof(struct m46_udp) > end ||
			 !(flags & M46_DEV_TAKE6)))
		return DECLINED;
	len = m46_ntohs(ip->payload_len);
	if (m46_unlikely(len != distance(ip + 1, end) || !m46_express_ip6(ip)))
		return DECLINED;
	if (ip->next == M46_PROTO_IPIP) {
		if (m46_unlikely((void *)(inner + 1) + sizeof(struct m46_udp) > end ||
				 !express_map6(ip, inner, &far, &ends) ||
				 !m46_express_inner(VIEW, ip, end, flags & M46_DEV_VIRTUAL)))
			return DECLINED;
		hop = express_hop4(inner, inner + 1, len);
		if (m46_unlikely(!hop))
			return DECLINED;
		m46_ip4_forward(inner, inner);
		return express_shrink(ctx, ip, hop, sizeof(*ip)) ?
			       express_end_out(dev, hop, M46_DECAPSULATED, far, len) :
			       XDP_DROP;
	}
	addrs = m46_ip6_addr_words(ip);
	if (m46_unlikely(!m46_express_upper6(VIEW, ip, end, addrs, flags & M46_DEV_VIRTUAL) ||
			 !express_map6(ip, NULL, &far, &ends)))
		return DECLINED;
	ends.proto = ip->next;
	len += sizeof(ends);
	hop = express_hop4(&ends, ip + 1, len);
	cpu = element(&m46_counters, M46_KEY_XDP);
	if (m46_unlikely(!hop || !cpu))
		return DECLINED;
	m46_express_translate6(VIEW, ip, addrs, &ends, cpu->serial++, end);
	return express_shrink(ctx, ip, hop, sizeof(*ip) - sizeof(ends)) ?
		       express_end(dev, hop, cpu, M46_TRANSLATED_6TO4, far, len) :
		       XDP_DROP;
}

m46_inline int express(struct xdp_md *ctx)
{
	void *eth = xdp_data(ctx), *end = xdp_end(ctx);
	const struct m46_dev *dev;
	__be16 *type;

	if (m46_unlikely(eth + MAC_HEADER_MAX > end))
		return DECLINED;
	dev = frame_receiver(ctx->ingress_ifindex, eth);
	if (m46_unlikely(!dev))
		return DECLINED;
	/* From the frame and not from @dev, so that the table's read need not wait for that. */
	type = eth + offsetof(struct ethhdr, h_proto);
	if (is_tag(type[0]))
		type += is_tag(type[2]) ? 4 : 2;
	if (m46_unlikely((void *)(type + 1) > end))
		return DECLINED;
	if (*type == ethertype(false))
		return express_from4(ctx, dev, (void *)(type + 1), end);
	return *type == ethertype(true) ? express_from6(ctx, dev, (void *)(type + 1), end) :
					  DECLINED;
}

#endif /* M46_BPF_EXPRESS_H */
