// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * XDP redirects after the program has returned, and tells only tracepoints if that fails. These
 * programs move such a packet from the conversion that counted it to "drop-redirect".
 */
#define M46_FEATURES 0

#include "bpf/maps.h"

/* The kernel's, as far as they are read. libbpf finds the members. */
#define RELOCATED __attribute__((preserve_access_index))

struct net {
	__u64 net_cookie;
} RELOCATED;

struct net_device {
	int ifindex;
	struct {
		struct net *net;
	} nd_net;
} RELOCATED;

m46_inline int count_lost(const struct net_device *from, __u32 to, __u32 count)
{
	struct m46_counters *cpu = element(&m46_counters, M46_KEY_XDP);
	const struct m46_dev *dev = m46_dev_find(&m46_shared.kernel, from->ifindex);

	if (!cpu || !dev || !(dev->flags & M46_DEV_XDP_RUNS) ||
	    from->nd_net.net->net_cookie != m46_shared.state.netns)
		return 0;
	cpu->packets[cpu->redirected[to % M46_REDIRECT_SLOTS] % M46_COUNTERS] -= count;
	cpu->packets[M46_DROP_REDIRECT] += count;
	return 0;
}

SEC("tp_btf/xdp_redirect_err")
int m46_refused(const __u64 *args);

/* The arguments are the device, the program, a target, the error, a map's type and id, an index. */
int m46_refused(const __u64 *args)
{
	return count_lost((const void *)args[0], args[6], 1);
}

SEC("tp_btf/xdp_devmap_xmit")
int m46_unsent(const __u64 *args);

/* They are the two devices, and the numbers of frames sent and dropped. */
int m46_unsent(const __u64 *args)
{
	const struct net_device *to = (const void *)args[1];

	return m46_likely(!(int)args[3]) ? 0 :
					   count_lost((const void *)args[0], to->ifindex, args[3]);
}

char LICENSE[] SEC("license") = "GPL";
