/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The routing that both hooks do in the kernel's stead: whether the packet would
 * have gone to the VIF, and where it would have gone from there. In doubt they
 * pass it up, which is always right.
 */
#ifndef M46_BPF_ROUTE_H
#define M46_BPF_ROUTE_H

#include <linux/if_ether.h>

#include "bpf/maps.h"
#include "core/plan.h"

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

struct job {
	struct m46_view view;
	struct m46_kernel *kernel;
	struct m46_counters *counters;
	__u32 ifindex;
	__u32 port_flags;
	__u32 out_flags;
	__u32 len; /* the frame's, from the IP header on */
	struct m46_plan plan;
	struct bpf_fib_lookup fib __attribute__((aligned(8)));
};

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
	return why >= M46_DROP_MALFORMED && why <= M46_DROP_VIF_QUEUE;
}

m46_inline __u32 native_lookup(const struct job *job, __be32 addr)
{
	return m46_trie_lookup(&job->view, job->kernel->native, m46_ntohl(addr));
}

/* Would the kernel route an address with these two leaves to the VIF? */
m46_inline bool routed_to_vif(const struct job *job, __u32 rule, __u32 native)
{
	if (native & (M46_NATIVE_VIF | M46_NATIVE_LOCAL))
		return native & M46_NATIVE_VIF;
	if (m46_read(job->kernel->routes) != M46_ROUTES_EXACT || !m46_leaf_is_remote(rule))
		return false;
	return m46_leaf_depth(native) < m46_leaf_depth(rule) + !!(native & M46_NATIVE_WEAK);
}

/* The link that job->fib is routed out of, or 0. */
m46_inline __u32 route_device(void *ctx, struct job *job)
{
	long ret = bpf_fib_lookup(ctx, &job->fib, sizeof(job->fib), 0);

	return ret == BPF_FIB_LKUP_RET_SUCCESS || ret == BPF_FIB_LKUP_RET_NO_NEIGH ?
		       job->fib.ifindex :
		       0;
}

m46_inline void ask_ip4(struct job *job, __u32 ifindex, __be32 saddr, __be32 daddr)
{
	__builtin_memset(&job->fib, 0, sizeof(job->fib));
	job->fib.family = AF_INET;
	job->fib.ifindex = ifindex;
	job->fib.ipv4_src = saddr;
	job->fib.ipv4_dst = daddr;
}

m46_inline void ask_ip6(struct job *job, __u32 ifindex, const struct m46_ip6 *ip)
{
	__builtin_memset(&job->fib, 0, sizeof(job->fib));
	job->fib.family = AF_INET6;
	job->fib.ifindex = ifindex;
	job->fib.flowinfo = ip->flow & m46_htonl(0x0fffffff);
	job->fib.l4_protocol = ip->next;
	__builtin_memcpy(job->fib.ipv6_src, ip->saddr, sizeof(ip->saddr));
	__builtin_memcpy(job->fib.ipv6_dst, ip->daddr, sizeof(ip->daddr));
}

m46_inline bool source_accepted(void *ctx, struct job *job, const struct m46_ip4 *ip)
{
	__u32 back;

	if (native_lookup(job, ip->saddr) & M46_NATIVE_LOCAL)
		return false;
	if (!(job->port_flags & M46_PORT_RP_FILTER))
		return true;
	ask_ip4(job, job->ifindex, ip->daddr, ip->saddr);
	back = route_device(ctx, job);
	return job->port_flags & M46_PORT_RP_STRICT ? back == job->ifindex : back;
}

m46_inline enum m46_reason plan_ip4(void *ctx, struct job *job, const struct m46_frame *frame)
{
	const struct m46_ip4 *ip = frame->ip;
	__u32 rule;

	if (!M46_HOLDS(frame, ip, sizeof(*ip)))
		return M46_PASS_NOT_OURS;
	rule = m46_rule_lookup(&job->view, m46_ntohl(ip->daddr));
	if (!m46_leaf_is_remote(rule))
		return M46_PASS_NOT_OURS;
	if (!(job->port_flags & M46_PORT_TAKE4) ||
	    !routed_to_vif(job, rule, native_lookup(job, ip->daddr)) ||
	    !source_accepted(ctx, job, ip))
		return M46_PASS_NATIVE;
	return m46_plan_ingress(&job->view, frame, rule, &job->plan);
}

/* Would the kernel take this source from the VIF? */
m46_inline bool vif_source_accepted(const struct job *job, __be32 saddr)
{
	__u32 native = native_lookup(job, saddr);

	if (!m46_read(job->view.state->config.rp_filter))
		return !(native & M46_NATIVE_LOCAL);
	return routed_to_vif(job, m46_rule_lookup(&job->view, m46_ntohl(saddr)), native);
}

