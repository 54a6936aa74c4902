/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Where a converted packet goes. The kernel's lookup costs more than all the rest,
 * so each CPU remembers its answers for a few ticks: that bounds how late a change
 * of route or neighbour is followed, with a daemon or without.
 *
 * An answer serves one flow, so ECMP spreads flows as the kernel would. It serves a
 * whole egress, the B4s of one route, or all that is behind one IPv4 gateway, only while a living
 * daemon vouches that the kernel would answer the same for all of it.
 */
#ifndef M46_BPF_NEXTHOP_H
#define M46_BPF_NEXTHOP_H

#include "bpf/job.h"

#define ANY_GATEWAY 1

/* The daemon's socket leaves the map when the daemon dies, however it dies. */
m46_inline bool daemon_vouches(struct m46_counters *cpu, __u32 now)
{
	if (m46_unlikely(now - cpu->asked_at >= m46_shared.kernel.memory_ticks)) {
		void *sock = element(&m46_lifeline, 0);

		cpu->daemon_alive = sock != NULL;
		cpu->asked_at = now;
		if (sock)
			bpf_sk_release(sock);
	}
	return cpu->daemon_alive && !m46_read(m46_shared.kernel.doubts);
}

m46_inline const struct m46_via *via_at(__u32 native)
{
	return &m46_shared.kernel.vias[native >> M46_NATIVE_VIA_SHIFT & (M46_VIAS - 1)];
}

/* What the mirror says of a native route's next hop, or NULL. */
m46_inline const struct m46_via *via_of(const struct job *job, __u32 native)
{
	const struct m46_via *via = via_at(native);

	return job->vouched && via->ifindex ? via : NULL;
}

m46_inline bool goes_to_b4(const struct job *job)
{
	return m46_built_with(M46_FEATURE_SOFTWIRES) && job->plan.way;
}

/* bpf_fib_lookup() heeds a route's own MTU only if it is locked. The VIF's path always does. */
m46_inline bool exceeds_route_mtu(const struct job *job, bool ip6)
{
	__u32 mtu;

	if (goes_to_b4(job)) {
		mtu = m46_read(m46_shared.kernel.ways[job->plan.way % M46_WAYS].mtu);
	} else if (ip6) {
		mtu = m46_read(m46_shared.kernel.mtus[job->mapping % M46_MAPPINGS]);
	} else {
		const struct m46_via *via = via_at(native_lookup_near(job->plan.ip4.daddr));

		mtu = via->ifindex ? 0 : via->mtu;
	}
	return mtu && job->plan.wire_len > mtu;
}

m46_inline struct hop_key key_of(__u64 a, __u64 b)
{
	__u64 tag = m46_hash64(a, b);

	return (struct hop_key){ tag, tag >> 32, 0 };
}

/* A mapping's index spreads egresses over the slots better than any hash. */
m46_inline struct hop_key key_ip6(const struct job *job, __u32 mapping)
{
	const struct m46_mapping *to = m46_mapping_at(VIEW, mapping);
	const __u64 *words = (const void *)&job->plan.ip6;
	const struct m46_ip6 *ip = &job->plan.ip6;
	__u64 seed = m46_shared.state.seed;

	if (m46_likely(job->vouched && m46_read(to->flags) & M46_MAPPING_UNIFORM))
		return (struct hop_key){ m46_hash64(to->prefix.hi + seed, to->prefix.lo + to->len),
					 mapping, ANY_GATEWAY };
	if (job->vouched && goes_to_b4(job)) {
		__u64 serial = m46_read(m46_shared.kernel.ways[job->plan.way % M46_WAYS].serial);

		if (serial)
			return (struct hop_key){ serial << 32, job->plan.way, ANY_GATEWAY };
	}
	seed = m46_hash64(m46_hash64(words[1] + seed, words[2]) + words[3], words[4]);
	return key_of(seed + ip->next, (__u64)ip->flow << 32 | job->plan.ports);
}

m46_inline struct hop_key key_ip4(const struct job *job)
{
	const struct m46_ip4 *ip = &job->plan.ip4;
	__u32 native = native_lookup_near(ip->daddr);
	const struct m46_via *via = via_of(job, native);
	__u64 seed = m46_shared.state.seed;

	if (via && via->tag) {
		__u32 id = native >> M46_NATIVE_VIA_SHIFT & (M46_VIAS - 1);

		return (struct hop_key){ id, -id, via->tag };
	}
	if (via) /* on the link */
		return key_of(seed, ip->daddr);
	return key_of(((__u64)ip->saddr << 32 | ip->daddr) + seed,
		      (__u64)job->plan.ports << 32 | 1 << 16 | ip->tos << 8 | ip->proto);
}

m46_inline struct m46_counters *rehearsal(void)
{
	struct m46_counters *cpu = element(&m46_counters, 0);

	return cpu && cpu->rehearsing ? cpu : NULL;
}

