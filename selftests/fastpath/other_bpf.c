// SPDX-License-Identifier: GPL-2.0-or-later
/* Someone else's XDP program. */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

SEC("xdp")
int other(struct xdp_md *ctx);

int other(struct xdp_md *ctx)
{
	return XDP_PASS;
}
