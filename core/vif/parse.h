/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reading a packet's headers as the VIF does. */
#ifndef M46_CORE_VIF_PARSE_H
#define M46_CORE_VIF_PARSE_H

#include "core/convert/softwire.h"
#include "core/vif/vif.h"

/* Two of the fast path's reasons stand for the verdicts that leave a packet untouched. */
#define M46_NEED_FLAT M46_PASS_OFFLOAD
#define M46_NEED_REASSEMBLY M46_PASS_UNCOMMON

enum m46_icmp_code {
	M46_ICMP4_HOST_UNREACHABLE = 1,
	M46_ICMP4_NEEDS_FRAGMENTING = 4,
	M46_ICMP4_SOURCE_ROUTE_FAILED = 5,
	M46_ICMP4_PROHIBITED = 13,
};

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

/* They read @head_len octets at most, and give M46_NEED_FLAT if that is too few. */
enum m46_reason m46_parse4(__u8 *data, __u32 head_len, struct m46_headers *h);
enum m46_reason m46_parse6(__u8 *data, __u32 head_len, struct m46_headers *h);

/* A query's identifier is both its ports. */
struct m46_ports m46_ports_of(const struct m46_headers *h);

#endif /* M46_CORE_VIF_PARSE_H */
