/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The common cases, for the hooks. A plan says what a packet becomes without touching
 * it, so a hook can still pass it on. Whatever a plan accepts or drops, the full path
 * does the same with; it uses the same steps.
 */
#ifndef M46_CORE_CONVERT_PLAN_H
#define M46_CORE_CONVERT_PLAN_H

#include "core/convert/header.h"
#include "core/convert/softwire.h"
#include "core/convert/transport.h"

/* An IP packet as a hook has it. */
struct m46_frame {
	const void *ip;
	const void *end; /* of what can be read */
	__u32 len;	 /* with any padding */
	__u32 gso_size;
	bool on_vif; /* a constant: the kernel has routed it there, and will route the result */
};

/* What follows a packet's IP headers. */
struct m46_upper {
	const void *at;
	__u8 proto;
	bool fragment, later;
};

struct m46_plan {
	union {
		struct {
			struct m46_ip6 ip6; /* the new IPv6 header, if the packet gets one */
			struct m46_ip4 ip4; /* the new IPv4 header, or the inner one rewritten */
		};
		struct m46_head6 head6; /* with @fragment */
	};
	struct m46_fix fix;
	__be32 ports;
	__u32 in_len;	     /* without padding */
	__u32 l4_len;	     /* the tail of that, which stays where it is */
	__u32 wire_len;	     /* what leaves; of one segment, under GSO */
	__u32 mapping;	     /* the other end's; the hook sets it for an IPv4 destination */
	__u32 bound;	     /* from the hook: m46_bound() of an IPv4 destination, or 0 */
	__u32 nexthop_group; /* of its binding */
	__u16 check;	     /* of TCP or UDP */
	__u16 sum_len; /* the hook must sum so much of the tail, for m46_plan_add_checksum() */
	bool fragment; /* it leaves with a Fragment header */
	/* The checksum is the pseudo-header's sum, like one that a sender has left to offload. */
	bool looks_unfinished;
};

#define M46_HOLDS(frame, ptr, bytes) ((const __u8 *)(ptr) + (bytes) <= (const __u8 *)(frame)->end)

/* The most that a plan reads: both IP headers with one between, TCP, and its first option. */
#define M46_PLAN_READS 92

/* The least TTL that may be converted, and what a new header gets for @ttl. */
m46_inline __u8 m46_plan_least_ttl(const struct m46_frame *frame)
{
	return frame->on_vif ? 1 : 2;
}

m46_inline __u8 m46_plan_next_ttl(const struct m46_frame *frame, __u8 ttl)
{
	return frame->on_vif ? m46_ttl_refund(ttl) : ttl - 1;
}

m46_inline void m46_plan_inner(const struct m46_frame *frame, const struct m46_ip4 *ip,
			       struct m46_plan *plan)
{
	if (frame->on_vif)
		plan->ip4 = *ip;
	else
		m46_ip4_forward(&plan->ip4, ip);
}

m46_inline struct m46_upper m46_upper4(const struct m46_ip4 *ip)
{
	return (struct m46_upper){ ip + 1, ip->proto, m46_ip4_is_fragment(ip),
				   m46_ip4_is_later_fragment(ip) };
}

/* Senders put the MSS first. The VIF looks further for it. */
m46_inline bool m46_plan_clamp(const struct m46_view *view, const struct m46_frame *frame,
			       const struct m46_tcp *tcp, struct m46_plan *plan)
{
	__u32 most = m46_read(view->state->config.mss_clamp), len = m46_tcp_hlen(tcp);
	const __be16 *option = (const void *)(tcp + 1);

	if (!most || len <= sizeof(*tcp))
		return true;
	if (m46_unlikely(!M46_HOLDS(frame, option, 4) || len > plan->l4_len ||
			 option[0] != m46_htons(M46_TCP_OPT_MSS << 8 | 4)))
		return false;
	if (m46_ntohs(option[1]) > most) {
		plan->fix.check_at = offsetof(struct m46_tcp, check);
		plan->fix.field_at = sizeof(*tcp) + 2;
		plan->fix.field_old = (__force __u16)option[1];
		plan->fix.field_new = m46_term(most);
	}
	return true;
}

