/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The headers that we read and write, and the Internet checksum (RFCs 1071 and 1624). */
#ifndef M46_CORE_WIRE_H
#define M46_CORE_WIRE_H

#include "core/base.h"

enum m46_proto {
	M46_PROTO_HOPOPTS = 0,
	M46_PROTO_ICMP = 1,
	M46_PROTO_IGMP = 2,
	M46_PROTO_IPIP = 4,
	M46_PROTO_TCP = 6,
	M46_PROTO_UDP = 17,
	M46_PROTO_ROUTING = 43,
	M46_PROTO_FRAGMENT = 44,
	M46_PROTO_AH = 51,
	M46_PROTO_ICMPV6 = 58,
	M46_PROTO_DSTOPTS = 60,
};

#define M46_IP4_PLAIN 0x45 /* version 4, no options */
#define M46_IP4_DF 0x4000
#define M46_IP4_MF 0x2000
#define M46_IP4_OFFSET 0x1fff
#define M46_IP6_MIN_MTU 1280
#define M46_IP_MAX 65535

struct m46_ip4 {
	__u8 version_ihl;
	__u8 tos;
	__be16 len;
	__be16 id;
	__be16 frag;
	__u8 ttl;
	__u8 proto;
	__u16 check;
	__be32 saddr;
	__be32 daddr;
};

struct m46_ip6 {
	__be32 flow; /* version, traffic class and flow label */
	__be16 payload_len;
	__u8 next;
	__u8 hop_limit;
	__be32 saddr[4];
	__be32 daddr[4];
};

#define M46_FRAG_MORE 1
#define M46_FRAG_OFFSET 0xfff8

struct m46_frag6 {
	__u8 next;
	__u8 reserved;
	__be16 frag;
	__be32 id;
};

#define M46_TCP_SYN 0x02
#define M46_TCP_OPT_MSS 2

struct m46_tcp {
	__be16 sport, dport;
	__be32 seq, ack;
	__u8 words; /* in the high four bits */
	__u8 flags;
	__be16 window;
	__u16 check;
	__be16 urgent;
};

struct m46_udp {
	__be16 sport, dport;
	__be16 len;
	__u16 check;
};

enum m46_icmp_type {
	M46_ICMP4_ECHO_REPLY = 0,
	M46_ICMP4_UNREACHABLE = 3,
	M46_ICMP4_ECHO = 8,
	M46_ICMP4_TIME_EXCEEDED = 11,
	M46_ICMP4_PARAMETER = 12,

	M46_ICMP6_UNREACHABLE = 1,
	M46_ICMP6_TOO_BIG = 2,
	M46_ICMP6_TIME_EXCEEDED = 3,
	M46_ICMP6_PARAMETER = 4,
	M46_ICMP6_ECHO = 128,
	M46_ICMP6_ECHO_REPLY = 129,
};

struct m46_icmp {
	__u8 type;
	__u8 code;
	__u16 check;
	__be32 rest;
};

m46_inline __u32 m46_ip4_hlen(const struct m46_ip4 *ip)
{
	return (ip->version_ihl & 15U) * 4;
}

m46_inline bool m46_ip4_is_fragment(const struct m46_ip4 *ip)
{
	return ip->frag & m46_htons(M46_IP4_MF | M46_IP4_OFFSET);
}

m46_inline bool m46_ip4_is_later_fragment(const struct m46_ip4 *ip)
{
	return ip->frag & m46_htons(M46_IP4_OFFSET);
}

/* A fragment that would make its datagram longer than any can be. */
m46_inline bool m46_ip4_overruns(const struct m46_ip4 *ip)
{
	return (m46_ntohs(ip->frag) & M46_IP4_OFFSET) * 8 + m46_ntohs(ip->len) > M46_IP_MAX;
}

m46_inline bool m46_ip4_has_df(const struct m46_ip4 *ip)
{
	return ip->frag & m46_htons(M46_IP4_DF);
}

m46_inline __u32 m46_ip6_version(const struct m46_ip6 *ip)
{
	return m46_ntohl(ip->flow) >> 28;
}

