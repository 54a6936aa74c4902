/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The XDP hook: carries out a plan on a frame, and redirects it to the next hop. */
#ifndef M46_BPF_XDP_H
#define M46_BPF_XDP_H

#include "bpf/buffers.h"
#include "bpf/express.h"

m46_inline struct m46_frame xdp_frame(struct xdp_md *ctx, const struct packet *pkt)
{
	const struct scratch *scratch = m46_unlikely(pkt->copied) ? scratch_get() : NULL;
	const void *copy = scratch ? scratch->headers : NULL;

	if (copy)
		return (struct m46_frame){ copy, copy + (m46_min(pkt->len, M46_PLAN_READS) & 127),
					   pkt->len };
	return (struct m46_frame){ xdp_data(ctx) + pkt->mac_len, xdp_end(ctx), pkt->len };
}

SUBPROG(m46_xdp_plan4, struct xdp_md *ctx, struct packet *pkt)
{
	return pkt ? plan_ip4(ctx, true, pkt, xdp_frame(ctx, pkt)) : M46_PASS_UNCOMMON;
}

SUBPROG(m46_xdp_plan6, struct xdp_md *ctx, struct packet *pkt)
{
	return pkt ? plan_ip6(ctx, true, pkt, xdp_frame(ctx, pkt)) : M46_PASS_UNCOMMON;
}

/*
 * A virtual link may carry a checksum that its sender left to offload. XDP cannot
 * see that flag and a redirect would lose it, but the value gives it away. A real
 * checksum with that value still adds up.
 */
m46_inline bool xdp_unfinished(struct xdp_md *ctx, const struct packet *pkt)
{
	const struct m46_plan *plan = &pkt->plan;
	int sum;

	if (m46_likely(!plan->looks_unfinished) || !(pkt->dev_flags & M46_DEV_VIRTUAL))
		return false;
	sum = m46_xdp_sum(ctx, old_l4_offset(pkt), plan->l4_len);
	return sum < 0 || m46_fold((__u64)sum + plan->check) != 0xffff;
}

m46_inline bool xdp_fix(const struct m46_fix *fix, void *l4, const void *end)
{
	__u16 *check = l4 + (fix->check_at & 31), *field = l4 + (fix->field_at & 63);

	if (fix->check_at) {
		if (m46_unlikely((void *)(check + 1) > end))
			return false;
		*check = m46_fix_check(fix, *check, false);
	}
	if (m46_likely(fix->field_old == fix->field_new))
		return true;
	if (m46_unlikely((void *)(field + 1) > end))
		return false;
	*field = fix->field_new;
	return true;
}

m46_inline enum m46_reason xdp_rewrite(struct xdp_md *ctx, const struct packet *pkt,
				       const struct m46_nexthop_entry *hop, enum m46_reason why)
{
	const struct m46_plan *plan = &pkt->plan;
	int padding = pkt->len - plan->in_len, mac_len = mac_header_len(hop->tags);
	int headers = new_headers_len(plan, why);
	void *at, *end;

	if (m46_unlikely(bpf_xdp_adjust_head(ctx, old_l4_offset(pkt) - mac_len - headers)))
		return M46_PASS_OFFLOAD;
	if (m46_unlikely(padding && bpf_xdp_adjust_tail(ctx, -padding)))
		return M46_DROP_NO_BUFFER;
	end = xdp_end(ctx);
	at = write_mac_header(xdp_data(ctx), end, hop, mac_len, leaves_as_ip6(why));
	if (m46_unlikely(!at || !write_headers(at, end, plan, why) ||
			 !xdp_fix(&plan->fix, at + headers, end)))
		return M46_DROP_NO_BUFFER;
	return why;
}