/* Reads the TCP or UDP header of an unfragmented packet; @addr_sum is its pseudo-header's. */
m46_inline bool m46_plan_ports(const struct m46_view *view, const struct m46_frame *frame,
			       const void *l4, __u8 proto, __u64 addr_sum, struct m46_plan *plan)
{
	const struct m46_tcp *tcp = l4;
	const struct m46_udp *udp = l4;

	if (proto == M46_PROTO_TCP) {
		if (m46_unlikely(!M46_HOLDS(frame, tcp, sizeof(*tcp)) ||
				 plan->l4_len < sizeof(*tcp)))
			return false;
		if (m46_unlikely(tcp->flags & M46_TCP_SYN &&
				 !m46_plan_clamp(view, frame, tcp, plan)))
			return false;
		plan->check = tcp->check;
		if (frame->gso_size)
			plan->wire_len = m46_min(plan->l4_len, m46_tcp_hlen(tcp) + frame->gso_size);
	} else {
		if (m46_unlikely(!M46_HOLDS(frame, udp, sizeof(*udp)) ||
				 plan->l4_len < sizeof(*udp) || frame->gso_size))
			return false;
		plan->check = udp->check;
	}
	plan->ports = *(const __be32 *)l4;
	plan->looks_unfinished =
		m46_folds_to(m46_pseudo_words(addr_sum, proto, plan->l4_len), plan->check);
	return true;
}

/* RFC 7915 section 4.5. Only the whole datagram gives a checksum. */
m46_inline bool m46_plan_no_checksum(const struct m46_view *view, struct m46_upper upper,
				     bool to_ip6, struct m46_plan *plan)
{
	enum m46_udp_zero policy = m46_read(view->state->config.udp_zero);

	if (policy == M46_UDP_ZERO_DROP)
		return false;
	if (policy == M46_UDP_ZERO_KEEP || !to_ip6)
		return true;
	plan->sum_len = m46_ntohs(((const struct m46_udp *)upper.at)->len);
	return !upper.fragment && plan->sum_len >= sizeof(struct m46_udp) &&
	       plan->sum_len <= plan->l4_len;
}

/* @sum is that of the @sum_len octets. */
m46_inline void m46_plan_add_checksum(struct m46_plan *plan, __u16 sum)
{
	__u64 pseudo =
		m46_pseudo_words(m46_ip6_addr_words(&plan->ip6), M46_PROTO_UDP, plan->sum_len);

	plan->fix.field_at = offsetof(struct m46_udp, check);
	plan->fix.field_new = m46_not(m46_fold(pseudo + sum)) ?: 0xffff;
}

/* The transport's part of a translation, in either direction. */
m46_inline bool m46_plan_fix(const struct m46_view *view, const struct m46_frame *frame,
			     struct m46_upper upper, bool to_ip6, __u64 sum4, __u64 sum6,
			     struct m46_plan *plan)
{
	const struct m46_icmp *icmp = upper.at;
	__u8 proto = upper.proto;

	if (m46_likely(m46_proto_has_ports(proto))) {
		if (upper.later)
			return true;
		if (m46_unlikely(!plan->check && proto == M46_PROTO_UDP))
			return M46_HOLDS(frame, upper.at, sizeof(struct m46_udp)) &&
			       m46_plan_no_checksum(view, upper, to_ip6, plan);
		m46_fix_addresses(&plan->fix, proto, to_ip6 ? sum4 : sum6, to_ip6 ? sum6 : sum4);
		return true;
	}
	if (upper.fragment || proto != (to_ip6 ? M46_PROTO_ICMP : M46_PROTO_ICMPV6))
		return !m46_proto_is_ip4_only(proto) && !m46_proto_is_ip6_only(proto);
	/* With no identifier or number, a reply could be all zeros, which the VIF allows for. */
	return M46_HOLDS(frame, icmp, sizeof(*icmp)) && plan->l4_len >= sizeof(*icmp) &&
	       icmp->rest && m46_fix_echo(&plan->fix, icmp, to_ip6, sum6, plan->l4_len);
}

