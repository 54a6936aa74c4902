// SPDX-License-Identifier: GPL-2.0-or-later
/* The errors that the VIF itself sends: RFC 7915 sections 4.4 and 5.4, RFC 2473 section 7.2. */
#include "core/vif/internal.h"

#define TOS_INTERNETWORK 0xc0 /* RFC 1812 section 4.3.2.5 */
#define TOKEN 1000

bool m46_limiter_take(struct m46_limiter *limiter, __u64 now_ms, __u32 rate)
{
	__u64 elapsed_ms = now_ms - limiter->last_ms;
	__u64 earned = elapsed_ms < 1000 ? elapsed_ms * rate : limiter->debt;
	__u64 depth = (__u64)m46_max(rate / 10, 1) * TOKEN;

	if (limiter->debt > depth) /* the rate has been lowered */
		limiter->debt = depth;
	limiter->last_ms = now_ms;
	limiter->debt -= earned < limiter->debt ? earned : limiter->debt;
	if (limiter->debt + TOKEN > depth)
		return false;
	limiter->debt += TOKEN;
	return true;
}

bool m46_may_send_error(struct m46_vif *vif)
{
	__u32 rate = m46_read(vif->view->state->config.icmp_rate);
	bool allowed = rate && vif->ops->may_send_error(vif, rate);

	vif->packets[allowed ? M46_ERROR_SENT : M46_ERROR_LIMITED]++;
	return allowed;
}

void m46_tell4(struct m46_vif *vif, const struct m46_pkt *pkt, const struct m46_headers *h,
	       struct m46_icmp icmp)
{
	struct m46_quote quote = { .body = pkt->data, .body_len = pkt->head_len };
	struct m46_ip4 *out = (void *)vif->scratch6; /* @pkt may be in the other */

	if (h->later || m46_is_icmp4_error(h) || !m46_may_send_error(vif))
		return;
	out->saddr = m46_read(vif->view->state->config.icmp_source);
	out->daddr = ((const struct m46_ip4 *)pkt->data)->saddr;
	m46_ip4_identify(out, 0, vif->view->state->seed, vif->serial++);
	m46_emit(vif, out, m46_icmp4_build(out, icmp, &quote, TOS_INTERNETWORK, M46_OWN_TTL), NULL,
		 0);
}

enum m46_reason m46_refuse4(struct m46_vif *vif, const struct m46_pkt *pkt,
			    const struct m46_headers *h, enum m46_reason why, __u8 code, __u32 mtu)
{
	struct m46_icmp icmp = { .type = M46_ICMP4_UNREACHABLE,
				 .code = code,
				 .rest = m46_htonl(mtu) };

	m46_tell4(vif, pkt, h, icmp);
	return why;
}

/* It comes from the address that the packet was sent to, which is ours: RFC 4443 section 2.2. */
void m46_tell6(struct m46_vif *vif, const struct m46_pkt *pkt, const struct m46_headers *h,
	       struct m46_icmp icmp)
{
	struct m46_quote quote = { .body = pkt->data, .body_len = pkt->head_len };
	const struct m46_ip6 *ip = (const void *)pkt->data;
	struct m46_ip6 *out = (void *)vif->scratch6;

	if (m46_is_icmp6_error(h) || !m46_may_send_error(vif))
		return;
	memcpy(out->saddr, ip->daddr, sizeof(out->saddr));
	memcpy(out->daddr, ip->saddr, sizeof(out->daddr));
	m46_emit(vif, out, m46_icmp6_build(out, icmp, &quote, 0, M46_OWN_TTL), NULL, 0);
}

enum m46_reason m46_refuse6(struct m46_vif *vif, const struct m46_pkt *pkt,
			    const struct m46_headers *h, enum m46_reason why, __u8 type, __u32 rest)
{
	m46_tell6(vif, pkt, h, (struct m46_icmp){ .type = type, .rest = m46_htonl(rest) });
	return why;
}
