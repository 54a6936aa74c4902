/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Putting together the outer fragments of encapsulated packets (RFC 8200 section
 * 4.5), which the kernel does only for its own addresses. The host sets
 * @resize in zeroed memory, and serialises calls. When all slots are busy, the source that has
 * the most gives up its oldest. So one may use them all, but not at another's cost.
 */
#ifndef M46_CORE_VIF_REASSEMBLY_H
#define M46_CORE_VIF_REASSEMBLY_H

#include "core/vif/vif.h"

#define M46_REASSEMBLY_SLOTS 256
#define M46_REASSEMBLY_PAGE 4096U
#define M46_REASSEMBLY_MS 10000
#define M46_REASSEMBLED_MAX (sizeof(struct m46_ip6) + M46_IP_MAX)

struct m46_partial {
	struct m46_ip6 ip;
	__be32 id;
	__u32 fragments; /* 0: the slot is free */
	__u32 siblings;	 /* other slots of the same source */
	__u32 received;
	__u32 end;	/* of the furthest fragment */
	bool last_seen; /* so @end is the length */
	bool congested;
	bool not_ect;
	__u64 number; /* in order of arrival: many come in one millisecond */
	__u64 started_ms;
	__u8 *pages[(M46_IP_MAX + 1) / M46_REASSEMBLY_PAGE];
	__u8 have[(M46_IP_MAX + 1) / 64]; /* a bit for each 8 octets */
};

struct m46_reassembly {
	void *(*resize)(void *old, size_t old_size, size_t size); /* as in struct m46_pmap */
	__u64 begun;
	struct m46_partial partials[M46_REASSEMBLY_SLOTS];
};

/*
 * Takes a packet that drew M46_REASSEMBLE. If it was the last one missing, writes the
 * whole to @out, of M46_REASSEMBLED_MAX octets, and returns its length; otherwise 0.
 * @out may be the packet's own buffer.
 */
__u32 m46_reassembly_add(struct m46_reassembly *all, const struct m46_pkt *pkt, __u64 now_ms,
			 __u8 *out, __u64 *packets);

/* Drops what has waited too long, and counts it in @packets. */
void m46_reassembly_expire(struct m46_reassembly *all, __u64 now_ms, __u64 *packets);

/* Frees all that is held. */
void m46_reassembly_clear(struct m46_reassembly *all);

#endif /* M46_CORE_VIF_REASSEMBLY_H */
