// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The tester's two ends. The wire turns socket buffers into bare frames, as a card
 * would deliver them. The sink checks and counts what comes back, and uses nothing
 * of core/ to do so.
 */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/udp.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "selftests/bench/rate.h"

struct rate_state state;

static __always_inline __u32 sum(const void *data, __u32 len)
{
	const __u16 *words = data;
	__u32 total = 0;

	for (__u32 i = 0; i < len / 2; i++)
		total += words[i];
	return total;
}

/* Payloads are all zeros, so the headers alone give the checksum. */
static __always_inline int udp_is_right(const struct udphdr *udp, const void *end, __u32 addresses)
{
	if ((const void *)(udp + 1) > end)
		return 0;
	return !((addresses + bpf_htons(IPPROTO_UDP) + udp->len + sum(udp, sizeof(*udp))) % 0xffff);
}

static __always_inline int ip4_is_right(const struct iphdr *ip, const void *end)
{
	return (const void *)(ip + 1) <= end && ip->protocol == IPPROTO_UDP &&
	       !(sum(ip, sizeof(*ip)) % 0xffff) &&
	       udp_is_right((const void *)(ip + 1), end, sum(&ip->saddr, 2 * sizeof(ip->saddr)));
}

static __always_inline enum rate_kind kind_of(const struct ethhdr *eth, const void *end)
{
	const struct ipv6hdr *ip6 = (const void *)(eth + 1);

	if ((const void *)(ip6 + 1) > end)
		return RATE_OTHER;
	if (eth->h_proto == bpf_htons(ETH_P_IP))
		return ip4_is_right((const void *)(eth + 1), end) ? RATE_IP4 : RATE_OTHER;
	if (eth->h_proto != bpf_htons(ETH_P_IPV6))
		return RATE_OTHER;
	if (ip6->nexthdr == IPPROTO_IPIP)
		return ip4_is_right((const void *)(ip6 + 1), end) ? RATE_IP4_IN_IP6 : RATE_OTHER;
	if (ip6->nexthdr == IPPROTO_UDP &&
	    udp_is_right((const void *)(ip6 + 1), end, sum(&ip6->saddr, 2 * sizeof(ip6->saddr))))
		return RATE_IP6;
	return RATE_OTHER;
}

SEC("xdp")
int sink(struct xdp_md *ctx);

int sink(struct xdp_md *ctx)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	const void *data = (void *)(long)ctx->data, *end = (void *)(long)ctx->data_end;
	enum rate_kind kind = kind_of(data, end);

	if (kind != RATE_OTHER)
		state.octets += end - data;
	state.packets[kind]++;
	return XDP_DROP;
}

SEC("xdp")
int wire(struct xdp_md *ctx);

int wire(struct xdp_md *ctx)
{
	return (int)bpf_redirect(state.out_ifindex, 0);
}

char LICENSE[] SEC("license") = "GPL";
