/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the hooks keep about one packet, and their small tools. */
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
	__u32 gateway; /* for a via's entry, its m46_hop_tag() */
	__u32 salt;    /* makes up the flow that the kernel sends there */
};

/*
 * The verifier walks a global function once, and not once for every way of reaching it. So each
 * step is one of these subprograms. They see this, which may hold no pointer.
 */
struct packet {
	__u32 ifindex; /* of the link that it has arrived for */
	__u32 dev_flags;
	__u32 len;    /* the frame's, from the IP header on */
	__u32 serial; /* for an IPv4 identification */
	__u32 flow;   /* flow_hash(), on the way into IPv6 */
	__u32 now;    /* in ticks */
	__u16 counts; /* the device's */
	__u8 mac_len;
	bool trusts_via4 : 1; /* see nexthop.h */
	bool trusts_via6 : 1;
	bool scattered : 1; /* under XDP: it has several buffers */
	bool copied : 1;    /* and its headers are read from the scratch space */
	struct m46_plan plan __attribute__((aligned(8)));
	union { /* the key is dead once the lookup returns, so they share stack space */
		struct hop_key key;
		struct {
			__u32 out; /* the link to redirect to */
			__u32 out_flags;
		};
	};
};

#define CHUNK_BYTES 512U /* the most that bpf_csum_diff() takes */
#define CHUNKS_MAX 32U

/* A chain of calls has 512 octets of stack, so what is large is here. */
struct scratch {
	struct packet packet;
	struct m46_crossing crossing;
	struct bpf_fib_lookup fib;
	__u32 chunk[CHUNK_BYTES / 4];
	__u16 pad[3];
	__be16 type; /* the EtherType before the next, a copy of the IP headers */
	__u64 headers[(M46_PLAN_READS + 7) / 8];
};

/* Each program has its own, which the daemon need not know of. */
struct {
	M46_ARRAY(BPF_MAP_TYPE_PERCPU_ARRAY, 1, struct scratch, 0);
} m46_scratch SEC(".maps");

m46_inline struct scratch *scratch_get(void)
{
	return m46_aligned64(element(&m46_scratch, 0));
}

/* A cleared packet that may be given to subprograms, or NULL. */
m46_inline struct packet *packet_get(void)
{
	struct scratch *scratch = scratch_get();

	if (!scratch)
		return NULL;
	scratch->packet = (struct packet){};
	return &scratch->packet;
}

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

/* Or a broadcast address. Not for 127/8, which is illegal anyway. */
m46_inline bool is_own_address(__be32 addr)
{
	__u32 low = m46_ntohl(addr) & 0xffff;

	return m46_unlikely(m46_read(m46_shared.kernel.maybe_own[low / 32]) >> low % 32 & 1) &&
	       m46_bpf_native_lookup(m46_ntohl(addr)) & M46_NATIVE_LOCAL;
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

m46_inline void packet_arrives(struct packet *pkt, const struct m46_dev *dev)
{
	pkt->ifindex = dev->receiver;
	pkt->dev_flags = m46_read(dev->flags);
	pkt->counts = dev->counts;
}

/* The length of the IP headers that the packet leaves with. */
m46_inline __u32 new_headers_len(const struct m46_plan *plan, enum m46_reason why)
{
	if (why == M46_ENCAPSULATED)
		return sizeof(plan->ip6) + sizeof(plan->ip4);
	if (why == M46_TRANSLATED_4TO6)
		return plan->fragment ? sizeof(plan->head6) : sizeof(plan->ip6);
	return sizeof(plan->ip4);
}

/* In the words that a plan was written in: a wider load would wait for those stores to finish. */
#define copy_words(type, to, from)                                 \
	for (__u32 i = 0; i < sizeof(*(from)) / sizeof(type); i++) \
	((type *)(to))[i] = m46_read(((const type *)(from))[i])

/* Writes those headers. False if they would pass @end. */
m46_inline bool write_headers(void *at, const void *end, const struct m46_plan *plan,
			      enum m46_reason why)
{
	if (leaves_as_ip6(why)) {
		if (m46_unlikely(at + sizeof(plan->ip6) > end))
			return false;
		copy_words(__u64, at, &plan->ip6);
		at += sizeof(plan->ip6);
	}
	if (why != M46_TRANSLATED_4TO6) {
		if (m46_unlikely(at + sizeof(plan->ip4) > end))
			return false;
		copy_words(__u32, at, &plan->ip4);
	} else if (m46_unlikely(plan->fragment)) {
		if (at + sizeof(plan->head6.frag) > end)
			return false;
		copy_words(__u32, at, &plan->head6.frag);
	}
	return true;
}

m46_inline __be16 ethertype(bool ip6)
{
	return ip6 ? m46_htons(ETH_P_IPV6) : m46_htons(ETH_P_IP);
}

#endif /* M46_BPF_PACKET_H */
