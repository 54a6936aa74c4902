/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The XDP hook: carries out a plan on a frame, and redirects it to the next hop. */
#ifndef M46_BPF_XDP_H
#define M46_BPF_XDP_H

#include "bpf/route.h"

#define SUM_STEP 64U
#define SUM_STEPS 64 /* more than a frame's linear part holds */

#define xdp_data(ctx) packet_pointer(ctx, struct xdp_md, data)
#define xdp_end(ctx) packet_pointer(ctx, struct xdp_md, data_end)

/* In the words that a plan was written in: a wider load would wait for those stores to finish. */
#define copy_words(type, to, from)                                 \
	for (__u32 i = 0; i < sizeof(*(from)) / sizeof(type); i++) \
	((type *)(to))[i] = m46_read(((const type *)(from))[i])

/*
 * The folded sum of @len octets at @at, or 0 if they cannot be read. The last step, which may
 * be short, is taken first: a choice of size inside the loop would multiply the verifier's paths.
 */
SUBPROG(m46_xdp_sum, struct xdp_md *ctx, __u32 at, __u32 len)
{
	__u32 words[SUM_STEP / 4] = {}, steps = (len - 1) / SUM_STEP, sum;
	__u64 last = len - 1;

	barrier_var(last);
	if (bpf_xdp_load_bytes(ctx, at + steps * SUM_STEP, words, last % SUM_STEP + 1))
		return 0;
	sum = bpf_csum_diff(NULL, 0, words, sizeof(words), 0);
	for (__u32 i = 0; i < SUM_STEPS && i < steps; i++) {
		if (bpf_xdp_load_bytes(ctx, at + i * SUM_STEP, words, sizeof(words)))
			return 0;
		sum = bpf_csum_diff(NULL, 0, words, sizeof(words), sum);
	}
	return m46_fold(sum);
}

/*
 * A virtual link may carry a checksum that its sender left to offload. XDP cannot
 * see that flag and a redirect would lose it, but the value gives it away. A real
 * checksum with that value still adds up.
 */
m46_inline bool xdp_unfinished(struct xdp_md *ctx, const struct packet *pkt)
{
	const struct m46_plan *plan = &pkt->plan;
	__u32 at = sizeof(struct ethhdr) + plan->in_len - plan->l4_len;

	if (m46_likely(!plan->looks_unfinished) || !(pkt->dev_flags & M46_DEV_VIRTUAL))
		return false;
	return m46_fold((__u64)m46_xdp_sum(ctx, at, plan->l4_len) + plan->check) != 0xffff;
}

m46_inline bool xdp_fix(const struct m46_fix *fix, void *l4, const void *end)
{
	__u16 *check = l4 + (fix->check_at & 31), *field = l4 + (fix->field_at & 63);

	if (!fix->check_at)
		return true;
	if (m46_unlikely((void *)(check + 1) > end))
		return false;
	*check = m46_fix_check(fix, *check, false);
	if (m46_likely(fix->field_old == fix->field_new))
		return true;
	if (m46_unlikely((void *)(field + 1) > end))
		return false;
	*field = fix->field_new;
	return true;
}

/* @ip6 and @ip4 say which headers the packet leaves with; they are constants in each caller. */
m46_inline enum m46_reason xdp_rewrite(struct xdp_md *ctx, const struct packet *pkt, bool ip6,
				       bool ip4)
{
	const struct m46_plan *plan = &pkt->plan;
	int headers = ip6 * sizeof(plan->ip6) + ip4 * sizeof(plan->ip4);
	int padding = pkt->len - plan->in_len;
	struct ethhdr *eth;
	void *at;

	if (m46_unlikely(bpf_xdp_adjust_head(ctx, plan->in_len - plan->l4_len - headers)))
		return M46_PASS_OFFLOAD;
	if (m46_unlikely(padding && bpf_xdp_adjust_tail(ctx, -padding)))
		return M46_DROP_NO_BUFFER;
	eth = xdp_data(ctx);
	at = eth + 1;
	if (m46_unlikely(at + headers > xdp_end(ctx)))
		return M46_DROP_NO_BUFFER;
	fill_ethernet(eth, pkt, ip6);
	if (ip6)
		copy_words(__u64, at, &plan->ip6);
	if (ip4)
		copy_words(__u32, at + ip6 * sizeof(plan->ip6), &plan->ip4);
	return xdp_fix(&plan->fix, at + headers, xdp_end(ctx)) ? M46_OK : M46_DROP_NO_BUFFER;
}

