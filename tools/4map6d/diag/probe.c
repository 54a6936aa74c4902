// SPDX-License-Identifier: GPL-2.0-or-later
/* Building the packet that a trace follows. Its payload is zeros. */
#include "core/convert/softwire.h"
#include "tools/4map6d/diag/trace.h"

#define DEFAULT_SPORT 49152
#define DEFAULT_DPORT 443
#define DEFAULT_TTL 64

static uint8_t protocol_of(const struct m46_req *req, bool in_ip6)
{
	if (req->tb[M46_TRACE_A_TCP])
		return M46_PROTO_TCP;
	if (req->tb[M46_TRACE_A_UDP])
		return M46_PROTO_UDP;
	return in_ip6 ? M46_PROTO_ICMPV6 : M46_PROTO_ICMP;
}

static void fill_upper(const struct m46_req *req, uint8_t proto, void *l4, uint32_t len,
		       uint16_t addr_sum)
{
	__be16 sport = m46_htons(m46_req_u32(req, M46_TRACE_A_SPORT, DEFAULT_SPORT));
	__be16 dport = m46_htons(m46_req_u32(req, M46_TRACE_A_DPORT, DEFAULT_DPORT));
	uint32_t id = m46_req_u32(req, M46_TRACE_A_ID, 1);
	uint16_t pseudo = proto == M46_PROTO_ICMP ? 0 : m46_pseudo_sum(addr_sum, proto, len);
	struct m46_icmp *icmp = l4;
	struct m46_tcp *tcp = l4;
	struct m46_udp *udp = l4;

	if (proto == M46_PROTO_TCP) {
		*tcp = (struct m46_tcp){ sport, dport, .words = sizeof(*tcp) / 4 << 4,
					 .flags = M46_TCP_SYN, .window = UINT16_MAX };
		tcp->check = m46_checksum(l4, len, pseudo);
	} else if (proto == M46_PROTO_UDP) {
		*udp = (struct m46_udp){ sport, dport, m46_htons(len) };
		if (!req->tb[M46_TRACE_A_NO_CHECKSUM])
			udp->check = m46_checksum(l4, len, pseudo) ?: UINT16_MAX;
	} else {
		*icmp = (struct m46_icmp){ proto == M46_PROTO_ICMP ? M46_ICMP4_ECHO :
								     M46_ICMP6_ECHO,
					   .rest = m46_htonl(id << 16 | 1) };
		icmp->check = m46_checksum(l4, len, pseudo);
	}
}

static void fill_ip4(const struct m46_req *req, struct m46_ip4 *ip, uint32_t len, __be32 src,
		     __be32 dst)
{
	*ip = (struct m46_ip4){ .version_ihl = M46_IP4_PLAIN,
				.tos = m46_req_u32(req, M46_TRACE_A_TOS, 0),
				.len = m46_htons(len),
				.id = m46_htons(1),
				.frag = m46_htons(req->tb[M46_TRACE_A_DF] ? M46_IP4_DF : 0),
				.ttl = m46_req_u32(req, M46_TRACE_A_TTL, DEFAULT_TTL),
				.proto = protocol_of(req, false),
				.saddr = src,
				.daddr = dst };
	m46_ip4_seal(ip, sizeof(*ip));
	fill_upper(req, ip->proto, ip + 1, len - sizeof(*ip), m46_ip4_addr_sum(ip));
}

/* The IPv4 address in @addr, by the mapping that the data plane would take it for; or 0. */
static __be32 embedded(const __be32 *addr, bool ours)
{
	const struct m46_view *view = m46_fib_view();
	struct m46_u128 bits = m46_u128_load(addr);
	uint32_t index = ours ? m46_egress_find(view, bits) : m46_mapping_lookup(view, bits);
	enum m46_kind kind = m46_kind_at(view, index);

	if (!index || (m46_kind_is_softwire(kind) && kind != M46_KIND_MAP && kind != M46_KIND_CE))
		return 0;
	/* A B4's address says nothing of the hosts behind it. */
	if (kind == M46_KIND_CE && !m46_mapping_at(view, index)->len4)
		return 0;
	return m46_htonl(m46_softwire_extract(view, index, bits));
}

