// SPDX-License-Identifier: GPL-2.0-or-later
/* A program that sits on the VIF with the maps bound to it, so that the next daemon finds them. */
#include <linux/bpf.h>
#include <linux/pkt_cls.h>
#include <bpf/bpf_helpers.h>

SEC("tc")
int m46_anchor(struct __sk_buff *skb);

int m46_anchor(struct __sk_buff *skb)
{
	return TC_ACT_UNSPEC;
}

char LICENSE[] SEC("license") = "GPL";