/* A packet that goes on past the linear part looks cut short, and so is passed up. */
m46_inline struct m46_frame xdp_frame(struct xdp_md *ctx, const struct packet *pkt)
{
	return (struct m46_frame){ xdp_data(ctx) + ETH_HLEN, xdp_end(ctx), pkt->len, 0 };
}

SUBPROG(m46_xdp_to_vif, struct xdp_md *ctx, struct packet *pkt)
{
	return pkt && kernel_routes_to_vif(ctx, pkt, xdp_frame(ctx, pkt));
}

/* Carries out a plan that gave @why, if that converts. @ip6 is a constant: it leaves as IPv6. */
m46_inline enum m46_reason xdp_send(struct xdp_md *ctx, struct packet *pkt, enum m46_reason why,
				    bool ip6)
{
	enum m46_reason failed;

	if (m46_unlikely(!is_converted(why)))
		return why;
	failed = find_next_hop(ctx, pkt, ip6, M46_DEV_XDP_OUT);
	if (m46_unlikely(failed))
		return failed;
	if (m46_unlikely(xdp_unfinished(ctx, pkt)))
		return M46_PASS_OFFLOAD;
	if (ip6 && why == M46_TRANSLATED_4TO6)
		failed = xdp_rewrite(ctx, pkt, true, false);
	else
		failed = xdp_rewrite(ctx, pkt, ip6, true);
	return failed ? failed : why;
}

m46_inline enum m46_reason xdp_convert(struct xdp_md *ctx, struct packet *pkt)
{
	const struct m46_dev *dev = packet_dev(pkt, ctx->ingress_ifindex);
	const __u16 *eth = xdp_data(ctx);
	const void *end = xdp_end(ctx);

	if (m46_unlikely(!dev || (const void *)eth + ETH_HLEN > end ||
			 (eth[0] ^ dev->mac[0]) | (eth[1] ^ dev->mac[1]) | (eth[2] ^ dev->mac[2])))
		return M46_PASS_NOT_OURS;
	pkt->len = distance(eth, end) - ETH_HLEN;
	if (eth[6] == m46_htons(ETH_P_IP))
		return xdp_send(ctx, pkt, plan_ip4(ctx, true, pkt, xdp_frame(ctx, pkt)), true);
	if (eth[6] == m46_htons(ETH_P_IPV6))
		return xdp_send(ctx, pkt, plan_ip6(ctx, true, pkt, xdp_frame(ctx, pkt)), false);
	return M46_PASS_NOT_OURS;
}

/* As "frags", it may be attached to links with jumbo frames. */
SEC("xdp.frags")
int m46_xdp(struct xdp_md *ctx);

int m46_xdp(struct xdp_md *ctx)
{
	struct packet pkt = {};
	struct m46_counters *cpu = packet_start(&pkt, M46_KEY_XDP);
	enum m46_reason why;

	if (m46_unlikely(!cpu))
		return XDP_PASS;
	why = xdp_convert(ctx, &pkt);
	packet_end(cpu, why, 1);
	if (leaves_as_ip6(why))
		packet_tally(cpu, &pkt);
	if (is_converted(why))
		return bpf_redirect(pkt.hop.ifindex, 0);
	return is_drop(why) ? XDP_DROP : XDP_PASS;
}

#endif /* M46_BPF_XDP_H */