static void fill_ip6(const struct m46_req *req, struct m46_probe *probe)
{
	struct m46_ip6 *ip = (void *)probe->data;
	uint32_t len = probe->len - sizeof(*ip);
	bool encap = req->tb[M46_TRACE_A_ENCAP];

	ip->flow = m46_htonl(6U << 28 | m46_req_u32(req, M46_TRACE_A_TOS, 0) << 20);
	ip->payload_len = m46_htons(len);
	ip->next = encap ? M46_PROTO_IPIP : protocol_of(req, true);
	ip->hop_limit = m46_req_u32(req, M46_TRACE_A_TTL, DEFAULT_TTL);
	memcpy(ip->saddr, m46_req_addr(req, M46_TRACE_A_SRC).bytes, sizeof(ip->saddr));
	memcpy(ip->daddr, m46_req_addr(req, M46_TRACE_A_DST).bytes, sizeof(ip->daddr));
	probe->src4 = m46_req_u32(req, M46_TRACE_A_INNER_SRC, embedded(ip->saddr, false));
	probe->dst4 = m46_req_u32(req, M46_TRACE_A_INNER_DST, embedded(ip->daddr, true));
	/* Where no mapping says, the last 32 bits are the best guess. */
	if (encap)
		fill_ip4(req, (void *)(ip + 1), len,
			 m46_req_u32(req, M46_TRACE_A_INNER_SRC, probe->src4 ?: ip->saddr[3]),
			 m46_req_u32(req, M46_TRACE_A_INNER_DST, probe->dst4 ?: ip->daddr[3]));
	else
		fill_upper(req, ip->next, ip + 1, len, m46_ip6_addr_sum(ip));
}

/* The end of a tunnel holds no IPv4 address to guess from. */
static int check_inner(const struct m46_probe *probe, struct m46_req *req)
{
	const struct m46_view *view = m46_fib_view();
	const struct m46_ip6 *ip = (const void *)probe->data;

	if (ip->next != M46_PROTO_IPIP || (probe->src4 && probe->dst4) ||
	    !m46_is_tunnel_end(view, m46_egress_find(view, m46_u128_load(ip->daddr))))
		return 0;
	return m46_req_fail(req, -EINVAL, "trace: expected %s, since no rule gives it",
			    probe->src4 ? "inner-dst" : "inner-src");
}

int m46_probe_build(struct m46_probe *probe, struct m46_req *req)
{
	bool ip6 = m46_req_addr(req, M46_TRACE_A_SRC).len == 16, encap = req->tb[M46_TRACE_A_ENCAP];
	uint32_t least = req->tb[M46_TRACE_A_TCP] ? sizeof(struct m46_tcp) : sizeof(struct m46_udp);

	if (ip6 != (m46_req_addr(req, M46_TRACE_A_DST).len == 16))
		return m46_req_fail(req, -EINVAL,
				    "trace: the addresses must be both IPv4 or both IPv6");
	if (encap && !ip6)
		return m46_req_fail(req, -EINVAL, "trace: encap goes only with IPv6 addresses");
	if (req->tb[M46_TRACE_A_DF] && ip6 && !encap)
		return m46_req_fail(req, -EINVAL, "trace: df needs an IPv4 header");
	least += (ip6 ? sizeof(struct m46_ip6) : 0) + (encap || !ip6 ? sizeof(struct m46_ip4) : 0);
	probe->data = (uint8_t *)probe->room + M46_HEADROOM;
	probe->len = m46_req_u32(req, M46_TRACE_A_SIZE, least);
	if (probe->len < least)
		return m46_req_fail(req, -ERANGE, "trace: size %u: the headers take %u octets",
				    probe->len, least);
	memset(probe->data, 0, probe->len);
	if (ip6) {
		fill_ip6(req, probe);
		return check_inner(probe, req);
	}
	probe->src4 = m46_req_u32(req, M46_TRACE_A_SRC, 0);
	probe->dst4 = m46_req_u32(req, M46_TRACE_A_DST, 0);
	fill_ip4(req, (void *)probe->data, probe->len, probe->src4, probe->dst4);
	return 0;
}
