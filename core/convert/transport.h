/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What conversion changes above IP: the pseudo-header, an echo's type, a SYN's MSS. */
#ifndef M46_CORE_CONVERT_TRANSPORT_H
#define M46_CORE_CONVERT_TRANSPORT_H

#include "core/wire.h"

/* A change, stated so that each host can make it by its own means. Zero is none. */
struct m46_fix {
	__u16 pseudo_delta; /* what the pseudo-header's sum grows by */
	__u16 field_old;    /* one 16-bit field that is rewritten, unless these two are equal */
	__u16 field_new;
	__u8 field_at;
	__u8 check_at; /* 0 if no checksum is to be adjusted */
};

m46_inline __u32 m46_transport_min_len(__u8 proto)
{
	if (proto == M46_PROTO_TCP)
		return sizeof(struct m46_tcp);
	if (proto == M46_PROTO_UDP || proto == M46_PROTO_ICMP || proto == M46_PROTO_ICMPV6)
		return sizeof(struct m46_udp);
	return 0;
}

m46_inline __u32 m46_tcp_hlen(const struct m46_tcp *tcp)
{
	return (tcp->words >> 4) * 4U;
}

m46_inline __u8 m46_check_offset(__u8 proto)
{
	return proto == M46_PROTO_TCP ? offsetof(struct m46_tcp, check) :
					offsetof(struct m46_udp, check);
}

/* TCP and UDP: RFC 7915 sections 4.5 and 5.5. */
m46_inline void m46_fix_addresses(struct m46_fix *fix, __u8 proto, __u64 old_sum, __u64 new_sum)
{
	fix->check_at = m46_check_offset(proto);
	fix->pseudo_delta = m46_fold(new_sum + m46_not(m46_fold(old_sum)));
}

/* An echo of @len octets, whose IPv6 form has the addresses @addr_sum. False for any other type. */
m46_inline bool m46_fix_echo(struct m46_fix *fix, const struct m46_icmp *icmp, bool to_ip6,
			     __u64 addr_sum, __u16 len)
{
	__u16 pseudo = m46_pseudo_sum(addr_sum, M46_PROTO_ICMPV6, len);
	__u8 type;

	if (icmp->type == (to_ip6 ? M46_ICMP4_ECHO : M46_ICMP6_ECHO))
		type = to_ip6 ? M46_ICMP6_ECHO : M46_ICMP4_ECHO;
	else if (icmp->type == (to_ip6 ? M46_ICMP4_ECHO_REPLY : M46_ICMP6_ECHO_REPLY))
		type = to_ip6 ? M46_ICMP6_ECHO_REPLY : M46_ICMP4_ECHO_REPLY;
	else
		return false;
	fix->check_at = offsetof(struct m46_icmp, check);
	fix->pseudo_delta = to_ip6 ? pseudo : m46_not(pseudo);
	fix->field_at = 0;
	fix->field_old = m46_term(icmp->type << 8 | icmp->code);
	fix->field_new = m46_term(type << 8 | icmp->code);
	return true;
}

/* The checksum field after @fix. An @unfinished one holds just the pseudo-header's sum. */
m46_inline __u16 m46_fix_check(const struct m46_fix *fix, __u16 check, bool unfinished)
{
	if (unfinished)
		return m46_fold((__u64)check + fix->pseudo_delta);
	check = m46_check_add(check,
			      (__u64)fix->pseudo_delta + m46_not(fix->field_old) + fix->field_new);
	/* Zero means "none" in UDP: RFC 768. */
	return !check && fix->check_at == offsetof(struct m46_udp, check) ? 0xffff : check;
}

#endif /* M46_CORE_CONVERT_TRANSPORT_H */
