// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * BPF_PROG_TEST_RUN does not restore the packet between repeats, so a driver
 * does, and then tail-calls the program being timed. The yardsticks are here too.
 * All are "frags" programs, as a tail call's two ends must agree on that.
 */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/udp.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "selftests/bench/cost.h"

#define AF_INET 2

struct {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u32);
} subject SEC(".maps");

/* The loader sizes these two. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__type(key, __u32);
	__type(value, struct cost_flow);
} flows SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, struct cost_lpm_key);
	__type(value, __u32);
} trie SEC(".maps");

/* For the least translator: the egress of every /24. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, COST_FLAT_SLOTS * sizeof(__u16));
} flat SEC(".maps");

struct cost_state state;

int driver(struct xdp_md *ctx);
int empty(struct xdp_md *ctx);
int lpm_trie(struct xdp_md *ctx);
int least(struct xdp_md *ctx);
int router(struct xdp_md *ctx);

/* The network header, if @len octets are there. */
static __always_inline void *headers(struct xdp_md *ctx, __u32 len)
{
	void *data = (void *)(long)ctx->data;

	return data + ETH_HLEN + len > (void *)(long)ctx->data_end ? NULL : data + ETH_HLEN;
}

/* Writes no more than the headers. @layout is a constant in each caller. */
static __always_inline int restore(struct xdp_md *ctx, const struct cost_frame *frame,
				   const struct cost_flow *flow, enum cost_layout layout)
{
	const int is_ip4 = layout <= COST_VLAN_IP4 || layout == COST_TO_B4;
	const __u32 tag_len = layout == COST_VLAN_IP4 ? sizeof(__be32) : 0;
	const __u32 ip4_at = is_ip4 ? 0 : sizeof(struct ipv6hdr);
	const __u32 udp_at = ip4_at + (layout == COST_IP6 ? 0 : sizeof(struct iphdr));
	const __u32 words = (udp_at + sizeof(struct udphdr) + 7) / 8;
	void *untagged = headers(ctx, tag_len + words * 8), *at = untagged + tag_len;
	struct iphdr *ip4 = at + ip4_at;
	struct udphdr *udp = at + udp_at;
	struct ipv6hdr *ip6 = at;

	if (!untagged)
		return -1;
	__builtin_memcpy(__builtin_assume_aligned(untagged - ETH_HLEN, 2), frame->ethernet,
			 ETH_HLEN);
	if (tag_len) {
		*(__be32 *)(untagged - 2) = bpf_htonl(COST_VLAN_TAG);
		*(__be16 *)(at - 2) = bpf_htons(ETH_P_IP);
	}
#pragma unroll
	for (__u32 i = 0; i < words; i++)
		((volatile __u64 *)at)[i] = frame->headers[i];
	if (is_ip4) {
		ip4->daddr = flow->addr;
	} else if (layout == COST_FROM_B4) {
		ip6->saddr.in6_u.u6_addr16[2] = flow->egress;
		ip6->saddr.in6_u.u6_addr16[3] = flow->subnet;
		ip6->saddr.in6_u.u6_addr16[5] = ((const __be16 *)&flow->addr)[0];
		ip6->saddr.in6_u.u6_addr16[6] = ((const __be16 *)&flow->addr)[1];
		ip6->saddr.in6_u.u6_addr16[7] =
			bpf_htons(bpf_ntohs(flow->port) >> (16 - COST_PSID_LEN));
		udp->source = flow->port;
	} else {
		ip6->saddr.in6_u.u6_addr16[2] = flow->egress;
		ip6->saddr.in6_u.u6_addr32[3] = flow->addr;
	}
	if (layout == COST_TO_B4)
		udp->dest = flow->port;
	if (layout == COST_IP6_IP4 || layout == COST_FROM_B4)
		ip4->saddr = flow->addr;
	if (layout != COST_IP6)
		ip4->check = flow->ip_check;
	udp->check = flow->udp_check;
	return 0;
}

