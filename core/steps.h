/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the VIF's files share. A step returns a reason, and m46_vif_input() counts it. */
#ifndef M46_CORE_STEPS_H
#define M46_CORE_STEPS_H

#include "core/header.h"
#include "core/map.h"
#include "core/transport.h"
#include "core/vif.h"

/* Two of the fast path's reasons stand for the verdicts that leave a packet untouched. */
#define M46_NEED_FLAT M46_PASS_OFFLOAD
#define M46_NEED_REASSEMBLY M46_PASS_UNCOMMON

#define M46_ICMP4_ERROR_MAX 576 /* RFC 1812 section 4.3.2.3 */
#define M46_OWN_TTL 64

/* A packet's headers, or a quoted packet's. */
struct m46_headers {
	__u8 *l4;
	__u32 l4_len;  /* as the IP header states it */
	__u32 l4_head; /* how much of that can be read */
	__u8 proto;
	bool fragment; /* a part of something larger */
	bool later;    /* and not the first part */
	const struct m46_frag6 *frag;
	__u32 segments_left_at; /* of a routing header that is not done, or 0 */
};

static inline bool m46_pkt_is_flat(const struct m46_pkt *pkt)
{
	return pkt->head_len == pkt->len && !pkt->gso_size && !pkt->unfinished;
}

/* Replaces all before @keep by @len octets of @header. */
static inline void m46_pkt_rehead(struct m46_pkt *pkt, __u8 *keep, const void *header, __u32 len)
{
	__u32 growth = len - (__u32)(keep - pkt->data);

	pkt->data = keep - len;
	pkt->len += growth;
	pkt->head_len += growth;
	memcpy(pkt->data, header, len);
}

static inline __u8 m46_ttl_refund(__u8 ttl)
{
	return m46_min(ttl + 1U, 255);
}

static inline bool m46_icmp4_is_error(__u8 type)
{
	return type == M46_ICMP4_UNREACHABLE || type == M46_ICMP4_TIME_EXCEEDED ||
	       type == M46_ICMP4_PARAMETER || type == 4 || type == 5; /* quench, redirect */
}

static inline bool m46_is_icmp4_error(const struct m46_headers *h)
{
	return h->proto == M46_PROTO_ICMP && !h->later && h->l4_head &&
	       m46_icmp4_is_error(h->l4[0]);
}

static inline bool m46_is_icmp6_error(const struct m46_headers *h)
{
	return h->proto == M46_PROTO_ICMPV6 && !h->later && h->l4_head && h->l4[0] < M46_ICMP6_ECHO;
}

/* parse.c. They read @head_len octets at most, and give M46_NEED_FLAT if that is too few. */
enum m46_reason m46_parse4(__u8 *data, __u32 head_len, struct m46_headers *h);
enum m46_reason m46_parse6(__u8 *data, __u32 head_len, struct m46_headers *h);
/* The same for a whole packet, which loses its padding. */
enum m46_reason m46_pkt_parse4(struct m46_pkt *pkt, struct m46_headers *h);
enum m46_reason m46_pkt_parse6(struct m46_pkt *pkt, struct m46_headers *h);

/* upper.c */
enum m46_reason m46_upper_check(const struct m46_pkt *pkt, const struct m46_headers *h);
__u32 m46_upper_segment_len(const struct m46_pkt *pkt, const struct m46_headers *h);
bool m46_upper_lacks_checksum(const struct m46_pkt *pkt, const struct m46_headers *h);
bool m46_upper_translate(const struct m46_headers *h, const __u8 *unfinished, bool to_ip6,
			 __u16 sum4, __u16 sum6);

/* ingress.c and egress.c */
enum m46_reason m46_ingress(struct m46_vif *vif, struct m46_pkt *pkt, bool hairpin);
enum m46_reason m46_egress(struct m46_vif *vif, struct m46_pkt *pkt);

#endif /* M46_CORE_STEPS_H */
