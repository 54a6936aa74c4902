// SPDX-License-Identifier: GPL-2.0-or-later
/* Describing a packet, by the parsers of core/. */
#include <linux/genetlink.h>
#include <stdio.h>

#include "core/convert/header.h"
#include "core/vif/parse.h"
#include "tools/lib/cmd/packet.h"
#include "tools/lib/netlink/request.h"

static const struct {
	const char *name, *help;
} reasons[__M46_REASON_COUNT] = {
#define ROW(id, name, help) [M46_##id] = { name, help },
	M46_REASONS(ROW)
#undef ROW
};

const char *m46_reason_name(uint32_t reason)
{
	return reason < __M46_REASON_COUNT ? reasons[reason].name : NULL;
}

const char *m46_reason_help(uint32_t reason)
{
	return reason < __M46_REASON_COUNT ? reasons[reason].help : NULL;
}

/* Both are NULL if not even the fixed header is there. */
struct layer {
	const struct m46_ip4 *ip4;
	const struct m46_ip6 *ip6;
	struct m46_headers h;
	bool parsed; /* @h is valid */
};

static struct layer peel(uint8_t *data, uint32_t len)
{
	struct layer layer = {};

	if (len >= sizeof(*layer.ip4) && data[0] >> 4 == 4) {
		layer.ip4 = (const void *)data;
		layer.parsed = !m46_parse4(data, len, &layer.h);
	} else if (len >= sizeof(*layer.ip6) && data[0] >> 4 == 6) {
		layer.ip6 = (const void *)data;
		layer.parsed = !m46_parse6(data, len, &layer.h);
	}
	return layer;
}

static bool has_ports(const struct m46_headers *h)
{
	return m46_proto_has_ports(h->proto) && !h->later && h->l4_head >= 4;
}

static struct m46_flow flow_of(const struct layer *layer)
{
	struct m46_flow flow = { .proto = layer->h.proto };

	if (layer->ip4) {
		flow.src.len = flow.dst.len = 4;
		memcpy(flow.src.bytes, &layer->ip4->saddr, 4);
		memcpy(flow.dst.bytes, &layer->ip4->daddr, 4);
		flow.tos = layer->ip4->tos;
	} else if (layer->ip6) {
		flow.src.len = flow.dst.len = 16;
		memcpy(flow.src.bytes, layer->ip6->saddr, 16);
		memcpy(flow.dst.bytes, layer->ip6->daddr, 16);
		flow.tos = m46_ip6_class(layer->ip6);
	}
	flow.has_ports = layer->parsed && has_ports(&layer->h) && !layer->h.fragment;
	if (flow.has_ports) {
		memcpy(&flow.sport, layer->h.l4, 2);
		memcpy(&flow.dport, layer->h.l4 + 2, 2);
	}
	return flow;
}

struct m46_flow m46_packet_flow(void *data, uint32_t len)
{
	struct layer layer = peel(data, len);

	return flow_of(&layer);
}

static void put_protocol(struct nlmsghdr *nlh, uint8_t proto)
{
	static const char *const names[256] = {
		[M46_PROTO_ICMP] = "icmp", [M46_PROTO_IPIP] = "ipip",	  [M46_PROTO_TCP] = "tcp",
		[M46_PROTO_UDP] = "udp",   [M46_PROTO_ICMPV6] = "icmpv6",
	};
	char number[4];

	snprintf(number, sizeof(number), "%u", proto);
	mnl_attr_put_strz(nlh, M46_PACKET_A_PROTOCOL, names[proto] ?: number);
}

static void put_icmp(struct nlmsghdr *nlh, const struct m46_headers *h)
{
	const struct m46_icmp *icmp = (const void *)h->l4;

	mnl_attr_put_u32(nlh, M46_PACKET_A_ICMP_TYPE, icmp->type);
	mnl_attr_put_u32(nlh, M46_PACKET_A_ICMP_CODE, icmp->code);
	if (h->proto == M46_PROTO_ICMPV6 && icmp->type == M46_ICMP6_TOO_BIG)
		mnl_attr_put_u32(nlh, M46_PACKET_A_MTU, m46_ntohl(icmp->rest));
	if (h->proto == M46_PROTO_ICMP && icmp->type == M46_ICMP4_UNREACHABLE &&
	    icmp->code == M46_ICMP4_NEEDS_FRAGMENTING)
		mnl_attr_put_u32(nlh, M46_PACKET_A_MTU, m46_ntohl(icmp->rest) & UINT16_MAX);
}