/* Checks a readable IPv4 header that heads at most @room octets, and reads what follows it. */
m46_inline enum m46_reason m46_plan_ip4(const struct m46_view *view, const struct m46_frame *frame,
					const struct m46_ip4 *ip, __u32 room, struct m46_plan *plan)
{
	__u32 len = m46_ntohs(ip->len);

	if (m46_unlikely(ip->version_ihl != M46_IP4_PLAIN || len < sizeof(*ip) || len > room ||
			 !m46_ip4_check_ok(ip, sizeof(*ip))))
		return M46_PASS_UNCOMMON;
	if (m46_unlikely(ip->ttl < m46_plan_least_ttl(frame)))
		return M46_PASS_TTL;
	plan->l4_len = len - sizeof(*ip);
	plan->wire_len = plan->l4_len;
	if (m46_unlikely(m46_ip4_is_later_fragment(ip) || !m46_proto_has_ports(ip->proto)))
		return frame->gso_size ? M46_PASS_OFFLOAD : M46_OK;
	if (m46_unlikely(
		    !m46_plan_ports(view, frame, ip + 1, ip->proto, m46_ip4_addr_words(ip), plan)))
		return M46_PASS_UNCOMMON;
	if (m46_unlikely(m46_ip4_is_fragment(ip)))
		plan->ports = 0;
	return M46_OK;
}

#ifdef __bpf__
/* A program with softwires supplies these steps out of line, and room for them off the stack. */
int m46_bpf_enter(__u32 leaf, struct m46_crossing *x);
int m46_bpf_admit(struct m46_crossing *x);
int m46_bpf_deliver(struct m46_crossing *x);
#if m46_built_with(M46_FEATURE_SOFTWIRES)
m46_inline struct m46_crossing *m46_crossing_scratch(void);
#else
#define m46_crossing_scratch() NULL
#endif
#define m46_softwire_ingress_rarely(view, leaf, x) m46_bpf_enter(leaf, x)
#define m46_softwire_egress_rarely(view, x) (m46_bpf_admit(x) ?: m46_bpf_deliver(x))
#else
#define m46_crossing_scratch() (&(struct m46_crossing){})
#define m46_softwire_ingress_rarely m46_softwire_ingress
#define m46_softwire_egress_rarely m46_softwire_egress
#endif

/* A CE's packets must meet its NAT, which is netfilter's, on their way to the VIF. */
m46_inline bool m46_plan_skips_nat(const struct m46_view *view, const struct m46_frame *frame)
{
	return !frame->on_vif && m46_read(view->state->ces);
}

/* The full path finds more ports, follows fragments, answers pings and sends errors. */
m46_inline enum m46_reason m46_plan_leave_rarely(const struct m46_view *view,
						 struct m46_crossing *x)
{
	enum m46_reason why;

	if (x->far == M46_UNDECIDED ||
	    (x->ports.dst == M46_LATER_PORT && m46_read(view->state->ces)))
		return M46_PASS_UNCOMMON;
	why = m46_softwire_egress_rarely(view, x);
	if (why && (why == M46_DROP_MODE || x->ports.src >= M46_NO_PORT ||
		    m46_read(view->state->softwire_errors)))
		return M46_PASS_UNCOMMON;
	return why;
}

/* Those of TCP, UDP or an echo, unless it is a fragment. */
m46_inline struct m46_ports m46_plan_softwire_ports(const struct m46_frame *frame,
						    struct m46_upper upper,
						    const struct m46_plan *plan)
{
	bool ip6 = upper.proto == M46_PROTO_ICMPV6;
	const struct m46_icmp *icmp = upper.at;
	__u32 both = m46_ntohl(plan->ports);

	if (upper.fragment)
		return (struct m46_ports){ M46_LATER_PORT, M46_LATER_PORT };
	if (m46_proto_has_ports(upper.proto))
		return (struct m46_ports){ both >> 16, both & 0xffff };
	if ((!ip6 && upper.proto != M46_PROTO_ICMP) || !M46_HOLDS(frame, icmp, sizeof(*icmp)) ||
	    plan->l4_len < sizeof(*icmp) ||
	    (ip6 ? (icmp->type | 1) != M46_ICMP6_ECHO_REPLY : icmp->type & ~M46_ICMP4_ECHO))
		return (struct m46_ports){ M46_NO_PORT, M46_NO_PORT };
	both = m46_ntohl(icmp->rest) >> 16;
	return (struct m46_ports){ both, both };
}

