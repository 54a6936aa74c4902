// SPDX-License-Identifier: GPL-2.0-or-later
/* The types, codes and pointers of ICMP errors: RFC 7915 sections 4.2 and 5.2. */
#include "core/vif/internal.h"

#define NONE 0xff

/* Figure 3, by IPv4 pointer. */
static const __u8 pointer_to6[] = { 0,	  1,	4, 4, NONE, NONE, NONE, NONE, 7,  6,
				    NONE, NONE, 8, 8, 8,    8,	  24,	24,   24, 24 };

/* Figure 6, by IPv6 pointer, up to the addresses. */
static const __u8 pointer_to4[] = { 0, 1, NONE, NONE, 2, 2, 9, 8 };

/* Destination Unreachable, by code. Codes 2 and 4 change type instead. */
static const __u8 unreachable_to6[] = { 0, 0, NONE, 4, NONE, 0, 0, 0, 0, 1, 1, 0, 0, 1, NONE, 1 };
static const __u8 unreachable_to4[] = { 1, 10, 1, 1, 3 };

static bool set(struct m46_icmp *out, __u8 type, __u8 code, __u32 rest)
{
	*out = (struct m46_icmp){ .type = type, .code = code, .rest = m46_htonl(rest) };
	return true;
}

static bool unreachable4(__u8 code, struct m46_icmp *out)
{
	if (code == 2)
		return set(out, M46_ICMP6_PARAMETER, 1, offsetof(struct m46_ip6, next));
	if (code == M46_ICMP4_NEEDS_FRAGMENTING)
		return set(out, M46_ICMP6_TOO_BIG, 0, 0);
	return code < sizeof(unreachable_to6) && unreachable_to6[code] != NONE &&
	       set(out, M46_ICMP6_UNREACHABLE, unreachable_to6[code], 0);
}

bool m46_icmp_type_to6(const struct m46_icmp *in, struct m46_icmp *out)
{
	__u32 pointer = m46_ntohl(in->rest) >> 24;

	switch (in->type) {
	case M46_ICMP4_UNREACHABLE:
		return unreachable4(in->code, out);
	case M46_ICMP4_TIME_EXCEEDED:
		return set(out, M46_ICMP6_TIME_EXCEEDED, in->code, 0);
	case M46_ICMP4_PARAMETER:
		return (in->code == 0 || in->code == 2) && pointer < sizeof(pointer_to6) &&
		       pointer_to6[pointer] != NONE &&
		       set(out, M46_ICMP6_PARAMETER, 0, pointer_to6[pointer]);
	default:
		return false;
	}
}

static bool parameter6(const struct m46_icmp *in, struct m46_icmp *out)
{
	__u32 pointer = m46_ntohl(in->rest);

	if (in->code == 1)
		return set(out, M46_ICMP4_UNREACHABLE, 2, 0);
	if (in->code || pointer >= sizeof(struct m46_ip6))
		return false;
	if (pointer >= offsetof(struct m46_ip6, daddr))
		pointer = offsetof(struct m46_ip4, daddr);
	else if (pointer >= offsetof(struct m46_ip6, saddr))
		pointer = offsetof(struct m46_ip4, saddr);
	else
		pointer = pointer_to4[pointer];
	return pointer != NONE && set(out, M46_ICMP4_PARAMETER, 0, pointer << 24);
}

bool m46_icmp_type_to4(const struct m46_icmp *in, struct m46_icmp *out)
{
	switch (in->type) {
	case M46_ICMP6_UNREACHABLE:
		return in->code < sizeof(unreachable_to4) &&
		       set(out, M46_ICMP4_UNREACHABLE, unreachable_to4[in->code], 0);
	case M46_ICMP6_TOO_BIG:
		return set(out, M46_ICMP4_UNREACHABLE, M46_ICMP4_NEEDS_FRAGMENTING, 0);
	case M46_ICMP6_TIME_EXCEEDED:
		return set(out, M46_ICMP4_TIME_EXCEEDED, in->code, 0);
	case M46_ICMP6_PARAMETER:
		return parameter6(in, out);
	default:
		return false;
	}
}

/*
 * RFC 2473 section 8.3. Time Exceeded keeps its type: the outer hop limit follows the TTL,
 * so traceroute sees the core.
 */
bool m46_icmp_type_relay(const struct m46_icmp *in, const struct m46_ip4 *inner,
			 struct m46_icmp *out)
{
	if (in->type == M46_ICMP6_UNREACHABLE)
		return set(out, M46_ICMP4_UNREACHABLE, M46_ICMP4_HOST_UNREACHABLE, 0);
	return (in->type == M46_ICMP6_TIME_EXCEEDED ||
		(in->type == M46_ICMP6_TOO_BIG && m46_ip4_has_df(inner))) &&
	       m46_icmp_type_to4(in, out);
}