m46_inline __u8 m46_ip6_class(const struct m46_ip6 *ip)
{
	return m46_ntohl(ip->flow) >> 20;
}

/* Sums add words as they lie in memory, so a folded sum is in network order too. */
m46_inline __u16 m46_fold(__u64 sum)
{
	__u32 half = (sum + (sum << 32 | sum >> 32)) >> 32;

	return (half + (half << 16 | half >> 16)) >> 16;
}

m46_inline __u16 m46_not(__u16 sum)
{
	return sum ^ 0xffff;
}

/*
 * Whether m46_fold(@sum) is @folded and not 0, in half the steps. If so, the total below is a
 * positive multiple of 0xffff. As 0xffff * ones is -1, just those give a product of -1 to -ones.
 */
m46_inline bool m46_folds_to(__u64 sum, __u16 folded)
{
	const __u64 ones = 0x0001000100010001;

	return ~((sum + m46_not(folded)) * ones) < ones && folded;
}

/* A 16-bit number as a term of a sum. */
m46_inline __u16 m46_term(__u16 number)
{
	return (__force __u16)m46_htons(number);
}

m46_inline __u64 m46_sum_words(const void *data, __u32 words)
{
	const __u32 *word = data;
	__u64 sum = 0;
	__u32 i;

	for (i = 0; i < words; i++)
		sum += word[i];
	return sum;
}

/* These two are not folded, for a caller that has more to add. */
m46_inline __u64 m46_ip4_addr_words(const struct m46_ip4 *ip)
{
	return m46_sum_words((const __u8 *)ip + offsetof(struct m46_ip4, saddr), 2);
}

m46_inline __u64 m46_ip6_addr_words(const struct m46_ip6 *ip)
{
	return m46_sum_words((const __u8 *)ip + offsetof(struct m46_ip6, saddr), 8);
}

m46_inline __u16 m46_ip4_addr_sum(const struct m46_ip4 *ip)
{
	return m46_fold(m46_ip4_addr_words(ip));
}

m46_inline __u16 m46_ip6_addr_sum(const struct m46_ip6 *ip)
{
	return m46_fold(m46_ip6_addr_words(ip));
}

m46_inline __u64 m46_pseudo_words(__u64 addr_sum, __u8 proto, __u16 len)
{
	return addr_sum + m46_term(proto) + m46_term(len);
}

m46_inline __u16 m46_pseudo_sum(__u64 addr_sum, __u8 proto, __u16 len)
{
	return m46_fold(m46_pseudo_words(addr_sum, proto, len));
}

/* @check, after what it covers has grown by @delta. */
m46_inline __u16 m46_check_add(__u16 check, __u64 delta)
{
	return m46_not(m46_fold(m46_not(check) + delta));
}

m46_inline bool m46_ip4_check_ok(const struct m46_ip4 *ip, __u32 hlen)
{
	return m46_folds_to(m46_sum_words(ip, hlen / 4), 0xffff);
}

m46_inline void m46_ip4_seal(struct m46_ip4 *ip, __u32 hlen)
{
	ip->check = 0;
	ip->check = m46_not(m46_fold(m46_sum_words(ip, hlen / 4)));
}

#ifndef __bpf__
/* The folded sum of any bytes. */
static inline __u16 m46_sum(const void *data, __u32 len)
{
	const __u8 *at = data;
	__u64 sum = 0;
	__u32 word;

	for (; len >= 4; at += 4, len -= 4) {
		memcpy(&word, at, 4);
		sum += word;
	}
	word = 0;
	memcpy(&word, at, len);
	return m46_fold(sum + word);
}

/* The value for a checksum field that is zero in @data; zero if @data has a good one. */
static inline __u16 m46_checksum(const void *data, __u32 len, __u16 pseudo_sum)
{
	return m46_not(m46_fold((__u64)m46_sum(data, len) + pseudo_sum));
}
#endif

#endif /* M46_CORE_WIRE_H */