m46_inline bool m46_plan_exceeds_softwire(const struct m46_view *view, const struct m46_plan *plan)
{
	return plan->wire_len + sizeof(struct m46_ip4) > m46_softwire_mtu(view);
}

/*
 * An lwAFTR has a cache miss to pay for, so these two spare its good packets the calls.
 * A processor runs only so far past a miss, and so the binding is read last.
 */
m46_inline enum m46_reason m46_plan_to_b4(const struct m46_view *view,
					  const struct m46_frame *frame, struct m46_plan *plan)
{
	const struct m46_ip4 *ip = frame->ip;
	struct m46_crossing x = { .dst4 = m46_ntohl(ip->daddr) };

	x.ports = m46_plan_softwire_ports(frame, m46_upper4(ip), plan);
	if (m46_unlikely(m46_read(view->state->ces) || m46_bindings_refuse(view, ip->proto) ||
			 m46_plan_exceeds_softwire(view, plan) ||
			 m46_binding_to(view, plan->bound, &x, &plan->nexthop_group) || !x.near))
		return M46_PASS_UNCOMMON;
	m46_u128_store(plan->ip6.daddr, x.dst6);
	m46_u128_store(plan->ip6.saddr, m46_mapping_at(view, x.near)->prefix);
	return M46_OK;
}

/* Does it come from @port of a B4, as its binding says, for a local block? */
m46_inline bool m46_is_from_b4(const struct m46_view *view, const struct m46_ip6 *ip,
			       const struct m46_ip4 *inner, __u32 port)
{
	__u32 src4 = m46_ntohl(inner->saddr), dst4 = m46_ntohl(inner->daddr), bound;
	struct m46_b4 b4;

	bound = m46_bound(view, src4);
	if (m46_unlikely(m46_read(view->state->ces) || m46_addr4_is_illegal(dst4) ||
			 !(m46_rule_lookup(view, dst4) & M46_LEAF_LOCAL)))
		return false;
	return m46_likely(m46_binding_lookup(view, bound, src4, port, &b4) &&
			  m46_u128_equal(b4.addr, m46_u128_load(ip->saddr)) &&
			  m46_b4_ends_at(view, &b4, m46_u128_load(ip->daddr)));
}

m46_inline enum m46_reason m46_plan_enter(const struct m46_view *view,
					  const struct m46_frame *frame, __u32 leaf,
					  struct m46_ingress *in, struct m46_plan *plan)
{
	struct m46_crossing *x = m46_crossing_scratch();
	const struct m46_ip4 *ip = frame->ip;

	if (!x)
		return M46_PASS_UNCOMMON;
	*x = (struct m46_crossing){ .src4 = m46_ntohl(ip->saddr), .dst4 = m46_ntohl(ip->daddr) };
	x->ports = m46_plan_softwire_ports(frame, m46_upper4(ip), plan);
	if (m46_softwire_ingress_rarely(view, leaf, x))
		return M46_PASS_UNCOMMON;
	if (frame->on_vif && m46_kind_at(view, x->near) == M46_KIND_CE &&
	    m46_ce_renumbers(view, x->near, ip))
		return M46_PASS_UNCOMMON;
	m46_crossing_store(x, &plan->ip6);
	in->encap = x->encap;
	return x->encap && m46_plan_exceeds_softwire(view, plan) ? M46_PASS_UNCOMMON : M46_OK;
}

/* Fills in the addresses of the new IPv6 header, and says whether it encapsulates. */
m46_inline enum m46_reason m46_plan_map4(const struct m46_view *view, const struct m46_frame *frame,
					 __u32 leaf, struct m46_ingress *in, struct m46_plan *plan)
{
	const struct m46_ip4 *ip = frame->ip;
	bool fragile;

	if (m46_has_softwires(view)) {
		if (m46_plan_skips_nat(view, frame))
			return M46_PASS_UNCOMMON;
		if (frame->on_vif ? m46_softwire_takes(view, leaf, m46_ntohl(ip->saddr)) :
				    m46_kind_is_softwire(m46_kind_at(view, m46_leaf_mapping(leaf))))
			return m46_plan_enter(view, frame, leaf, in, plan);
	}
	fragile = m46_ip4_is_fragile(ip, ip->proto == M46_PROTO_UDP && !plan->check &&
						 !m46_ip4_is_later_fragment(ip));
	return m46_ingress_choose(view, leaf, fragile, in) ?:
		       m46_ingress_map(view, in, ip, true, &plan->ip6);
}

