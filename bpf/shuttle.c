// SPDX-License-Identifier: GPL-2.0-or-later
/* The programs that shuttle.h describes. */
#include <stdbool.h>
#include <stddef.h>
#include <linux/bpf.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/pkt_cls.h>
#include <bpf/bpf_helpers.h>

#include "bpf/shuttle.h"

static __always_inline bool is_multicast(const struct __sk_buff *skb)
{
	const __u8 *ip = (const __u8 *)(long)skb->data;

	if (ip + sizeof(struct ipv6hdr) > (const __u8 *)(long)skb->data_end)
		return false;
	if (ip[0] >> 4 == 6)
		return ip[offsetof(struct ipv6hdr, daddr)] == 0xff;
	return ip[offsetof(struct iphdr, daddr)] >> 4 == 0xe;
}

SEC("tc")
int m46_offer(struct __sk_buff *skb);

/* On the VIF's egress. The hook takes no multicast, which is spared the detour. */
int m46_offer(struct __sk_buff *skb)
{
	if (skb->tc_index == SHUTTLE_RETURNED || is_multicast(skb))
		return TC_ACT_UNSPEC;
	skb->tc_index = SHUTTLE_OFFERED;
	return (int)bpf_redirect(skb->ifindex, BPF_F_INGRESS);
}

SEC("tc")
int m46_return(struct __sk_buff *skb);

/* On its ingress, after the hook. */
int m46_return(struct __sk_buff *skb)
{
	if (skb->tc_index != SHUTTLE_OFFERED)
		return TC_ACT_UNSPEC;
	skb->tc_index = SHUTTLE_RETURNED;
	return (int)bpf_redirect(skb->ifindex, 0);
}

SEC("tc")
int m46_resume(struct __sk_buff *skb);

/* On the segmenter's other end. */
int m46_resume(struct __sk_buff *skb)
{
	__u32 mark = skb->mark;

	skb->mark = 0;
	return (int)bpf_redirect(mark & ~SHUTTLE_TO_INGRESS,
				 mark & SHUTTLE_TO_INGRESS ? BPF_F_INGRESS : 0);
}

char LICENSE[] SEC("license") = "GPL";
