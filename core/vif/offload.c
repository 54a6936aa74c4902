// SPDX-License-Identifier: GPL-2.0-or-later
/* Finishing checksums and segmenting TCP, as a network card would. */
#include "core/vif/internal.h"
#include "core/vif/offload.h"

#define TCP_FIN 0x01
#define TCP_PSH 0x08
#define TCP_CWR 0x80

void m46_offload_finish(struct m46_pkt *pkt, const __u8 *start)
{
	__u16 check = m46_checksum(start, pkt->data + pkt->len - start, 0);

	if (!check)
		check = 0xffff;
	memcpy(pkt->unfinished, &check, sizeof(check));
	pkt->unfinished = NULL;
}

/* Returns the sum of the addresses. */
static __u16 resize_header(__u8 *out, __u32 len, __u32 index)
{
	struct m46_ip4 *ip4 = (void *)out;
	struct m46_ip6 *ip6 = (void *)out;

	if (out[0] >> 4 == 6) {
		ip6->payload_len = m46_htons(len - sizeof(*ip6));
		return m46_ip6_addr_sum(ip6);
	}
	ip4->len = m46_htons(len);
	ip4->id = m46_htons(m46_ntohs(ip4->id) + index);
	m46_ip4_seal(ip4, m46_ip4_hlen(ip4));
	return m46_ip4_addr_sum(ip4);
}

__u32 m46_offload_segment(const struct m46_pkt *pkt, __u32 index, __u8 *out)
{
	__u32 at = index * pkt->gso_size, l4_at, tcp_len, left, len;
	struct m46_headers h;
	struct m46_tcp *tcp;
	__u16 addr_sum;

	if (!pkt->len ||
	    (pkt->data[0] >> 4 == 4 ? m46_parse4 : m46_parse6)(pkt->data, pkt->len, &h) ||
	    h.proto != M46_PROTO_TCP || h.fragment || h.l4_head != h.l4_len ||
	    h.l4_len < sizeof(*tcp))
		return 0;
	l4_at = h.l4 - pkt->data;
	tcp_len = m46_tcp_hlen((const void *)h.l4);
	if (tcp_len < sizeof(*tcp) || tcp_len > h.l4_len || (index && at >= h.l4_len - tcp_len))
		return 0;
	left = h.l4_len - tcp_len - at;
	len = m46_min(left, pkt->gso_size);
	memcpy(out, pkt->data, l4_at + tcp_len);
	memcpy(out + l4_at + tcp_len, h.l4 + tcp_len + at, len);
	tcp = (void *)(out + l4_at);
	tcp->seq = m46_htonl(m46_ntohl(tcp->seq) + at);
	tcp->flags &= ~((len < left ? TCP_FIN | TCP_PSH : 0) | (index ? TCP_CWR : 0));
	len += tcp_len;
	addr_sum = resize_header(out, l4_at + len, index);
	tcp->check = 0;
	tcp->check = m46_checksum(tcp, len, m46_pseudo_sum(addr_sum, M46_PROTO_TCP, len));
	return l4_at + len;
}
