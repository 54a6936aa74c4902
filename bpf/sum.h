/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reading a payload, which may lie in many buffers, a chunk at a time. */
#ifndef M46_BPF_SUM_H
#define M46_BPF_SUM_H

#include "bpf/packet.h"

/* The length of the last chunk of @len octets, in a way that the verifier can follow. */
m46_inline __u64 last_chunk_len(__u32 len)
{
	__u64 last = len - 1;

	barrier_var(last);
	return last % CHUNK_BYTES + 1;
}

m46_inline long load_octets(void *ctx, bool xdp, __u32 at, void *to, __u64 len)
{
	return xdp ? bpf_xdp_load_bytes(ctx, at, to, len) : bpf_skb_load_bytes(ctx, at, to, len);
}

/*
 * The folded sum of @len octets at @at, or -1. The last chunk is taken first: a choice of size
 * inside the loop would multiply the verifier's paths.
 */
m46_inline int sum_octets(void *ctx, bool xdp, __u32 at, __u32 len)
{
	__u32 chunks = (len - 1) / CHUNK_BYTES, sum, *chunk;
	struct scratch *scratch = scratch_get();
	__u64 last = last_chunk_len(len);

	if (!scratch || chunks > CHUNKS_MAX)
		return -1;
	chunk = scratch->chunk;
	chunk[(last - 1) / 4] = 0;
	if (load_octets(ctx, xdp, at + chunks * CHUNK_BYTES, chunk, last))
		return -1;
	sum = bpf_csum_diff(NULL, 0, chunk, ((last - 1) | 3) + 1, 0);
	for (__u32 i = 0; i < CHUNKS_MAX && i < chunks; i++) {
		if (load_octets(ctx, xdp, at + i * CHUNK_BYTES, chunk, CHUNK_BYTES))
			return -1;
		sum = bpf_csum_diff(NULL, 0, chunk, CHUNK_BYTES, sum);
	}
	return m46_fold(sum);
}

SUBPROG(m46_xdp_sum, struct xdp_md *ctx, __u32 at, __u32 len)
{
	return sum_octets(ctx, true, at, len);
}

SUBPROG(m46_tc_sum, struct __sk_buff *skb, __u32 at, __u32 len)
{
	return sum_octets(skb, false, at, len);
}

/* Where the part of the packet that stays begins, before the packet is changed. */
m46_inline __u32 old_l4_offset(const struct packet *pkt)
{
	return pkt->mac_len + pkt->plan.in_len - pkt->plan.l4_len;
}

/* Completes a plan that has a @sum_len. */
m46_inline bool add_checksum(void *ctx, bool xdp, struct packet *pkt)
{
	int sum = xdp ? m46_xdp_sum(ctx, old_l4_offset(pkt), pkt->plan.sum_len) :
			m46_tc_sum(ctx, old_l4_offset(pkt), pkt->plan.sum_len);

	if (sum >= 0)
		m46_plan_add_checksum(&pkt->plan, sum);
	return sum >= 0;
}

#endif /* M46_BPF_SUM_H */