m46_inline enum m46_reason m46_plan_leave(const struct m46_view *view,
					  const struct m46_frame *frame, __u32 near,
					  const struct m46_ip4 *inner, struct m46_upper upper,
					  struct m46_plan *plan)
{
	struct m46_crossing *x = m46_crossing_scratch();
	const struct m46_ip6 *ip = frame->ip;
	enum m46_reason why;

	if (!x || m46_plan_skips_nat(view, frame))
		return M46_PASS_UNCOMMON;
	*x = (struct m46_crossing){ .src6 = m46_u128_load(ip->saddr),
				    .dst6 = m46_u128_load(ip->daddr),
				    .near = near,
				    .far = plan->mapping,
				    .encap = inner };
	if (inner) {
		x->src4 = m46_ntohl(inner->saddr);
		x->dst4 = m46_ntohl(inner->daddr);
	}
	x->ports = m46_plan_softwire_ports(frame, upper, plan);
	why = m46_plan_leave_rarely(view, x);
	plan->ip4.saddr = m46_htonl(x->src4);
	plan->ip4.daddr = m46_htonl(x->dst4);
	plan->mapping = x->far;
	return why;
}

/* Fills in the addresses of the IPv4 header. @inner is the encapsulated one, or NULL. */
m46_inline enum m46_reason m46_plan_map6(const struct m46_view *view, const struct m46_frame *frame,
					 __u32 near, const struct m46_ip4 *inner,
					 struct m46_upper upper, struct m46_plan *plan)
{
	const struct m46_ip6 *ip = frame->ip;
	__u32 far;

	if (inner && m46_unlikely(m46_serves_b4s(view, near)) &&
	    m46_is_from_b4(view, ip, inner, m46_plan_softwire_ports(frame, upper, plan).src)) {
		plan->mapping = m46_bindings_mapping(view);
		return M46_OK;
	}
	far = m46_mapping_lookup(view, m46_u128_load(ip->saddr));
	plan->mapping = far;
	if (m46_has_softwires(view) &&
	    (far == M46_UNDECIDED || m46_kind_is_softwire(m46_kind_at(view, near)) ||
	     m46_kind_is_softwire(m46_kind_at(view, far))))
		return m46_plan_leave(view, frame, near, inner, upper, plan);
	return m46_egress_map(view, m46_mapping_at(view, near), far, ip, inner, &plan->ip4);
}

/* Both headers, but for the outer addresses. */
m46_inline void m46_plan_encapsulate(const struct m46_frame *frame, struct m46_plan *plan)
{
	const struct m46_ip4 *ip = frame->ip;

	m46_ip6_encapsulate(&plan->ip6, ip, plan->ports, m46_plan_next_ttl(frame, ip->ttl));
	m46_plan_inner(frame, ip, plan);
}

/* Counts the new headers into @wire_len. Gives @why, unless the VIF would split the packet. */
m46_inline enum m46_reason m46_plan_fits(const struct m46_view *view, const struct m46_ip4 *ip,
					 struct m46_plan *plan, enum m46_reason why)
{
	plan->wire_len += sizeof(plan->ip6) + (why == M46_ENCAPSULATED ? sizeof(*ip) : 0);
	if (m46_unlikely(!m46_ip4_has_df(ip) &&
			 plan->wire_len > m46_read(view->state->config.min_mtu)))
		return M46_PASS_MTU;
	return why;
}

/* The IPv4 header is readable, and @leaf is its destination's remote rule. */
m46_inline enum m46_reason m46_plan_ingress(const struct m46_view *view,
					    const struct m46_frame *frame, __u32 leaf,
					    struct m46_plan *plan)
{
	const struct m46_ip4 *ip = frame->ip;
	enum m46_reason why = m46_plan_ip4(view, frame, ip, frame->len, plan);
	struct m46_ingress in;

