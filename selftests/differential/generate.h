/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Packets of every kind that a PE meets, valid and damaged. Each draw has a
 * statement to itself, so that a seed gives the same packets under any compiler.
 */
#ifndef M46_SELFTESTS_GENERATE_H
#define M46_SELFTESTS_GENERATE_H

#include "selftests/core/octets.h"
#include "selftests/differential/ends.h"

#define GEN_PACKET_MAX 3000

struct flow {
	struct end from, to;
	bool encap;
	bool quoted;
};

static inline __u32 gen_ip4(struct gen *gen, const struct flow *flow, __u8 *ip);
static inline __u32 gen_ip6(struct gen *gen, const struct flow *flow, __u8 *ip);

static inline void gen_fill(struct gen *gen, __u8 *at, __u32 len)
{
	for (__u32 i = 0; i < len; i++)
		at[i] = draw(gen);
}

/* Mostly short; otherwise close to the sizes at which DF, splitting and the MTU set in. */
static inline __u32 gen_payload_len(struct gen *gen)
{
	__u32 least = ONE_OF(gen, 0, 0, 0, 0, 0, 0, 0, 0, 0, 500, 1180, 1400);

	return least + below(gen, 90);
}

static inline __u8 gen_ttl(struct gen *gen)
{
	return one_in(gen, 10) ? ONE_OF(gen, 0, 1, 2, 3, 254, 255) : 64;
}

static inline __u8 gen_proto(struct gen *gen, __u8 icmp)
{
	if (one_in(gen, 10))
		return ONE_OF(gen, 0, 1, 2, 4, 33, 41, 43, 44, 47, 50, 51, 58, 59, 60, 132, 253);
	return ONE_OF(gen, M46_PROTO_TCP, M46_PROTO_TCP, M46_PROTO_UDP, M46_PROTO_UDP, icmp);
}

static inline __u32 gen_tcp(struct gen *gen, __u8 *tcp)
{
	__u32 options = one_in(gen, 2) ? 0 : 4 + 4 * below(gen, 10), at = 0;

	tcp[12] = (one_in(gen, 20) ? below(gen, 16) : 5 + options / 4) << 4;
	tcp[13] = ONE_OF(gen, 0x02, 0x12, 0x10, 0x18, 0x99, 0x04);
	if (!options || one_in(gen, 8))
		return 20 + options;
	if (one_in(gen, 3))
		at = below(gen, options - 3);
	memset(tcp + 20, 1, options);
	put16(tcp + 20 + at, 0x0204);
	put16(tcp + 22 + at, ONE_OF(gen, 0, 536, 1200, 1201, 1460, 8960, 65535));
	return 20 + options;
}

/* It quotes a packet that went the other way, and may have an RFC 4884 extension. */
static inline __u32 gen_error(struct gen *gen, const struct flow *flow, bool ip6, __u8 *icmp)
{
	struct flow back = { flow->to, flow->from, flow->encap || (ip6 && one_in(gen, 3)), true };
	__u32 len = (ip6 ? gen_ip6 : gen_ip4)(gen, &back, icmp + 8);

	icmp[0] = ip6 ? ONE_OF(gen, 1, 2, 3, 4, 100) : ONE_OF(gen, 3, 3, 3, 4, 5, 11, 12);
	icmp[1] = one_in(gen, 2) ? ONE_OF(gen, 0, ip6 ? 0 : 4) : below(gen, 17);
	put32(icmp + 4, ONE_OF(gen, 0, 6, 8, 24, 68, 1280, 1400, 9000, 9 << 24, 16 << 24));
	len = m46_min(len, ONE_OF(gen, 28, 48, 68, 548, 1232, 1232));
	if (!one_in(gen, 4))
		return 8 + len;
	put32(icmp + 4, ip6 ? 128 / 8 << 24 : 128 / 4 << 16);
	put32(icmp + 8 + 128, 0x20000000);
	return 8 + 128 + 4 + gen_payload_len(gen);
}

static inline __u32 gen_icmp(struct gen *gen, const struct flow *flow, bool ip6, __u8 *icmp,
			     __u32 len)
{
	if (!flow->quoted && one_in(gen, 2))
		return gen_error(gen, flow, ip6, icmp);
	if (one_in(gen, 8))
		return len;
	if (one_in(gen, 8))
		memset(icmp, 0, len);
	icmp[0] = ip6 ? ONE_OF(gen, 128, 129) : ONE_OF(gen, 8, 0);
	icmp[1] = 0;
	return len;
}

/* Makes the first word such that the checksum is @check, and good. */
static inline void gen_steer(const __u8 *ip, __u8 proto, __u8 *l4, __u32 len, __u32 check)
{
	put16(l4, 0);
	put16(l4 + check_offset(proto), check);
	put16(l4, ~sum16(l4, len, pseudo_sum(ip, proto, len)));
}

