/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What both hooks keep about one packet, and their small tools. */
#ifndef M46_BPF_PACKET_H
#define M46_BPF_PACKET_H

#include <linux/if_ether.h>

#include "bpf/maps.h"
#include "core/convert/plan.h"

#define AF_INET 2
#define AF_INET6 10

/* The compiler takes these for 32-bit numbers, and would spill or subtract them as such. */
#define packet_pointer(ctx, type, member)                              \
	({                                                             \
		void *pointer;                                         \
		asm volatile("%0 = *(u32 *)(%1 + %2)"                  \
			     : "=r"(pointer)                           \
			     : "r"(ctx), "i"(offsetof(type, member))); \
		pointer;                                               \
	})

m46_inline __u32 distance(const void *from, const void *to)
{
	long gap = (long)to;

	asm volatile("%0 -= %1" : "+r"(gap) : "r"(from));
	return gap;
}

struct hop_key {
	__u64 tag;
	__u32 slot;
	__u32 via; /* if it is for more than a flow: the m46_hop_tag() expected, or ANY_GATEWAY */
};

/*
 * The verifier walks a global function once, and not once for every way of reaching it.
 * But where returns are hardened a call costs as much as a tenth of a packet, so XDP
 * calls these subprograms only off its common path. They see this, which may hold no pointer.
 */
struct packet {
	__u32 ifindex;
	__u32 dev_flags;
	__u32 len;	 /* the frame's, from the IP header on */
	__u32 mapping;	 /* the destination's, on the way into IPv6 */
	__u32 serial;	 /* for an IPv4 identification */
	__u32 now;	 /* in ticks */
	__u32 may_share; /* see nexthop.h */
	struct m46_plan plan __attribute__((aligned(8)));
	union { /* the key is dead once the lookup returns, so they share stack space */
		struct hop_key key;
		struct m46_nexthop_entry hop;
	};
};

#define SUBPROG(name, ...)     \
	int name(__VA_ARGS__); \
	__noinline int name(__VA_ARGS__)

m46_inline bool is_converted(enum m46_reason why)
{
	return why >= M46_TRANSLATED_4TO6 && why <= M46_DECAPSULATED;
}

m46_inline bool leaves_as_ip6(enum m46_reason why)
{
	return why == M46_TRANSLATED_4TO6 || why == M46_ENCAPSULATED;
}

m46_inline bool is_drop(enum m46_reason why)
{
	return why >= M46_DROP_MALFORMED;
}

SUBPROG(m46_bpf_native_lookup, __u32 addr)
{
	return m46_trie_lookup(VIEW, m46_shared.kernel.native, addr);
}

m46_inline __u32 native_lookup(__be32 addr)
{
	__u32 host = m46_ntohl(addr), leaf = m46_read(m46_shared.kernel.native_top[host >> 24]);

	return m46_unlikely(leaf & M46_CHUNK) ? m46_bpf_native_lookup(host) : leaf;
}

/* The same with no call, for an address on the IPv4 side: its /8 is often divided. */
m46_inline __u32 native_lookup_near(__be32 addr)
{
	__u32 host = m46_ntohl(addr), leaf = m46_read(m46_shared.kernel.native_top[host >> 24]);

	return leaf & M46_CHUNK ? m46_trie_lookup(VIEW, m46_shared.kernel.native, host) : leaf;
}

m46_inline void fib_params_ip4(struct bpf_fib_lookup *fib, __u32 ifindex, __be32 saddr,
			       __be32 daddr)
{
	__builtin_memset(fib, 0, sizeof(*fib));
	fib->family = AF_INET;
	fib->ifindex = ifindex;
	fib->ipv4_src = saddr;
	fib->ipv4_dst = daddr;
}

m46_inline void fib_params_ip6(struct bpf_fib_lookup *fib, __u32 ifindex, const struct m46_ip6 *ip)
{
	__builtin_memset(fib, 0, sizeof(*fib));
	fib->family = AF_INET6;
	fib->ifindex = ifindex;
	fib->flowinfo = ip->flow & m46_htonl(0x0fffffff);
	fib->l4_protocol = ip->next;
	__builtin_memcpy(fib->ipv6_src, ip->saddr, sizeof(ip->saddr));
	__builtin_memcpy(fib->ipv6_dst, ip->daddr, sizeof(ip->daddr));
}

m46_inline const struct m46_dev *packet_dev(struct packet *pkt, __u32 ifindex)
{
	const struct m46_dev *dev = m46_dev_find(&m46_shared.kernel, ifindex);

	if (dev) {
		pkt->ifindex = ifindex;
		pkt->dev_flags = m46_read(dev->flags);
	}
	return dev;
}

m46_inline void fill_ethernet(struct ethhdr *eth, const struct packet *pkt, bool ip6)
{
	__u16 *words = (void *)eth;

	for (int i = 0; i < 6; i++)
		words[i] = pkt->hop.macs[i];
	words[6] = m46_htons(ip6 ? ETH_P_IPV6 : ETH_P_IP);
}

#endif /* M46_BPF_PACKET_H */