	if (m46_unlikely(why))
		return why;
	plan->in_len = plan->l4_len + sizeof(*ip);
	if (m46_unlikely((m46_unlikely(m46_ip4_is_later_fragment(ip)) && m46_ip4_overruns(ip)) ||
			 m46_addr4_is_illegal(m46_ntohl(ip->saddr)) ||
			 m46_addr4_is_illegal(m46_ntohl(ip->daddr))))
		return M46_PASS_UNCOMMON;
	if (m46_built_with(M46_FEATURE_SOFTWIRES) && m46_unlikely(plan->bound)) {
		m46_plan_encapsulate(frame, plan);
		return m46_plan_to_b4(view, frame, plan) ?:
			       m46_plan_fits(view, ip, plan, M46_ENCAPSULATED);
	}
	if (m46_unlikely(m46_plan_map4(view, frame, leaf, &in, plan)))
		return M46_PASS_UNCOMMON;
	if (in.encap) {
		m46_plan_encapsulate(frame, plan);
		return m46_plan_fits(view, ip, plan, M46_ENCAPSULATED);
	}
	m46_ip6_translate(&plan->ip6, ip, plan->l4_len, m46_plan_next_ttl(frame, ip->ttl));
	if (m46_unlikely(ip->proto == M46_PROTO_IPIP ||
			 !m46_plan_fix(view, frame, m46_upper4(ip), true, m46_ip4_addr_words(ip),
				       m46_ip6_addr_words(&plan->ip6), plan)))
		return M46_PASS_UNCOMMON;
	if (m46_unlikely(m46_ip4_is_fragment(ip))) {
		m46_head6_fragment(&plan->head6, ip, 0, plan->l4_len, false);
		plan->fragment = true;
		plan->wire_len += sizeof(struct m46_frag6);
	}
	return m46_plan_fits(view, ip, plan, M46_TRANSLATED_4TO6);
}

/* @skip octets of options lie between the two headers. */
m46_inline enum m46_reason m46_plan_decapsulate(const struct m46_view *view,
						const struct m46_frame *frame, __u32 near,
						__u32 skip, struct m46_plan *plan)
{
	const struct m46_ip6 *ip = frame->ip;
	const struct m46_ip4 *inner = (const void *)((const __u8 *)(ip + 1) + skip);
	__u32 room = m46_ntohs(ip->payload_len) - skip;
	enum m46_reason why;
	int tos;

	if (m46_unlikely(!M46_HOLDS(frame, inner, sizeof(*inner)) || m46_ntohs(inner->len) != room))
		return M46_PASS_UNCOMMON;
	why = m46_plan_ip4(view, frame, inner, room, plan);
	if (m46_unlikely(why))
		return why;
	m46_plan_inner(frame, inner, plan);
	why = m46_plan_map6(view, frame, near, inner, m46_upper4(inner), plan);
	if (m46_unlikely(why))
		return why;
	tos = m46_ecn_decapsulate(inner->tos, m46_ip6_class(ip));
	if (m46_unlikely(tos < 0))
		return M46_DROP_ECN;
	if (m46_unlikely(tos != inner->tos)) {
		plan->ip4.tos = tos;
		m46_ip4_seal(&plan->ip4, sizeof(*inner));
	}
	plan->wire_len += sizeof(*inner);
	return M46_DECAPSULATED;
}

/* Sets @upper and @l4_len for a packet with a Fragment header: RFC 7915 section 5.1.1. */
m46_inline bool m46_plan_fragment6(const struct m46_frame *frame, const struct m46_frag6 *frag,
				   struct m46_upper *upper, struct m46_plan *plan)
{
	__u32 at;

	if (!M46_HOLDS(frame, frag, sizeof(*frag)) || plan->l4_len <= sizeof(*frag) ||
	    frame->gso_size)
		return false;
	at = m46_ntohs(frag->frag) & M46_FRAG_OFFSET;
	*upper = (struct m46_upper){ frag + 1, frag->next, true, at };
	plan->l4_len -= sizeof(*frag);
	return at + plan->l4_len <= M46_IP_MAX - sizeof(struct m46_ip4) &&
	       upper->proto != M46_PROTO_IPIP && upper->proto != M46_PROTO_AH &&
	       !m46_proto_is_ip6_only(upper->proto);
}

