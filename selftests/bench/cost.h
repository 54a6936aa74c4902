/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What cost_tool, its BPF programs and bench_cost.py agree on. */
#ifndef M46_BENCH_COST_H
#define M46_BENCH_COST_H

#include <linux/types.h>

#define COST_FRAME_LEN 60

/* What differs from one frame to the next. */
struct cost_flow {
	__be32 daddr;
	__sum16 ip_check;
	__sum16 udp_check;
};

struct cost_lpm_key {
	__u32 len;
	__be32 addr;
};

struct cost_route {
	struct cost_lpm_key key;
	__u32 egress;
};

struct cost_state {
	__u8 frame[64];
	__u32 flows;
	__u32 next;
	__u64 lpm_hits;
};

#endif /* M46_BENCH_COST_H */
