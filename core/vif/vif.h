/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The VIF: everything that can happen to a packet, for the hosts that sit behind
 * the kernel's routing. The kernel lowers the TTL both on the way in and on the
 * way out, so a header made here gets one back.
 */
#ifndef M46_CORE_VIF_VIF_H
#define M46_CORE_VIF_VIF_H

#include "core/table/tally.h"
#include "core/wire.h"
#include "uapi/4map6_reason.h"

/* Writable room that a host leaves in front of a packet. */
#define M46_HEADROOM 48
#define M46_VIF_MTU 65535
#define M46_ICMP4_ERROR_MAX 576 /* RFC 1812 section 4.3.2.3 */

struct m46_pkt {
	__u8 *data; /* the IP header, aligned to 4 */
	__u32 len;
	__u32 head_len; /* how much of it is at @data */
	__u32 gso_size;
	__u8 *unfinished;  /* the checksum field that is left to offload, or NULL */
	__u32 mark;	   /* set on return: an AFTR's, or 0 */
	bool encapsulated; /* set on return */
	bool rebuilt;	   /* the VIF's own: @data is now in its scratch space */
};

struct m46_fragments;
struct m46_held;
struct m46_vif;

struct m46_vif_ops {
	/* Sends a new packet made of these two parts. Returns false if it could not. */
	bool (*emit)(struct m46_vif *vif, const void *head, __u32 head_len, const void *body,
		     __u32 body_len);
	/* The MTU of the route to an address; M46_VIF_MTU if there is none. */
	__u32 (*mtu4)(struct m46_vif *vif, __be32 addr);
	__u32 (*mtu6)(struct m46_vif *vif, const __be32 *addr);
	/* Takes a token, from a bucket that fills at @rate a second. */
	bool (*may_send_error)(struct m46_vif *vif, __u32 rate);
	/* The host can encapsulate a packet and leave its offloads pending. */
	bool tunnel_offload;
	/* If set: an IPv4 packet of @octets has been converted for, or from, @mapping. */
	void (*tally)(struct m46_vif *vif, enum m46_direction direction, __u32 mapping,
		      __u32 octets);
	/* With @fragments: they serialise its use. The first gives the time in milliseconds. */
	__u64 (*lock)(struct m46_vif *vif);
	void (*unlock)(struct m46_vif *vif);
};

/* One for each thread or CPU. */
struct m46_vif {
	const struct m46_view *view;
	const struct m46_vif_ops *ops;
	struct m46_fragments *fragments; /* shared by all; NULL to track none */
	struct m46_held *released;	 /* by the packet at hand, and to be sent after it */
	const struct m46_held *resumed;	 /* the one of those that is at hand */
	__u64 packets[__M46_REASON_COUNT];
	__u32 serial;
	__u32 mark;	      /* of the packet at hand, if M46_MARK_OURS(); else 0 */
	bool rehearsal;	      /* no packet may leave state behind */
	enum m46_reason last; /* the latest packet's fate */
	/* ICMP errors are built here; a hairpinned one goes through both. */
	__u32 scratch4[(M46_HEADROOM + M46_ICMP4_ERROR_MAX) / 4];
	__u32 scratch6[M46_IP6_MIN_MTU / 4];
};

enum m46_verdict {
	/* Converted in place: @data and the lengths have changed, and the transport has not moved.
	 */
	M46_FORWARD,
	/* Dropped, or replaced by what was emitted. */
	M46_CONSUMED,
	/* Untouched. Offer it again all at @data, segmented, with its checksum finished. */
	M46_FLATTEN,
	/* Untouched: a fragment of an encapsulated packet. Offer the whole, when it is there. */
	M46_REASSEMBLE,
};

enum m46_verdict m46_vif_input(struct m46_vif *vif, struct m46_pkt *pkt);

/* For may_send_error(). Zero is a full bucket, which holds a tenth of a second's worth. */
struct m46_limiter {
	__u64 last_ms;
	__u64 debt; /* in thousandths of a token */
};

bool m46_limiter_take(struct m46_limiter *limiter, __u64 now_ms, __u32 rate);

#endif /* M46_CORE_VIF_VIF_H */