m46_inline enum m46_reason plan_ip6(void *ctx, struct job *job, const struct m46_frame *frame)
{
	const struct m46_ip6 *ip = frame->ip;
	const struct m46_mapping *to;
	enum m46_reason why;
	__u32 index, serial;

	if (!M46_HOLDS(frame, ip, sizeof(*ip)))
		return M46_PASS_NOT_OURS;
	index = m46_egress_find(&job->view, m46_u128_load(ip->daddr));
	if (!index)
		return M46_PASS_NOT_OURS;
	if (!(job->port_flags & M46_PORT_TAKE6))
		return M46_PASS_NATIVE;
	to = m46_mapping_at(&job->view, index);
	if (!(m46_read(to->flags) & M46_MAPPING_EXCLUSIVE)) {
		ask_ip6(job, job->ifindex, ip);
		if (route_device(ctx, job) != m46_read(job->kernel->vif))
			return M46_PASS_NATIVE;
	}
	serial = job->counters->serial;
	job->counters->serial = serial + 1 + (frame->gso_size ? frame->len / frame->gso_size : 0);
	why = m46_plan_egress(&job->view, frame, to, serial, &job->plan);
	if (is_converted(why) && !vif_source_accepted(job, job->plan.ip4.saddr))
		return M46_PASS_NATIVE;
	return why;
}

/* Nothing else tells the kernel that the neighbour is in use. The write is rare. */
m46_inline void note_hop(struct job *job)
{
	const struct bpf_fib_lookup *fib = &job->fib;
	const __u64 *addr = (const void *)fib->ipv6_dst;
	__u32 tag = m46_hash(addr[0] + fib->ifindex, addr[1]) | M46_HOPS;
	struct m46_hop *hop = &job->kernel->hops[tag % M46_HOPS];

	if (m46_read(hop->tag) == tag)
		return;
	hop->ifindex = fib->ifindex;
	hop->family = fib->family;
	__builtin_memcpy(hop->addr, fib->ipv6_dst, sizeof(hop->addr));
	hop->tag = tag;
}

/* Routes the planned packet as if it came from the VIF, to a link that has @out_flag. */
m46_inline enum m46_reason find_next_hop(void *ctx, struct job *job, bool ip6, __u32 out_flag)
{
	const struct m46_plan *plan = &job->plan;
	__u32 vif = m46_read(job->kernel->vif);
	const struct m46_port *out;

	if (ip6) {
		ask_ip6(job, vif, &plan->ip6);
	} else {
		ask_ip4(job, vif, plan->ip4.saddr, plan->ip4.daddr);
		job->fib.tos = plan->ip4.tos;
		job->fib.l4_protocol = plan->ip4.proto;
	}
	if (job->fib.l4_protocol != M46_PROTO_IPIP)
		__builtin_memcpy(&job->fib.sport, &plan->ports, sizeof(plan->ports));
	job->fib.tot_len = m46_min(plan->wire_len, M46_IP_MAX);
	switch (bpf_fib_lookup(ctx, &job->fib, sizeof(job->fib), 0)) {
	case BPF_FIB_LKUP_RET_SUCCESS:
		break;
	case BPF_FIB_LKUP_RET_NO_NEIGH:
		return job->fib.ifindex == vif ? M46_PASS_NO_ROUTE : M46_PASS_NEIGHBOUR;
	case BPF_FIB_LKUP_RET_FRAG_NEEDED:
		return M46_PASS_MTU;
	default:
		return M46_PASS_NO_ROUTE;
	}
	if (job->fib.ifindex == vif)
		return M46_PASS_NO_ROUTE;
	out = m46_port_find(job->kernel, job->fib.ifindex);
	job->out_flags = out ? m46_read(out->flags) : 0;
	if (!(job->out_flags & out_flag))
		return M46_PASS_DEVICE;
	note_hop(job);
	return M46_OK;
}

/* Plans and routes a packet. Anything but a conversion means that the hook must not touch it. */
m46_inline enum m46_reason decide(void *ctx, struct job *job, const struct m46_frame *frame,
				  __be16 ethertype, __u32 out_flag)
{
	enum m46_reason why, pass;

	__builtin_memset(&job->plan, 0, sizeof(job->plan));
	job->len = frame->len;
	if (ethertype == m46_htons(ETH_P_IP))
		why = plan_ip4(ctx, job, frame);
	else if (ethertype == m46_htons(ETH_P_IPV6))
		why = plan_ip6(ctx, job, frame);
	else
		return M46_PASS_NOT_OURS;
	if (!is_converted(why))
		return why;
	pass = find_next_hop(ctx, job, leaves_as_ip6(why), out_flag);
	return pass ? pass : why;
}

m46_inline bool job_start(struct job *job, enum m46_hook_key hook)
{
	job->view.state = element(&m46_state, 0);
	job->kernel = element(&m46_kernel, 0);
	job->counters = element(&m46_counters, hook);
	return job->view.state && job->kernel && job->counters;
}

m46_inline const struct m46_port *job_port(struct job *job, __u32 ifindex)
{
	const struct m46_port *port = m46_port_find(job->kernel, ifindex);

	if (port) {
		job->ifindex = ifindex;
		job->port_flags = m46_read(port->flags);
	}
	return port;
}

m46_inline void job_count(struct job *job, enum m46_reason why)
{
	job->counters->packets[why & M46_COUNTERS]++;
}

m46_inline void fill_ethernet(struct ethhdr *eth, const struct job *job, bool ip6)
{
	__u16 *words = (void *)eth;

	for (int i = 0; i < 3; i++) {
		words[i] = ((const __u16 *)job->fib.dmac)[i];
		words[3 + i] = ((const __u16 *)job->fib.smac)[i];
	}
	words[6] = m46_htons(ip6 ? ETH_P_IPV6 : ETH_P_IP);
}

#endif /* M46_BPF_ROUTE_H */