/* Carries out a plan that gave @why. Sets pkt->out. */
SUBPROG(m46_xdp_send, struct xdp_md *ctx, struct packet *pkt, __u32 why)
{
	const struct m46_nexthop_entry *hop;
	enum m46_reason failed;

	if (!pkt)
		return M46_PASS_UNCOMMON;
	failed = find_next_hop(ctx, M46_KEY_XDP, pkt, leaves_as_ip6(why), &hop);
	if (m46_unlikely(failed))
		return failed;
	if (m46_unlikely(!(hop->flags & (pkt->scattered ? M46_DEV_XDP_JUMBO : M46_DEV_XDP_OUT))))
		return M46_PASS_DEVICE;
	if (m46_unlikely(xdp_unfinished(ctx, pkt) ||
			 (pkt->plan.sum_len && !add_checksum(ctx, true, pkt))))
		return M46_PASS_OFFLOAD;
	if (m46_unlikely(pkt->copied)) {
		failed = m46_xdp_pull(ctx, headers_missing(ctx, pkt));
		if (failed)
			return failed;
	}
	pkt->out = hop->port;
	return xdp_rewrite(ctx, pkt, hop, why);
}

/* Finds the link, and makes the headers readable. Returns the EtherType, or 0 if it is not ours. */
SUBPROG(m46_xdp_arrive, struct xdp_md *ctx, struct packet *pkt)
{
	const void *eth = xdp_data(ctx), *end = xdp_end(ctx);
	__u32 len = bpf_xdp_get_buff_len(ctx);
	struct scratch *scratch = NULL;
	const struct m46_dev *dev;
	const __be16 *type;

	if (!pkt)
		return 0;
	pkt->scattered = len > distance(eth, end);
	if (m46_unlikely(eth + MAC_HEADER_MAX > end)) {
		scratch = scratch_get();
		if (!scratch || bpf_xdp_load_bytes(ctx, 0, scratch->chunk, MAC_HEADER_MAX))
			return 0;
		eth = scratch->chunk;
	}
	dev = frame_receiver(ctx->ingress_ifindex, eth);
	if (m46_unlikely(!dev))
		return 0;
	packet_arrives(pkt, dev);
	pkt->mac_len = mac_header_len(dev->tags);
	pkt->len = len - pkt->mac_len;
	if (m46_unlikely(pkt->scattered) && headers_missing(ctx, pkt) > 0) {
		pkt->copied = true;
		scratch = scratch_get();
		return scratch && !m46_xdp_copy_headers(ctx, pkt) ? scratch->type : 0;
	}
	type = ethertype_at(xdp_data(ctx), pkt->mac_len);
	return (const void *)(type + 1) > xdp_end(ctx) ? 0 : *type;
}

m46_inline int xdp_by_plan(struct xdp_md *ctx)
{
	struct m46_counters *cpu = element(&m46_counters, M46_KEY_XDP);
	enum m46_reason why = M46_PASS_NOT_OURS;
	struct packet *pkt = packet_get();
	int type;

	if (m46_unlikely(!cpu || !pkt))
		return XDP_PASS;
	packet_start(pkt, cpu);
	type = m46_xdp_arrive(ctx, pkt);
	if (type == ethertype(false))
		why = m46_xdp_plan4(ctx, pkt);
	else if (type == ethertype(true))
		why = m46_xdp_plan6(ctx, pkt);
	if (m46_likely(is_converted(why)))
		why = m46_xdp_send(ctx, pkt, why);
	packet_end(cpu, pkt, why, 1);
	count_on_link(cpu, pkt->counts, why);
	if (!is_converted(why))
		return is_drop(why) ? XDP_DROP : XDP_PASS;
	cpu->redirected[pkt->out % M46_REDIRECT_SLOTS] = why;
	return (int)bpf_redirect(pkt->out, 0);
}

SEC("xdp.frags")
int m46_xdp(struct xdp_md *ctx);

int m46_xdp(struct xdp_md *ctx)
{
	int action = express(ctx);

	return m46_likely(action != DECLINED) ? action : xdp_by_plan(ctx);
}

#endif /* M46_BPF_XDP_H */
