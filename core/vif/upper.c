// SPDX-License-Identifier: GPL-2.0-or-later
/* The transport header of a packet in the VIF, with the offloads that may be pending on it. */
#include "core/vif/internal.h"

/* Is the header there, and are the pending offloads ones that translation can carry? */
enum m46_reason m46_upper_check(const struct m46_pkt *pkt, const struct m46_headers *h)
{
	__u32 len = h->later ? 0 : m46_transport_min_len(h->proto);

	if (h->l4_len < len)
		return M46_DROP_MALFORMED;
	if (h->l4_head < len)
		return M46_NEED_FLAT;
	if (pkt->gso_size && (h->proto != M46_PROTO_TCP || !pkt->unfinished))
		return M46_NEED_FLAT;
	if (pkt->unfinished && (h->fragment || !m46_proto_has_ports(h->proto) ||
				pkt->unfinished != h->l4 + m46_check_offset(h->proto)))
		return M46_NEED_FLAT;
	return M46_OK;
}

/* What follows the IP headers on the wire: of one segment, under GSO. */
__u32 m46_upper_segment_len(const struct m46_pkt *pkt, const struct m46_headers *h)
{
	if (!pkt->gso_size)
		return h->l4_len;
	return m46_min(h->l4_len, m46_tcp_hlen((const void *)h->l4) + pkt->gso_size);
}

bool m46_upper_lacks_checksum(const struct m46_pkt *pkt, const struct m46_headers *h)
{
	const struct m46_udp *udp = (const void *)h->l4;

	return h->proto == M46_PROTO_UDP && !h->later && h->l4_head >= sizeof(*udp) &&
	       !udp->check && !pkt->unfinished;
}

static void apply(const struct m46_fix *fix, __u8 *l4, bool unfinished)
{
	__u16 *check = (__u16 *)(l4 + fix->check_at);

	*check = m46_fix_check(fix, *check, unfinished);
	if (fix->field_old != fix->field_new)
		*(__u16 *)(l4 + fix->field_at) = fix->field_new;
}

static bool translate_echo(const struct m46_headers *h, bool to_ip6, __u16 sum6)
{
	struct m46_icmp *icmp = (void *)h->l4;
	struct m46_fix fix;

	if (h->l4_head < sizeof(*icmp) || !m46_fix_echo(&fix, icmp, to_ip6, sum6, h->l4_len))
		return false;
	apply(&fix, h->l4, false);
	/* Both zeros are good checksums, except that a message of all zeros needs this one. */
	if (!icmp->check && !icmp->type && !icmp->rest)
		icmp->check = 0xffff;
	return true;
}

/*
 * @sum4 and @sum6 are of the addresses in each family. A quoted packet may stop short
 * of its checksum. Returns false, with nothing changed, for ICMP other than an echo.
 */
bool m46_upper_translate(const struct m46_headers *h, const __u8 *unfinished, bool to_ip6,
			 __u16 sum4, __u16 sum6)
{
	struct m46_fix fix = { 0 };

	if (h->later)
		return true;
	if (h->proto == (to_ip6 ? M46_PROTO_ICMP : M46_PROTO_ICMPV6))
		return translate_echo(h, to_ip6, sum6);
	if (!m46_proto_has_ports(h->proto) || h->l4_head < m46_check_offset(h->proto) + 2U)
		return true;
	if (h->proto == M46_PROTO_UDP && !unfinished && !((struct m46_udp *)h->l4)->check)
		return true;
	m46_fix_addresses(&fix, h->proto, to_ip6 ? sum4 : sum6, to_ip6 ? sum6 : sum4);
	apply(&fix, h->l4, unfinished);
	return true;
}

/* For a flat, unfragmented UDP packet that has none: RFC 7915 section 4.5. */
enum m46_reason m46_upper_add_checksum(const struct m46_headers *h, __u16 addr_sum)
{
	struct m46_udp *udp = (void *)h->l4;
	__u32 len = m46_ntohs(udp->len);

	if (len < sizeof(*udp) || len > h->l4_len)
		return M46_DROP_MALFORMED;
	udp->check = m46_checksum(udp, len, m46_pseudo_sum(addr_sum, M46_PROTO_UDP, len));
	if (!udp->check)
		udp->check = 0xffff;
	return M46_OK;
}

static __u8 *find_mss(__u8 *at, const __u8 *end)
{
	while (end - at >= 4 && *at) {
		if (at[0] == M46_TCP_OPT_MSS && at[1] == 4)
			return at + 2;
		if (at[0] != 1 && at[1] < 2)
			break;
		at += at[0] == 1 ? 1 : m46_min(at[1], end - at);
	}
	return NULL;
}

/* Doing it twice changes nothing more, so it may come before a step that asks for a flat packet. */
enum m46_reason m46_upper_clamp(const struct m46_view *view, const struct m46_pkt *pkt,
				const struct m46_headers *h)
{
	__u32 most = m46_read(view->state->config.mss_clamp), len;
	struct m46_tcp *tcp = (void *)h->l4;
	__u16 before;
	__u8 *mss;

	if (!most || h->proto != M46_PROTO_TCP || h->later || h->l4_len < sizeof(*tcp))
		return M46_OK;
	if (h->l4_head < sizeof(*tcp))
		return M46_NEED_FLAT;
	len = m46_tcp_hlen(tcp);
	if (!(tcp->flags & M46_TCP_SYN) || len > h->l4_len)
		return M46_OK;
	if (len > h->l4_head || (pkt->unfinished && pkt->unfinished != (__u8 *)&tcp->check))
		return M46_NEED_FLAT;
	mss = find_mss(h->l4 + sizeof(*tcp), h->l4 + len);
	if (!mss || (__u32)(mss[0] << 8 | mss[1]) <= most)
		return M46_OK;
	before = m46_sum(tcp, len); /* the option may lie at an odd offset */
	mss[0] = most >> 8;
	mss[1] = most;
	if (!pkt->unfinished)
		tcp->check = m46_check_add(tcp->check, (__u64)m46_sum(tcp, len) + m46_not(before));
	return M46_OK;
}