/* It moves the frame's head even by 0, so that every subject is charged the same. */
SEC("xdp.frags")
int driver(struct xdp_md *ctx)
{
	long len = (long)ctx->data_end - (long)ctx->data;
	const struct cost_frame *frame;
	const struct cost_flow *flow;
	__u32 index = state.next;
	int failed;

	barrier_var(
		len); /* or the pointers are subtracted in 32 bits, which the verifier refuses */
	state.next = index + 1 < state.flows ? index + 1 : 0;
	flow = bpf_map_lookup_elem(&flows, &index);
	if (!flow || bpf_xdp_adjust_head(ctx, len - state.len))
		return XDP_ABORTED;
	frame = &state.traffic.frames[flow->frame % COST_FRAMES];
	if (frame->len != state.len && bpf_xdp_adjust_tail(ctx, frame->len - state.len))
		return XDP_ABORTED;
	state.len = frame->len;
	if (state.traffic.layout == COST_IP4)
		failed = restore(ctx, frame, flow, COST_IP4);
	else if (state.traffic.layout == COST_VLAN_IP4)
		failed = restore(ctx, frame, flow, COST_VLAN_IP4);
	else if (state.traffic.layout == COST_IP6)
		failed = restore(ctx, frame, flow, COST_IP6);
	else if (state.traffic.layout == COST_IP6_IP4)
		failed = restore(ctx, frame, flow, COST_IP6_IP4);
	else if (state.traffic.layout == COST_TO_B4)
		failed = restore(ctx, frame, flow, COST_TO_B4);
	else
		failed = restore(ctx, frame, flow, COST_FROM_B4);
	if (!failed)
		bpf_tail_call_static(ctx, &subject, 0);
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
	const struct iphdr *ip = headers(ctx, sizeof(*ip));
	struct cost_lpm_key key = { .len = 32 };

	if (!ip)
		return XDP_ABORTED;
	key.addr = ip->daddr;
	if (bpf_map_lookup_elem(&trie, &key))
		state.hits++;
	return XDP_DROP;
}

/* The least that a translator does: one read of a flat table, new headers, and no check. */
SEC("xdp.frags")
int least(struct xdp_md *ctx)
{
	struct iphdr *ip = headers(ctx, sizeof(*ip));
	__u32 zero = 0, sum, len, egress;
	__be32 saddr, daddr;
	struct ipv6hdr *ip6;
	struct udphdr *udp;
	__u16 *table, *eth;

	table = bpf_map_lookup_elem(&flat, &zero);
	if (!ip || !table)
		return XDP_ABORTED;
	saddr = ip->saddr;
	daddr = ip->daddr;
	len = bpf_ntohs(ip->tot_len) - sizeof(*ip);
	egress = table[bpf_ntohl(daddr) >> 8 & (COST_FLAT_SLOTS - 1)];
	if (bpf_xdp_adjust_head(ctx, (int)(sizeof(*ip) - sizeof(*ip6))))
		return XDP_ABORTED;
	ip6 = headers(ctx, sizeof(*ip6) + sizeof(*udp));
	if (!ip6)
		return XDP_ABORTED;
	eth = (void *)ip6 - ETH_HLEN;
	*(__u64 *)eth = 2;
	*(__u32 *)&eth[4] = 2;
	eth[6] = bpf_htons(ETH_P_IPV6);
	*ip6 = (struct ipv6hdr){
		.version = 6,
		.payload_len = bpf_htons(len),
		.nexthdr = IPPROTO_UDP,
		.hop_limit = 63,
		.saddr.in6_u.u6_addr32 = { bpf_htonl(0x20010db8), bpf_htonl(0x10000), 0, saddr },
		.daddr.in6_u.u6_addr32 = { bpf_htonl(0x20010db8), egress, 0, daddr }
	};
	udp = (void *)(ip6 + 1);
	sum = (__u16)~udp->check + egress + bpf_htons(2 * (0x2001 + 0xdb8) + 1);
	sum = (sum & 0xffff) + (sum >> 16);
	udp->check = ~(sum + (sum >> 16));
	return bpf_redirect(ctx->ingress_ifindex, 0);
}

/* The least that a router does. It skips the routing rules, and checks no checksum or source. */
SEC("xdp.frags")
int router(struct xdp_md *ctx)
{
	struct bpf_fib_lookup fib = { .family = AF_INET, .ifindex = ctx->ingress_ifindex };
	struct iphdr *ip = headers(ctx, sizeof(*ip));
	struct ethhdr *eth = (void *)ip - ETH_HLEN;
	__u32 check;
	long ret;

	if (!ip || eth->h_proto != bpf_htons(ETH_P_IP) || ip->ttl <= 1)
		return XDP_PASS;
	fib.tos = ip->tos;
	fib.l4_protocol = ip->protocol;
	fib.tot_len = bpf_ntohs(ip->tot_len);
	fib.ipv4_src = ip->saddr;
	fib.ipv4_dst = ip->daddr;
	ret = bpf_fib_lookup(ctx, &fib, sizeof(fib), BPF_FIB_LOOKUP_DIRECT);
	/* All namespaces share one table of neighbours, and a lookup may miss while it grows. */
	state.hits += !ret || ret == BPF_FIB_LKUP_RET_NO_NEIGH;
	if (ret)
		return XDP_PASS;
	ip->ttl--;
	check = ip->check + bpf_htons(0x100);
	ip->check = check + (check >= 0xffff);
	__builtin_memcpy(eth->h_dest, fib.dmac, ETH_ALEN);
	__builtin_memcpy(eth->h_source, fib.smac, ETH_ALEN);
	return bpf_redirect(fib.ifindex, 0);
}

char LICENSE[] SEC("license") = "GPL";