static inline __u32 gen_transport(struct gen *gen, const struct flow *flow, const __u8 *ip,
				  __u8 proto, __u8 *l4)
{
	__u32 len = gen_payload_len(gen);

	gen_fill(gen, l4, 60 + len);
	if (proto == M46_PROTO_TCP)
		len += gen_tcp(gen, l4);
	else if (proto == M46_PROTO_UDP)
		put16(l4 + 4, len += 8);
	else if (check_offset(proto))
		len = gen_icmp(gen, flow, proto == M46_PROTO_ICMPV6, l4, len + 8);
	if (one_in(gen, 40))
		len = below(gen, 24);
	if (flow->from.port && len >= 8 && !one_in(gen, 8))
		put16(l4 + (check_offset(proto) > 2 ? 0 : 4), flow->from.port);
	seal_transport(ip, proto, l4, len);
	if (check_offset(proto) > 2 && one_in(gen, 12))
		gen_steer(ip, proto, l4, len, ONE_OF(gen, 0, 0xffff, pseudo_sum(ip, proto, len)));
	if (proto == M46_PROTO_UDP && one_in(gen, 15))
		put16(l4 + 6, 0);
	return len;
}

static inline __u32 gen_ip4(struct gen *gen, const struct flow *flow, __u8 *ip)
{
	__u32 hlen = one_in(gen, 20) ? 28 + 4 * below(gen, 9) : 20, len;

	gen_fill(gen, ip, 20);
	ip[0] = 0x40 | hlen / 4;
	put16(ip + 6, one_in(gen, 8) ? ONE_OF(gen, 0x2000, 0x2000, 0x6000, 0x20b9, 0xb9, 0x1ff8,
					      0x1fff, 0x8000) :
				       ONE_OF(gen, 0, 0x4000));
	ip[8] = gen_ttl(gen);
	ip[9] = gen_proto(gen, M46_PROTO_ICMP);
	memcpy(ip + 12, &flow->from.ip4, 4);
	memcpy(ip + 16, &flow->to.ip4, 4);
	memset(ip + 20, 1, hlen - 20);
	if (hlen > 20) /* record route, source routes, and the end of the list */
		put32(ip + 20, ONE_OF(gen, 0x07070400, 0x83070400, 0x89070800, 0));
	len = hlen + gen_transport(gen, flow, ip, ip[9], ip + hlen);
	state_len(ip, len);
	seal_header(ip);
	return len;
}

static inline __u32 gen_extension(struct gen *gen, __u8 *next, __u8 *at)
{
	memset(at, 0, 24);
	*next = ONE_OF(gen, M46_PROTO_HOPOPTS, M46_PROTO_DSTOPTS, M46_PROTO_ROUTING,
		       M46_PROTO_FRAGMENT, M46_PROTO_FRAGMENT);
	if (*next == M46_PROTO_FRAGMENT) {
		put16(at + 2, ONE_OF(gen, 0, 1, 1, 1232, 1233, 0xfff8));
		put32(at + 4, draw(gen));
	} else if (*next == M46_PROTO_ROUTING) {
		at[1] = 2;
		at[2] = 4; /* an SRH */
		at[3] = one_in(gen, 3);
	}
	return 8 + 8 * at[1];
}

static inline __u32 gen_ip6(struct gen *gen, const struct flow *flow, __u8 *ip)
{
	__u8 *next = ip + 6;
	__u32 len = 40;

	put32(ip, 6U << 28 | draw(gen) >> 4);
	ip[7] = gen_ttl(gen);
	memcpy(ip + 8, flow->from.ip6, 16);
	memcpy(ip + 24, flow->to.ip6, 16);
	for (int i = 0; i < 3 && one_in(gen, i ? 3 : 10); i++) {
		__u8 *header = ip + len;

		len += gen_extension(gen, next, header);
		next = header;
	}
	*next = flow->encap ? M46_PROTO_IPIP : gen_proto(gen, M46_PROTO_ICMPV6);
	len += flow->encap ? gen_ip4(gen, flow, ip + len) :
			     gen_transport(gen, flow, ip, *next, ip + len);
	state_len(ip, len);
	return len;
}

static inline __u32 gen_damage(struct gen *gen, __u8 *ip, __u32 len)
{
	__u32 at = below(gen, m46_min(len, 84));
	bool ip4 = is_ip4(ip);

	switch (below(gen, 6)) {
	case 0:
		return at;
	case 1: /* a link's padding */
		gen_fill(gen, ip + len, at);
		return len + at;
	case 2:
		state_len(ip, one_in(gen, 2) ? at : len + at % 9 - 4);
		break;
	default:
		ip[at] ^= 1 << below(gen, 8);
	}
	if (ip4 && !one_in(gen, 4))
		seal_header(ip);
	return len;
}

/* Writes a packet for the VIF: IPv6 towards our prefixes if @ip6, or else IPv4 away from us. */
static inline __u32 gen_packet(struct gen *gen, bool ip6, __u8 out[GEN_PACKET_MAX])
{
	struct flow flow = { .encap = ip6 && one_in(gen, 2) };
	__u32 len;

	memset(out, 0, GEN_PACKET_MAX);
	flow.from = gen_end(gen, !ip6, flow.encap);
	flow.to = gen_end(gen, ip6, flow.encap);
	len = (ip6 ? gen_ip6 : gen_ip4)(gen, &flow, out);
	return one_in(gen, 4) ? gen_damage(gen, out, len) : len;
}

#endif /* M46_SELFTESTS_GENERATE_H */
