/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Packets as plain octets, with a checksum (RFC 1071) that owes nothing to core/. */
#ifndef M46_SELFTESTS_OCTETS_H
#define M46_SELFTESTS_OCTETS_H

#include "core/wire.h"

static inline __u32 get16(const __u8 *at)
{
	return at[0] << 8 | at[1];
}

static inline void put16(__u8 *at, __u32 value)
{
	at[0] = value >> 8;
	at[1] = value;
}

static inline void put32(__u8 *at, __u32 value)
{
	put16(at, value >> 16);
	put16(at + 2, value);
}

/* For a loop that sanitizers would only slow down. */
#ifdef __clang__
#define UNTRACED __attribute__((no_sanitize("coverage", "address", "undefined")))
#else
#define UNTRACED
#endif

/* 0xffff over anything that has a good checksum. */
UNTRACED static inline __u32 sum16(const __u8 *at, __u32 len, __u64 sum)
{
	for (; len >= 2; at += 2, len -= 2)
		sum += at[0] << 8 | at[1];
	if (len)
		sum += at[0] << 8;
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return sum;
}

static inline bool is_ip4(const __u8 *ip)
{
	return ip[0] >> 4 == 4;
}

static inline __u32 header_len(const __u8 *ip)
{
	return is_ip4(ip) ? (ip[0] & 15U) * 4 : 40;
}

static inline __u32 stated_len(const __u8 *ip)
{
	return is_ip4(ip) ? get16(ip + 2) : 40 + get16(ip + 4);
}

static inline void seal_header(__u8 *ip)
{
	put16(ip + 10, 0);
	put16(ip + 10, ~sum16(ip, header_len(ip), 0));
}

static inline void state_len(__u8 *ip, __u32 len)
{
	if (is_ip4(ip))
		put16(ip + 2, len);
	else
		put16(ip + 4, len - 40);
}

/* Where the protocol keeps its checksum, or 0. */
static inline __u32 check_offset(__u8 proto)
{
	if (proto == M46_PROTO_ICMP || proto == M46_PROTO_ICMPV6)
		return 2;
	return proto == M46_PROTO_TCP ? 16 : proto == M46_PROTO_UDP ? 6 : 0;
}

static inline __u32 pseudo_sum(const __u8 *ip, __u8 proto, __u32 len)
{
	if (proto == M46_PROTO_ICMP)
		return 0;
	return is_ip4(ip) ? sum16(ip + 12, 8, proto + len) : sum16(ip + 8, 32, proto + len);
}

static inline bool transport_is_sealed(const __u8 *ip, __u8 proto, const __u8 *l4, __u32 len)
{
	return sum16(l4, len, pseudo_sum(ip, proto, len)) == 0xffff;
}

static inline void seal_transport(const __u8 *ip, __u8 proto, __u8 *l4, __u32 len)
{
	__u32 at = check_offset(proto), check;

	if (!at || len < at + 2)
		return;
	put16(l4 + at, 0);
	check = 0xffff - sum16(l4, len, pseudo_sum(ip, proto, len));
	put16(l4 + at, !check && proto == M46_PROTO_UDP ? 0xffff : check);
}

#endif /* M46_SELFTESTS_OCTETS_H */
