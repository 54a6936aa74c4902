/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the VIF's files share. A step returns a reason, and m46_vif_input() counts it. */
#ifndef M46_CORE_VIF_INTERNAL_H
#define M46_CORE_VIF_INTERNAL_H

#include "core/convert/header.h"
#include "core/convert/softwire.h"
#include "core/convert/transport.h"
#include "core/vif/parse.h"
#include "core/vif/vif.h"

#define M46_OWN_TTL 65 /* the kernel takes one */

/* Replaces all before @keep by @len octets of @header. */
static inline void m46_pkt_rehead(struct m46_pkt *pkt, __u8 *keep, const void *header, __u32 len)
{
	__u32 growth = len - (__u32)(keep - pkt->data);

	pkt->data = keep - len;
	pkt->len += growth;
	pkt->head_len += growth;
	memcpy(pkt->data, header, len);
}

static inline void m46_pkt_rebuilt(struct m46_pkt *pkt, void *data, __u32 len)
{
	*pkt = (struct m46_pkt){ .data = data, .len = len, .head_len = len, .rebuilt = true };
}

static inline bool m46_icmp4_is_error(__u8 type)
{
	return type == M46_ICMP4_UNREACHABLE || type == M46_ICMP4_TIME_EXCEEDED ||
	       type == M46_ICMP4_PARAMETER || type == 4 || type == 5; /* quench, redirect */
}

static inline bool m46_is_icmp4_error(const struct m46_headers *h)
{
	return h->proto == M46_PROTO_ICMP && !h->later && h->l4_head &&
	       m46_icmp4_is_error(h->l4[0]);
}

static inline bool m46_is_icmp6_error(const struct m46_headers *h)
{
	return h->proto == M46_PROTO_ICMPV6 && !h->later && h->l4_head && h->l4[0] < M46_ICMP6_ECHO;
}

/* parse.c: m46_parse4() and m46_parse6() for a whole packet, which loses its padding. */
enum m46_reason m46_pkt_parse4(struct m46_pkt *pkt, struct m46_headers *h);
enum m46_reason m46_pkt_parse6(struct m46_pkt *pkt, struct m46_headers *h);

/* upper.c */
enum m46_reason m46_upper_check(const struct m46_pkt *pkt, const struct m46_headers *h);
__u32 m46_upper_segment_len(const struct m46_pkt *pkt, const struct m46_headers *h);
bool m46_upper_lacks_checksum(const struct m46_pkt *pkt, const struct m46_headers *h);
bool m46_upper_translate(const struct m46_headers *h, const __u8 *unfinished, bool to_ip6,
			 __u16 sum4, __u16 sum6);
enum m46_reason m46_upper_clamp(const struct m46_view *view, const struct m46_pkt *pkt,
				const struct m46_headers *h);
enum m46_reason m46_upper_add_checksum(const struct m46_headers *h, __u16 addr_sum);

/* options.c */
bool m46_options_have_source_route(const struct m46_ip4 *ip);
void m46_options_keep_copied(struct m46_ip4 *ip);

/* icmp_type.c: the other family's header, but for an MTU and a length. False if there is none. */
bool m46_icmp_type_to6(const struct m46_icmp *in, struct m46_icmp *out);
bool m46_icmp_type_to4(const struct m46_icmp *in, struct m46_icmp *out);
/* The same for an error from inside a tunnel, about the packet @inner. */
bool m46_icmp_type_relay(const struct m46_icmp *in, const struct m46_ip4 *inner,
			 struct m46_icmp *out);

/* icmp_build.c. What follows an error's header: a quoted packet, and perhaps an RFC 4884 extension.
 */
struct m46_quote {
	const void *head; /* the quoted packet's new IP header */
	__u32 head_len;
	const __u8 *body;
	__u32 body_len;
	const __u8 *extension;
	__u32 extension_len;
};

enum m46_reason m46_quote_split(const struct m46_headers *h, bool ip6, struct m46_quote *quote);
/* Verifies a flat ICMPv6 error, and reads the headers that it quotes. */
enum m46_reason m46_quote_read6(const struct m46_ip6 *ip, const struct m46_headers *h,
				struct m46_quote *quote, struct m46_headers *quoted);
/* They fill in all but the addresses, and for IPv4 the fragment fields. */
__u32 m46_icmp4_build(struct m46_ip4 *ip, struct m46_icmp icmp, const struct m46_quote *quote,
		      __u8 tos, __u8 ttl);
__u32 m46_icmp6_build(struct m46_ip6 *ip, struct m46_icmp icmp, const struct m46_quote *quote,
		      __u8 tos, __u8 hop_limit);

/* refuse.c. Takes a token for an error, and counts it. */
bool m46_may_send_error(struct m46_vif *vif);
/* They tell the sender, where that is allowed, and return @why. */
enum m46_reason m46_refuse4(struct m46_vif *vif, const struct m46_pkt *pkt,
			    const struct m46_headers *h, enum m46_reason why, __u8 code, __u32 mtu);
enum m46_reason m46_refuse6(struct m46_vif *vif, const struct m46_pkt *pkt,
			    const struct m46_headers *h, enum m46_reason why, __u8 type,
			    __u32 rest);
void m46_tell4(struct m46_vif *vif, const struct m46_pkt *pkt, const struct m46_headers *h,
	       struct m46_icmp icmp);
