// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Taking an ICMP error's body apart, and putting one together within the size that
 * its family allows. An RFC 4884 extension is kept whole, at the quoted packet's
 * expense, or else left out: cut short, it would fail its own checksum.
 */
#include "core/vif/internal.h"

#define QUOTE_MIN 128 /* in front of an extension */

static bool has_length6(__u8 type)
{
	return type == M46_ICMP6_UNREACHABLE || type == M46_ICMP6_TIME_EXCEEDED;
}

/* @h is of a flat error. A quote that is shorter than RFC 4884 allows is accepted. */
enum m46_reason m46_quote_split(const struct m46_headers *h, bool ip6, struct m46_quote *quote)
{
	__u32 len = h->l4_len - sizeof(struct m46_icmp);
	__u32 stated = ip6 ? has_length6(h->l4[0]) * h->l4[4] * 8U : h->l4[5] * 4U;

	if (stated > len)
		return M46_DROP_MALFORMED;
	*quote = (struct m46_quote){ .body = h->l4 + sizeof(struct m46_icmp),
				     .body_len = stated ? stated : len };
	quote->extension = quote->body + quote->body_len;
	quote->extension_len = len - quote->body_len;
	return M46_OK;
}

enum m46_reason m46_quote_read6(const struct m46_ip6 *ip, const struct m46_headers *h,
				struct m46_quote *quote, struct m46_headers *quoted)
{
	if (m46_checksum(h->l4, h->l4_len,
			 m46_pseudo_sum(m46_ip6_addr_sum(ip), M46_PROTO_ICMPV6, h->l4_len)))
		return M46_DROP_CHECKSUM;
	if (m46_quote_split(h, true, quote))
		return M46_DROP_MALFORMED;
	return m46_parse6((__u8 *)quote->body, quote->body_len, quoted) ? M46_DROP_ICMP_QUOTE :
									  M46_OK;
}

/* @unit is that of the length field, or 0 if this type has none. Returns the body's length. */
static __u32 put_body(__u8 *out, __u32 room, const struct m46_quote *quote, __u32 unit,
		      __u8 *length)
{
	bool extended = unit && quote->extension_len && quote->extension_len <= room - QUOTE_MIN;
	__u32 len = quote->head_len + quote->body_len, padded;

	len = m46_min(len, extended ? room - quote->extension_len : room);
	/* A short quote is padded anyway, and has no octets to spare. */
	if (extended && len > QUOTE_MIN)
		len &= ~(unit - 1);
	if (quote->head_len)
		memcpy(out, quote->head, quote->head_len);
	memcpy(out + quote->head_len, quote->body, len - quote->head_len);
	if (!extended)
		return len;
	padded = m46_max(len, QUOTE_MIN);
	memset(out + len, 0, padded - len);
	memcpy(out + padded, quote->extension, quote->extension_len);
	*length = padded / unit;
	return padded + quote->extension_len;
}

__u32 m46_icmp4_build(struct m46_ip4 *ip, struct m46_icmp icmp, const struct m46_quote *quote,
		      __u8 tos, __u8 ttl)
{
	struct m46_icmp *out = (void *)(ip + 1);
	__u32 len = M46_ICMP4_ERROR_MAX - sizeof(*ip) - sizeof(icmp);

	*out = icmp;
	len = sizeof(icmp) + put_body((__u8 *)(out + 1), len, quote, 4, (__u8 *)out + 5);
	out->check = m46_checksum(out, len, 0);
	m46_ip4_fill(ip, tos, len, M46_PROTO_ICMP, ttl);
	return sizeof(*ip) + len;
}

__u32 m46_icmp6_build(struct m46_ip6 *ip, struct m46_icmp icmp, const struct m46_quote *quote,
		      __u8 tos, __u8 hop_limit)
{
	struct m46_icmp *out = (void *)(ip + 1);
	__u32 len = M46_IP6_MIN_MTU - sizeof(*ip) - sizeof(icmp);

	*out = icmp;
	len = sizeof(icmp) + put_body((__u8 *)(out + 1), len, quote, has_length6(icmp.type) ? 8 : 0,
				      (__u8 *)out + 4);
	out->check =
		m46_checksum(out, len, m46_pseudo_sum(m46_ip6_addr_sum(ip), M46_PROTO_ICMPV6, len));
	m46_ip6_fill(ip, tos, 0, len, M46_PROTO_ICMPV6, hop_limit);
	return sizeof(*ip) + len;
}
