// SPDX-License-Identifier: GPL-2.0-or-later
/* Finding the transport header behind IPv4 options and IPv6 extension headers. */
#include "core/vif/internal.h"

#define EXTENSION_HEADERS_MAX 16

enum m46_reason m46_parse4(__u8 *data, __u32 head_len, struct m46_headers *h)
{
	const struct m46_ip4 *ip = (const void *)data;
	__u32 hlen, len;

	if (head_len < sizeof(*ip))
		return M46_NEED_FLAT;
	hlen = m46_ip4_hlen(ip);
	len = m46_ntohs(ip->len);
	if (ip->version_ihl >> 4 != 4 || hlen < sizeof(*ip) || len < hlen)
		return M46_DROP_MALFORMED;
	if (head_len < hlen)
		return M46_NEED_FLAT;
	*h = (struct m46_headers){ .l4 = data + hlen,
				   .l4_len = len - hlen,
				   .l4_head = m46_min(len, head_len) - hlen,
				   .proto = ip->proto,
				   .fragment = m46_ip4_is_fragment(ip),
				   .later = m46_ip4_is_later_fragment(ip) };
	return M46_OK;
}

static bool is_extension(__u8 proto)
{
	return m46_proto_is_ip6_only(proto) && proto != M46_PROTO_ICMPV6;
}

static enum m46_reason skip_extension(const __u8 *data, struct m46_headers *h)
{
	__u32 len = 8, at = h->l4 - data;

	if (h->l4_head >= len && h->proto != M46_PROTO_FRAGMENT)
		len += h->l4[1] * 8U;
	if (len > h->l4_len)
		return M46_DROP_MALFORMED;
	if (len > h->l4_head)
		return M46_NEED_FLAT;
	if (h->proto == M46_PROTO_HOPOPTS && at != sizeof(struct m46_ip6))
		return M46_DROP_EXTENSION_HEADER; /* RFC 8200 section 4.1 */
	if (h->proto == M46_PROTO_ROUTING && h->l4[3] && !h->segments_left_at)
		h->segments_left_at = at + 3;
	if (h->proto == M46_PROTO_FRAGMENT) {
		h->frag = (const void *)h->l4;
		h->fragment = h->frag->frag & m46_htons(M46_FRAG_OFFSET | M46_FRAG_MORE);
		h->later = h->frag->frag & m46_htons(M46_FRAG_OFFSET);
	}
	h->proto = h->l4[0];
	h->l4 += len;
	h->l4_len -= len;
	h->l4_head -= len;
	return M46_OK;
}

/* It stops after a Fragment header, since what follows that belongs to the whole packet. */
enum m46_reason m46_parse6(__u8 *data, __u32 head_len, struct m46_headers *h)
{
	const struct m46_ip6 *ip = (const void *)data;
	enum m46_reason why;
	__u32 count;

	if (head_len < sizeof(*ip))
		return M46_NEED_FLAT;
	if (m46_ip6_version(ip) != 6)
		return M46_DROP_MALFORMED;
	*h = (struct m46_headers){ .l4 = data + sizeof(*ip),
				   .l4_len = m46_ntohs(ip->payload_len),
				   .proto = ip->next };
	h->l4_head = m46_min(h->l4_len, head_len - sizeof(*ip));
	for (count = 0; !h->frag && is_extension(h->proto); count++) {
		if (count == EXTENSION_HEADERS_MAX)
			return M46_DROP_EXTENSION_HEADER;
		why = skip_extension(data, h);
		if (why)
			return why;
	}
	return M46_OK;
}

static enum m46_reason fit(struct m46_pkt *pkt, const struct m46_headers *h, enum m46_reason why)
{
	__u32 len;

	if (why)
		return why == M46_NEED_FLAT && pkt->head_len == pkt->len ? M46_DROP_MALFORMED : why;
	len = h->l4 - pkt->data + h->l4_len;
	if (len > pkt->len)
		return M46_DROP_MALFORMED;
	pkt->len = len;
	pkt->head_len = m46_min(pkt->head_len, len);
	return M46_OK;
}

enum m46_reason m46_pkt_parse4(struct m46_pkt *pkt, struct m46_headers *h)
{
	enum m46_reason why = fit(pkt, h, m46_parse4(pkt->data, pkt->head_len, h));
	const struct m46_ip4 *ip = (const void *)pkt->data;

	if (why)
		return why;
	return m46_ip4_check_ok(ip, m46_ip4_hlen(ip)) ? M46_OK : M46_DROP_CHECKSUM;
}

enum m46_reason m46_pkt_parse6(struct m46_pkt *pkt, struct m46_headers *h)
{
	return fit(pkt, h, m46_parse6(pkt->data, pkt->head_len, h));
}