void m46_tell6(struct m46_vif *vif, const struct m46_pkt *pkt, const struct m46_headers *h,
	       struct m46_icmp icmp);

/* softwire.c. This is m46_ports_of(), but it reads an error's quote. */
struct m46_ports m46_ports_of4(const struct m46_ip4 *ip, const struct m46_headers *h);
/* Completes @x, which has @hairpin, for an IPv4 packet under the rule @leaf. */
enum m46_reason m46_softwire_enter(struct m46_vif *vif, const struct m46_pkt *pkt,
				   const struct m46_headers *h, __u32 leaf, struct m46_crossing *x);
/* m46_egress_map() for our mapping @near, which may change @far. @inner may be NULL. */
enum m46_reason m46_softwire_leave(struct m46_vif *vif, const struct m46_pkt *pkt,
				   const struct m46_headers *h, const struct m46_headers *inner,
				   __u32 near, __u32 *far, struct m46_ip4 *out);
enum m46_reason m46_softwire_echo(struct m46_vif *vif, struct m46_pkt *pkt,
				  const struct m46_headers *h);

/* follow.c. For a fragment, the first two complete the ports of @x if they are needed. */
enum m46_reason m46_follow_ingress(struct m46_vif *vif, const struct m46_pkt *pkt,
				   const struct m46_headers *h, __u32 leaf, struct m46_crossing *x);
enum m46_reason m46_follow_egress(struct m46_vif *vif, const struct m46_pkt *pkt,
				  const struct m46_headers *h, const struct m46_headers *inner,
				  struct m46_crossing *x);
/* Gives what is a fragment, or may be split, an identifier from the port set of our @ce. */
enum m46_reason m46_ce_renumber(const struct m46_view *view, const struct m46_pkt *pkt, __u32 ce);

/* error4.c and error6.c: an error of that family becomes one of the other. */
enum m46_reason m46_error4_translate(struct m46_vif *vif, struct m46_pkt *pkt,
				     const struct m46_headers *h, const struct m46_ingress *in,
				     const struct m46_crossing *softwire, bool hairpin);
enum m46_reason m46_error6_translate(struct m46_vif *vif, struct m46_pkt *pkt,
				     const struct m46_headers *h, __u32 near);

/* split.c: they emit pieces of @mtu at most under the finished header @ip6, and leave no packet. */
void m46_split_translated(struct m46_vif *vif, struct m46_pkt *pkt, const struct m46_headers *h,
			  const struct m46_ip6 *ip6, __u32 mtu);
void m46_split_encapsulated(struct m46_vif *vif, struct m46_pkt *pkt, const struct m46_headers *h,
			    const struct m46_ip6 *ip6, __u32 mtu);

/* This one splits the outer packet. */
void m46_split_tunnel(struct m46_vif *vif, struct m46_pkt *pkt, const struct m46_ip6 *ip6,
		      __u32 mtu);

/* aftr.c: M46_OK if the packet is no business of an AFTR's. */
enum m46_reason m46_aftr_input(struct m46_vif *vif, struct m46_pkt *pkt);

/* multicast.c, for a view that has mroutes: M46_OK if the packet is not multicast. */
enum m46_reason m46_multicast_input(struct m46_vif *vif, struct m46_pkt *pkt);

/* vif.c */
bool m46_emit(struct m46_vif *vif, const void *head, __u32 head_len, const void *body,
	      __u32 body_len);

/* ingress.c and egress.c */
enum m46_reason m46_ingress(struct m46_vif *vif, struct m46_pkt *pkt, bool hairpin);
enum m46_reason m46_egress(struct m46_vif *vif, struct m46_pkt *pkt);

/* A tunnel's encapsulation limit may come after its Fragment header: RFC 2473 section 5.1. */
static inline bool m46_is_outer_fragment(const struct m46_headers *h)
{
	if (!h->frag || h->proto != M46_PROTO_DSTOPTS)
		return h->fragment && h->proto == M46_PROTO_IPIP;
	return h->later || (h->l4_head && h->l4[0] == M46_PROTO_IPIP);
}

/* Makes @inner the IPv4 packet that @pkt carries. */
static inline enum m46_reason m46_pkt_parse_inner(const struct m46_pkt *pkt,
						  const struct m46_headers *h,
						  struct m46_pkt *inner,
						  struct m46_headers *inner_h)
{
	*inner = *pkt;
	inner->data = h->l4;
	inner->len = h->l4_len;
	inner->head_len = h->l4_head;
	return m46_pkt_parse4(inner, inner_h);
}

/* The most that this packet may be as IPv6; it would be @len. */
static inline __u32 m46_size_limit(struct m46_vif *vif, const struct m46_ip4 *ip,
				   const struct m46_ip6 *ip6, __u32 len)
{
	__u32 limit = m46_ip4_has_df(ip) ? M46_VIF_MTU : m46_read(vif->view->state->config.min_mtu);

	if (len > M46_IP6_MIN_MTU && limit > M46_IP6_MIN_MTU)
		limit = m46_min(limit, vif->ops->mtu6(vif, ip6->daddr));
	return m46_max(limit, M46_IP6_MIN_MTU);
}

#endif /* M46_CORE_VIF_INTERNAL_H */
