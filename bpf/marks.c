// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An AFTR's marks, across a TUN device that cannot carry them. Towards the daemon a mark goes
 * in front of the packet, and from the daemon after it. Neither can come from the wire: no IP
 * header begins as a mark does, and the daemon sends no padding.
 */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <bpf/bpf_helpers.h>

#include "core/wire.h"
#include "uapi/4map6_aftr.h"

SEC("tc")
int m46_mark_out(struct __sk_buff *skb);

int m46_mark_out(struct __sk_buff *skb)
{
	__be32 mark = m46_htonl(skb->mark);

	if (!M46_MARK_OURS(skb->mark) || skb->protocol != m46_htons(ETH_P_IP))
		return TC_ACT_UNSPEC;
	if (bpf_skb_change_head(skb, sizeof(mark), 0) ||
	    bpf_skb_store_bytes(skb, 0, &mark, sizeof(mark), 0))
		return TC_ACT_SHOT;
	return TC_ACT_OK;
}

SEC("tc")
int m46_mark_in(struct __sk_buff *skb);

/* The daemon spoils the header's checksum, so that without this program the packet is lost. */
int m46_mark_in(struct __sk_buff *skb)
{
	struct m46_ip4 ip;
	__be32 mark;

	if (skb->protocol != m46_htons(ETH_P_IP) || bpf_skb_load_bytes(skb, 0, &ip, sizeof(ip)) ||
	    skb->len != m46_ntohs(ip.len) + sizeof(mark) ||
	    bpf_skb_load_bytes(skb, skb->len - sizeof(mark), &mark, sizeof(mark)))
		return TC_ACT_UNSPEC;
	ip.check ^= 1;
	skb->mark = m46_ntohl(mark);
	bpf_skb_store_bytes(skb, offsetof(struct m46_ip4, check), &ip.check, sizeof(ip.check), 0);
	return TC_ACT_UNSPEC;
}

char LICENSE[] SEC("license") = "GPL";
