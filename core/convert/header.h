/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One family's header from the other's: RFC 7915 sections 4.1 and 5.1, RFC 2473 and
 * RFC 6040. The new header has its addresses already (map.h).
 */
#ifndef M46_CORE_CONVERT_HEADER_H
#define M46_CORE_CONVERT_HEADER_H

#include "core/table/lookup.h"
#include "core/wire.h"

#define M46_ECN_MASK 3
#define M46_ECN_ECT1 1
#define M46_ECN_CE 3

/* The most that is sent with DF clear: RFC 7915 section 5.1. */
#define M46_IP4_NO_DF_MAX 1260

/* Protocols that IPv6 would read as its own machinery, or that stop at the first hop. */
m46_inline bool m46_proto_is_ip6_only(__u8 proto)
{
	return proto == M46_PROTO_HOPOPTS || proto == M46_PROTO_ROUTING ||
	       proto == M46_PROTO_FRAGMENT || proto == M46_PROTO_DSTOPTS ||
	       proto == M46_PROTO_ICMPV6;
}

m46_inline bool m46_proto_is_ip4_only(__u8 proto)
{
	return proto == M46_PROTO_ICMP || proto == M46_PROTO_IGMP;
}

m46_inline bool m46_proto_has_ports(__u8 proto)
{
	return proto == M46_PROTO_TCP || proto == M46_PROTO_UDP;
}

/* Would translation damage a packet that has no options? */
m46_inline bool m46_ip4_is_fragile(const struct m46_ip4 *ip, bool lacks_checksum)
{
	if (ip->proto == M46_PROTO_IPIP || m46_proto_is_ip6_only(ip->proto))
		return true;
	return m46_ip4_is_fragment(ip) && (ip->proto == M46_PROTO_ICMP || lacks_checksum);
}

m46_inline void m46_ip6_fill(struct m46_ip6 *out, __u8 tos, __u32 label, __u32 payload_len,
			     __u8 next, __u8 hop_limit)
{
	__u32 flow = 6U << 28 | (__u32)tos << 20 | label;

	m46_store64(out, (__u64)flow << 32 | payload_len << 16 | (__u32)next << 8 | hop_limit);
}

m46_inline void m46_ip6_translate(struct m46_ip6 *out, const struct m46_ip4 *ip, __u32 payload_len,
				  __u8 hop_limit)
{
	m46_ip6_fill(out, ip->tos, 0, payload_len,
		     ip->proto == M46_PROTO_ICMP ? M46_PROTO_ICMPV6 : ip->proto, hop_limit);
}

/*
 * The label is the same on every path and every PE, and is never zero (RFC 6438).
 * @ports is zero unless the packet is unfragmented TCP or UDP.
 */
m46_inline void m46_ip6_encapsulate(struct m46_ip6 *out, const struct m46_ip4 *ip, __be32 ports,
				    __u8 hop_limit)
{
	__u32 label = m46_hash((__u64)m46_ntohl(ip->saddr) << 32 | m46_ntohl(ip->daddr),
			       (__u64)m46_ntohl(ports) << 8 | ip->proto) >>
		      12;

	m46_ip6_fill(out, ip->tos, label ? label : 1, m46_ntohs(ip->len), M46_PROTO_IPIP,
		     hop_limit);
}

/* Copies a sound header that has no options, one hop older: RFC 1624. */
m46_inline void m46_ip4_forward(struct m46_ip4 *out, const struct m46_ip4 *ip)
{
	const __be32 *from = (const void *)ip;
	__u32 word = m46_ntohl(from[2]), check = (word & 0xffff) + 0x100;
	__be32 *to = (void *)out;

	check = (check + ((check + 1) >> 16)) & 0xffff;
	to[0] = from[0];
	to[1] = from[1];
	to[2] = m46_htonl(((word & 0xffff0000) - (1U << 24)) | check);
	to[3] = from[3];
	to[4] = from[4];
}

/*
 * All but @id and @frag, and then the checksum. It writes whole words, since reading back a word
 * that was written in pieces stalls the processor.
 */
m46_inline void m46_ip4_fill(struct m46_ip4 *out, __u8 tos, __u32 payload_len, __u8 proto, __u8 ttl)
{
	__u32 next = proto == M46_PROTO_ICMPV6 ? M46_PROTO_ICMP : proto;
	__be32 *words = (void *)out;

	words[0] = m46_htonl(M46_IP4_PLAIN << 24 | (__u32)tos << 16 |
			     ((payload_len + sizeof(*out)) & 0xffff));
	words[2] = m46_htonl((__u32)ttl << 24 | next << 16);
	out->check = m46_not(m46_fold(m46_sum_words(out, sizeof(*out) / 4)));
}

/*
 * For a packet with no Fragment header; @wire_len is one segment's. The host counts
 * packets in @serial, and a keyed offset for each pair of hosts hides that count's
 * value (RFC 7739 section 5.3).
 */
m46_inline void m46_ip4_identify(struct m46_ip4 *out, __u32 wire_len, __u32 seed, __u32 serial)
{
	__u64 pair = (__u64)(__force __u32)out->saddr << 32 | (__force __u32)out->daddr;

	((__be32 *)out)[1] = m46_htonl((m46_hash(pair, seed) + serial) << 16 |
				       (wire_len > M46_IP4_NO_DF_MAX ? M46_IP4_DF : 0));
}

/* An IPv6 header, and the Fragment header that an IPv4 fragment needs after it. */
struct m46_head6 {
	struct m46_ip6 ip;
	struct m46_frag6 frag;
};

/* Adds that header: RFC 7915 section 4.1. @at and @len place the piece in @ip's payload. */
m46_inline void m46_head6_fragment(struct m46_head6 *head, const struct m46_ip4 *ip, __u32 at,
				   __u32 len, bool more)
{
	__u32 frag = m46_ntohs(ip->frag);

	head->frag = (struct m46_frag6){
		.next = head->ip.next,
		.frag = m46_htons(((frag & M46_IP4_OFFSET) * 8 + at) | (more || frag & M46_IP4_MF)),
		.id = m46_htonl(m46_ntohs(ip->id)),
	};
	head->ip.next = M46_PROTO_FRAGMENT;
	head->ip.payload_len = m46_htons(len + sizeof(head->frag));
}

/* The other way: RFC 7915 section 5.1.1. */
m46_inline void m46_ip4_fragment(struct m46_ip4 *out, const struct m46_frag6 *frag)
{
	__u32 bits = m46_ntohs(frag->frag);

	out->id = m46_htons(m46_ntohl(frag->id));
	out->frag = m46_htons(bits >> 3 | (bits & M46_FRAG_MORE ? M46_IP4_MF : 0));
}

/* The kernel forwards a packet both into the VIF and out of it, which must count as one hop. */
m46_inline __u8 m46_ttl_refund(__u8 ttl)
{
	return m46_min(ttl + 1U, 255);
}

/* The inner TOS after decapsulation, or -1 to drop: RFC 6040 figure 4. */
m46_inline int m46_ecn_decapsulate(__u8 inner, __u8 outer)
{
	__u8 in = inner & M46_ECN_MASK, out = outer & M46_ECN_MASK;

	if (!in)
		return out == M46_ECN_CE ? -1 : inner;
	if (out == M46_ECN_CE || (out == M46_ECN_ECT1 && in != M46_ECN_CE))
		return (inner & ~M46_ECN_MASK) | out;
	return inner;
}

#endif /* M46_CORE_CONVERT_HEADER_H */