static void put_upper(struct nlmsghdr *nlh, const struct layer *layer)
{
	const struct m46_headers *h = &layer->h;
	const struct m46_udp *ports = (const void *)h->l4;

	if (!layer->parsed)
		return;
	put_protocol(nlh, h->proto);
	if (layer->ip4 && m46_ip4_has_df(layer->ip4))
		mnl_attr_put(nlh, M46_PACKET_A_DF, 0, "");
	if (h->fragment)
		mnl_attr_put_u32(nlh, M46_PACKET_A_OFFSET,
				 layer->ip4 ? (m46_ntohs(layer->ip4->frag) & M46_IP4_OFFSET) * 8 :
					      m46_ntohs(h->frag->frag) & M46_FRAG_OFFSET);
	if (has_ports(h)) {
		mnl_attr_put_u32(nlh, M46_PACKET_A_SPORT, m46_ntohs(ports->sport));
		mnl_attr_put_u32(nlh, M46_PACKET_A_DPORT, m46_ntohs(ports->dport));
	} else if ((h->proto == M46_PROTO_ICMP || h->proto == M46_PROTO_ICMPV6) && !h->later &&
		   h->l4_head >= sizeof(struct m46_icmp)) {
		put_icmp(nlh, h);
	}
}

static void put_outer(struct nlmsghdr *nlh, const struct layer *layer)
{
	struct m46_flow flow = flow_of(layer);
	const struct m46_ip4 *ip4 = layer->ip4;
	const struct m46_ip6 *ip6 = layer->ip6;

	mnl_attr_put(nlh, M46_PACKET_A_SRC, flow.src.len, flow.src.bytes);
	mnl_attr_put(nlh, M46_PACKET_A_DST, flow.dst.len, flow.dst.bytes);
	mnl_attr_put_u32(nlh, M46_PACKET_A_SIZE,
			 ip4 ? m46_ntohs(ip4->len) : sizeof(*ip6) + m46_ntohs(ip6->payload_len));
	mnl_attr_put_u32(nlh, M46_PACKET_A_TTL, ip4 ? ip4->ttl : ip6->hop_limit);
	if (flow.tos)
		mnl_attr_put_u32(nlh, M46_PACKET_A_TOS, flow.tos);
	if (ip6 && m46_ntohl(ip6->flow) & 0xfffff)
		mnl_attr_put_u32(nlh, M46_PACKET_A_FLOW_LABEL, m46_ntohl(ip6->flow) & 0xfffff);
}

void m46_packet_put(struct nlmsghdr *nlh, void *data, uint32_t len)
{
	struct layer outer = peel(data, len), inner = {};

	if (!outer.ip4 && !outer.ip6)
		return;
	put_outer(nlh, &outer);
	if (outer.ip6 && outer.parsed && outer.h.proto == M46_PROTO_IPIP && !outer.h.fragment)
		inner = peel(outer.h.l4, outer.h.l4_head);
	if (inner.ip4) {
		mnl_attr_put_u32(nlh, M46_PACKET_A_INNER_SRC, inner.ip4->saddr);
		mnl_attr_put_u32(nlh, M46_PACKET_A_INNER_DST, inner.ip4->daddr);
		mnl_attr_put_u32(nlh, M46_PACKET_A_INNER_TTL, inner.ip4->ttl);
	}
	put_upper(nlh, inner.ip4 ? &inner : &outer);
}

bool m46_sample_read(const struct nlmsghdr *nlh, struct m46_sample *sample)
{
	const struct genlmsghdr *genl = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *tb[__M46_SAMPLE_A_COUNT];

	if (nlh->nlmsg_type < NLMSG_MIN_TYPE || mnl_nlmsg_get_payload_len(nlh) < GENL_HDRLEN ||
	    genl->cmd != M46_CMD_SAMPLE)
		return false;
	m46_nl_attrs(nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb));
	if (!tb[M46_SAMPLE_A_HEAD])
		return false;
	sample->reason = m46_nl_u32(tb[M46_SAMPLE_A_REASON], M46_OK);
	sample->len = m46_min(mnl_attr_get_payload_len(tb[M46_SAMPLE_A_HEAD]), M46_SAMPLE_OCTETS);
	memcpy(sample->head, mnl_attr_get_payload(tb[M46_SAMPLE_A_HEAD]), sample->len);
	return true;
}

void m46_sample_put(struct nlmsghdr *nlh, void *arg)
{
	struct m46_sample *sample = arg;
	char number[24];

	snprintf(number, sizeof(number), "drop-%u", sample->reason);
	mnl_attr_put_strz(nlh, M46_PACKET_A_REASON, m46_reason_name(sample->reason) ?: number);
	m46_packet_put(nlh, sample->head, sample->len);
}
