// SPDX-License-Identifier: GPL-2.0-or-later
/* The fast path's one object. 4map6d loads each program when it first needs it. */
#include "bpf/marks.h"
#include "bpf/tc.h"
#include "bpf/xdp.h"

/* It sits on the VIF with the maps bound to it, which is how the next daemon finds them. */
SEC("tc")
int m46_anchor(struct __sk_buff *skb);

int m46_anchor(struct __sk_buff *skb)
{
	return TC_ACT_UNSPEC;
}

char LICENSE[] SEC("license") = "GPL";
