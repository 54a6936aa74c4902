/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * XDP frames whose headers are not all in the first buffer, as some cards give with a large MTU.
 * Drivers differ in what they allow of a frame that is passed up. So the plan is made from a copy,
 * and the frame is changed only when it is sure to be sent.
 */
#ifndef M46_BPF_BUFFERS_H
#define M46_BPF_BUFFERS_H

#include "bpf/ethernet.h"
#include "bpf/sum.h"

/* How many more octets the first buffer would need, to hold all that a plan may read. */
m46_inline int headers_missing(struct xdp_md *ctx, const struct packet *pkt)
{
	return (int)(pkt->mac_len + m46_min(pkt->len, M46_PLAN_READS) -
		     distance(xdp_data(ctx), xdp_end(ctx)));
}

/* Copies them to the scratch space, from the MAC header's last two octets on. */
SUBPROG(m46_xdp_copy_headers, struct xdp_md *ctx, const struct packet *pkt)
{
	struct scratch *scratch = scratch_get();
	__u64 last;

	if (!pkt || !scratch)
		return -1;
	last = sizeof(scratch->type) + m46_min(pkt->len, M46_PLAN_READS) - 1;
	barrier_var(last);
	if (last >= sizeof(scratch->type) + M46_PLAN_READS)
		return -1;
	return (int)bpf_xdp_load_bytes(ctx, pkt->mac_len - sizeof(scratch->type), &scratch->type,
				       last + 1);
}

/* Moves the frame's octets from @by on to its start. There are @len of them. */
m46_inline long move_forward(struct xdp_md *ctx, __u32 by, __u32 len)
{
	__u32 whole = (len - 1) / CHUNK_BYTES * CHUNK_BYTES;
	struct scratch *scratch = scratch_get();

	if (!scratch)
		return -1;
	for (__u32 at = 0; at < CHUNKS_MAX * CHUNK_BYTES && at < whole; at += CHUNK_BYTES)
		if (bpf_xdp_load_bytes(ctx, by + at, scratch->chunk, CHUNK_BYTES) ||
		    bpf_xdp_store_bytes(ctx, at, scratch->chunk, CHUNK_BYTES))
			return -1;
	return bpf_xdp_load_bytes(ctx, by + whole, scratch->chunk, last_chunk_len(len)) ||
	       bpf_xdp_store_bytes(ctx, whole, scratch->chunk, last_chunk_len(len));
}

/*
 * Brings @missing more octets into the first buffer. No helper takes any from the start of the
 * second. So the first grows, the whole frame moves forward, and the tail is cut.
 */
SUBPROG(m46_xdp_pull, struct xdp_md *ctx, int missing)
{
	__u32 len = bpf_xdp_get_buff_len(ctx);

	if (len > CHUNKS_MAX * CHUNK_BYTES || bpf_xdp_adjust_head(ctx, -missing))
		return M46_PASS_OFFLOAD;
	return move_forward(ctx, missing, len) || bpf_xdp_adjust_tail(ctx, -missing) ?
		       M46_DROP_NO_BUFFER :
		       M46_OK;
}

#endif /* M46_BPF_BUFFERS_H */