/* Nothing else tells the kernel that the neighbour is in use. The write is rare. */
m46_inline void note_hop(const struct bpf_fib_lookup *fib, __u32 tag)
{
	struct m46_counters *own = rehearsal();
	struct m46_hop *hop = own ? &own->rehearsed : &m46_shared.kernel.hops[tag % M46_HOPS];

	if (m46_read(hop->tag) == tag)
		return;
	hop->ifindex = fib->ifindex;
	hop->family = fib->family;
	__builtin_memcpy(hop->addr, fib->ipv6_dst, sizeof(hop->addr));
	hop->tag = tag;
}

/* Routes the planned packet as if it came from the VIF. */
m46_inline enum m46_reason ask_kernel(void *ctx, const struct job *job, bool ip6,
				      struct bpf_fib_lookup *fib)
{
	const struct m46_plan *plan = &job->plan;
	__u32 vif = m46_read(m46_shared.kernel.vif);
	long ret;

	if (ip6) {
		ask_ip6(fib, vif, &plan->ip6);
	} else {
		ask_ip4(fib, vif, plan->ip4.saddr, plan->ip4.daddr);
		fib->tos = plan->ip4.tos;
		fib->l4_protocol = plan->ip4.proto;
	}
	if (fib->l4_protocol != M46_PROTO_IPIP)
		__builtin_memcpy(&fib->sport, &plan->ports, sizeof(plan->ports));
	fib->tot_len = plan->wire_len;
	ret = bpf_fib_lookup(ctx, fib, sizeof(*fib), 0);
	if (m46_unlikely(ret == BPF_FIB_LKUP_RET_FRAG_NEEDED))
		return M46_PASS_MTU;
	if (m46_unlikely(fib->ifindex == vif || (ret && ret != BPF_FIB_LKUP_RET_NO_NEIGH)))
		return M46_PASS_NO_ROUTE;
	return ret ? M46_PASS_NEIGHBOUR : M46_OK;
}

/* The daemon may be behind the kernel; one packet's route must not then become everyone's. */
m46_inline bool answer_fits_key(const struct job *job, __u32 ifindex, struct hop_key key, __u32 tag)
{
	if (key.via == ANY_GATEWAY)
		return tag != m46_hop_tag(ifindex, job->plan.ip6.daddr);
	return !key.via || key.via == tag;
}

m46_inline enum m46_reason learn_hop(void *ctx, struct job *job, bool ip6)
{
	struct m46_answer *answer = element(&m46_answers, job->key.slot % M46_ANSWERS);
	struct hop_key key = job->key;
	struct bpf_fib_lookup fib;
	enum m46_reason why = ask_kernel(ctx, job, ip6, &fib);
	const struct m46_port *out;
	__u32 tag;

	if (why)
		return why;
	if (m46_unlikely(!answer || exceeds_route_mtu(job, ip6)))
		return M46_PASS_MTU;
	out = m46_port_find(&m46_shared.kernel, fib.ifindex);
	tag = m46_hop_tag(fib.ifindex, fib.ipv6_dst);
	note_hop(&fib, tag);
	answer->tag = answer_fits_key(job, fib.ifindex, key, tag) && !rehearsal() ? key.tag : 0;
	answer->asked_at = job->now;
	answer->ifindex = fib.ifindex;
	answer->fits =
		job->plan.wire_len; /* the kernel tells the MTU only to a packet that is too big */
	answer->flags = out ? m46_read(out->flags) : 0;
	for (int i = 0; i < 3; i++) {
		answer->macs[i] = ((const __u16 *)fib.dmac)[i];
		answer->macs[3 + i] = ((const __u16 *)fib.smac)[i];
	}
	return M46_OK;
}

STAGE(m46_xdp_learn, struct xdp_md *ctx, struct job *job, int ip6)
{
	return job ? learn_hop(ctx, job, ip6) : M46_PASS_UNCOMMON;
}

STAGE(m46_tc_learn, struct __sk_buff *skb, struct job *job, int ip6)
{
	return job ? learn_hop(skb, job, ip6) : M46_PASS_UNCOMMON;
}

/* Sets job->hop, if the next hop is on a link that has @out_flag. */
m46_inline enum m46_reason find_next_hop(void *ctx, struct job *job, bool ip6, __u32 out_flag)
{
	struct hop_key key = ip6 ? key_ip6(job, job->mapping) : key_ip4(job);
	struct m46_answer *answer = element(&m46_answers, key.slot % M46_ANSWERS);
	enum m46_reason why;

	if (m46_unlikely(!answer || job->plan.wire_len > M46_IP_MAX))
		return M46_PASS_MTU;
	if (m46_unlikely(answer->tag != key.tag || job->plan.wire_len > answer->fits ||
			 job->now - answer->asked_at >= m46_shared.kernel.memory_ticks)) {
		job->key = key;
		why = out_flag == M46_PORT_XDP_OUT ? m46_xdp_learn(ctx, job, ip6) :
						     m46_tc_learn(ctx, job, ip6);
		if (m46_unlikely(why))
			return why;
	}
	job->hop = *answer;
	return answer->flags & out_flag ? M46_OK : M46_PASS_DEVICE;
}

#endif /* M46_BPF_NEXTHOP_H */
