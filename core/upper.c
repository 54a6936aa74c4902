// SPDX-License-Identifier: GPL-2.0-or-later
/* The transport header of a packet in the VIF, with the offloads that may be pending on it. */
#include "core/steps.h"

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
