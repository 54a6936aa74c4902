/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the tester's BPF programs and their loader share. */
#ifndef M46_SELFTESTS_RATE_H
#define M46_SELFTESTS_RATE_H

#include <linux/types.h>

/* What a frame at the sink is. All but the last carry UDP with a right checksum. */
enum rate_kind {
	RATE_IP4,
	RATE_IP6,
	RATE_IP4_IN_IP6,
	RATE_OTHER,
	RATE_KINDS
};

struct rate_state {
	__u64 packets[RATE_KINDS];
	__u64 octets;	   /* of all but RATE_OTHER */
	__u32 out_ifindex; /* where the wire leads */
};

#endif /* M46_SELFTESTS_RATE_H */