m46_inline enum m46_reason m46_plan_translate(const struct m46_view *view,
					      const struct m46_frame *frame, __u32 near,
					      __u32 serial, struct m46_plan *plan)
{
	const struct m46_ip6 *ip = frame->ip;
	const struct m46_frag6 *frag = (const void *)(ip + 1);
	const struct m46_icmp *icmp = (const void *)(ip + 1);
	struct m46_upper upper = { ip + 1, ip->next };
	__u64 sum6 = m46_ip6_addr_words(ip);
	enum m46_reason why;

	plan->l4_len = m46_ntohs(ip->payload_len);
	if (m46_unlikely(plan->l4_len > M46_IP_MAX - sizeof(plan->ip4)))
		return M46_PASS_UNCOMMON;
	if (m46_unlikely(upper.proto == M46_PROTO_FRAGMENT)) {
		if (!m46_plan_fragment6(frame, frag, &upper, plan))
			return M46_PASS_UNCOMMON;
		m46_ip4_fragment(&plan->ip4, frag);
	}
	plan->wire_len = plan->l4_len;
	if (m46_likely(m46_proto_has_ports(upper.proto) && !upper.later)) {
		if (m46_unlikely(!m46_plan_ports(view, frame, upper.at, upper.proto, sum6, plan)))
			return M46_PASS_UNCOMMON;
	} else if (frame->gso_size) {
		return M46_PASS_OFFLOAD;
	} else if (m46_proto_is_ip6_only(upper.proto)) {
		/* Errors are exempt from the checks below, and may hide behind any header. */
		if (m46_unlikely(upper.proto != M46_PROTO_ICMPV6 ||
				 !M46_HOLDS(frame, icmp, sizeof(*icmp)) ||
				 plan->l4_len < sizeof(*icmp) || icmp->type < M46_ICMP6_ECHO))
			return M46_PASS_UNCOMMON;
	}
	why = m46_plan_map6(view, frame, near, NULL, upper, plan);
	if (m46_unlikely(why))
		return why;
	if (m46_unlikely(!m46_plan_fix(view, frame, upper, false, m46_ip4_addr_words(&plan->ip4),
				       sum6, plan)))
		return M46_PASS_UNCOMMON;
	plan->wire_len += sizeof(plan->ip4);
	if (upper.fragment)
		plan->ports = 0;
	else
		m46_ip4_identify(&plan->ip4, plan->wire_len, view->state->seed, serial);
	m46_ip4_fill(&plan->ip4, m46_ip6_class(ip), plan->l4_len, upper.proto,
		     m46_plan_next_ttl(frame, ip->hop_limit));
	return M46_TRANSLATED_6TO4;
}

/* Are these options the shortest there are, as for the encapsulation limit of RFC 2473? */
m46_inline bool m46_plan_has_tunnel_options(const struct m46_frame *frame)
{
	const struct m46_ip6 *ip = frame->ip;
	const __u8 *options = (const void *)(ip + 1);

	return ip->next == M46_PROTO_DSTOPTS && M46_HOLDS(frame, options, 2) &&
	       options[0] == M46_PROTO_IPIP && !options[1];
}

/* The IPv6 header is readable, and its destination lies in our mapping @near. */
m46_inline enum m46_reason m46_plan_egress(const struct m46_view *view,
					   const struct m46_frame *frame, __u32 near, __u32 serial,
					   struct m46_plan *plan)
{
	const struct m46_ip6 *ip = frame->ip;
	enum m46_reason why;
	__u32 skip = 0;

	plan->in_len = sizeof(*ip) + m46_ntohs(ip->payload_len);
	if (m46_unlikely(m46_ip6_version(ip) != 6 || plan->in_len > frame->len ||
			 !ip->payload_len || m46_addr6_is_illegal(m46_u128_load(ip->saddr))))
		return M46_PASS_UNCOMMON;
	if (m46_unlikely(ip->hop_limit < m46_plan_least_ttl(frame)))
		return M46_PASS_TTL;
	if (m46_unlikely(m46_plan_has_tunnel_options(frame)))
		skip = 8;
	if (skip || ip->next == M46_PROTO_IPIP)
		why = m46_plan_decapsulate(view, frame, near, skip, plan);
	else
		why = m46_plan_translate(view, frame, near, serial, plan);
	return why == M46_HAIRPINNED ? M46_PASS_UNCOMMON : why;
}

#endif /* M46_CORE_CONVERT_PLAN_H */
