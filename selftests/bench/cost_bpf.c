// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * BPF_PROG_TEST_RUN does not restore the packet between repeats, so a driver
 * does, and then tail-calls the program being timed. The yardsticks are here too.
 * All are "frags" programs, as a tail call's two ends must agree on that.
 */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/ip.h>
#include <linux/udp.h>
#include <bpf/bpf_helpers.h>

#include "selftests/bench/cost.h"

struct {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u32);
} subject SEC(".maps");

/* The loader sizes these two. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__type(key, __u32);
	__type(value, struct cost_flow);
} flows SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, struct cost_lpm_key);
	__type(value, __u32);
} trie SEC(".maps");

struct cost_state state;

int driver(struct xdp_md *ctx);
int empty(struct xdp_md *ctx);
int lpm_trie(struct xdp_md *ctx);

static __always_inline struct iphdr *ip_header(struct xdp_md *ctx)
{
	void *data = (void *)(long)ctx->data;

	return data + COST_FRAME_LEN > (void *)(long)ctx->data_end ? NULL : data + ETH_HLEN;
}

SEC("xdp.frags")
int driver(struct xdp_md *ctx)
{
	int grown = bpf_xdp_get_buff_len(ctx) - COST_FRAME_LEN;
	__u32 index = state.next;
	struct cost_flow *flow;
	struct iphdr *ip;

	state.next = index + 1 < state.flows ? index + 1 : 0;
	flow = bpf_map_lookup_elem(&flows, &index);
	if (!flow || bpf_xdp_adjust_head(ctx, grown))
		return XDP_ABORTED;
	ip = ip_header(ctx);
	if (!ip)
		return XDP_ABORTED;
	__builtin_memcpy(__builtin_assume_aligned((void *)ip - ETH_HLEN, 4), state.frame,
			 COST_FRAME_LEN);
	ip->daddr = flow->daddr;
	ip->check = flow->ip_check;
	((struct udphdr *)(ip + 1))->check = flow->udp_check;
	bpf_tail_call(ctx, &subject, 0);
	return XDP_ABORTED;
}

SEC("xdp.frags")
int empty(struct xdp_md *ctx)
{
	return XDP_DROP;
}

SEC("xdp.frags")
int lpm_trie(struct xdp_md *ctx)
{
	struct cost_lpm_key key = { .len = 32 };
	struct iphdr *ip = ip_header(ctx);

	if (!ip)
		return XDP_ABORTED;
	key.addr = ip->daddr;
	if (bpf_map_lookup_elem(&trie, &key))
		state.lpm_hits++;
	return XDP_DROP;
}

char LICENSE[] SEC("license") = "GPL";
