// SPDX-License-Identifier: GPL-2.0-or-later
/* An operator's programs: two TC filters, and a lightweight tunnel that changes nothing. */
#include <linux/bpf.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_helpers.h>

SEC("tc/ok")
int accept_all(struct __sk_buff *skb);
SEC("tc/continue")
int drop_marked(struct __sk_buff *skb);
SEC("lwt_xmit")
int tunnel(struct __sk_buff *skb);

int accept_all(struct __sk_buff *skb)
{
	return TC_ACT_OK;
}

int drop_marked(struct __sk_buff *skb)
{
	return skb->mark ? TC_ACT_SHOT : TC_ACT_UNSPEC;
}

int tunnel(struct __sk_buff *skb)
{
	return BPF_OK;
}
