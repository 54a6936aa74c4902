/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The fuzzer's softwire routers, and fragments of the datagrams that cross them. */
#ifndef M46_SELFTESTS_FUZZ_SOFTWIRES_H
#define M46_SELFTESTS_FUZZ_SOFTWIRES_H

#include "core/table/binding_table.h"
#include "core/vif/fragments.h"
#include "selftests/core/fuzz_checks.h"
#include "selftests/core/fuzz_tables.h"
#include "selftests/differential/generate.h"

enum softwire_table {
	RELAY,
	MESH_CE,
	SOFTWIRE_TABLES
};

#define BR "2001:db8:ffff::1"
#define SERVER "198.51.100.10"
#define OUR_PORT 1232 /* of PSID 0x34, as in RFC 7597 appendix A */
#define NEIGHBOURS_PORT 1236
#define CE_E "2001:db8:12:3400:0:c000:212:34"
#define CE_T "2001:db9:12:3400:0:cb00:7112:34"
#define LW_B4 "2001:db8:b400::1"

/* With IPv6 addresses alone a datagram is translated, and with both kinds encapsulated. */
static const struct way {
	const char *src4, *dst4, *src6, *dst6;
} ways[] = {
	{ SERVER, "192.0.2.18" },
	{ SERVER, "203.0.113.18" },
	{ "192.0.2.18", "192.0.2.18" },
	{ "203.0.113.18", "203.0.113.18" },
	{ "192.0.2.18", SERVER },
	{ "192.0.2.18", SERVER, CE_E, BR },
	{ "192.0.2.18", "192.0.2.18", CE_E, BR },
	{ "192.0.2.18", "203.0.113.18", CE_E, BR },
	{ SERVER, "192.0.2.18", BR, CE_E },
	{ SERVER, "198.18.0.1" },
	{ "198.18.0.1", SERVER, LW_B4, BR },
	{ "198.18.0.1", "198.18.0.1", LW_B4, BR },
	{ NULL, NULL, CE_T, "2001:db8:ffff:0:c6:3364:a00:0" },
	{ NULL, NULL, CE_T, "2001:db8:ffff:0:c0:2:1200:0" },
	{ NULL, NULL, "2001:db9:12:3500:0:cb00:7112:35", CE_T },
};

static inline void add_map(struct m46_table *table, const struct row *row, const char *end_user)
{
	const struct m46_share_args args = { 16, M46_ABSENT, M46_ABSENT, M46_ABSENT, M46_ABSENT };
	struct m46_prefix4 block = { .addr = inet_addr(row->ip4), .len = row->len4 };
	struct m46_target target = row_target(row);
	struct m46_prefix6 prefix = { .len = 56 };
	struct m46_ce ce;

	refute(m46_share_make(&target.share, block.len, &args));
	add_target(table, block, &target);
	if (!end_user)
		return;
	inet_pton(AF_INET6, end_user, prefix.addr);
	refute(m46_ce_derive(&ce, &prefix, block, &target));
	REQUIRE(m46_own_add_ce(table, &ce) > 0);
}

static inline void add_binding(struct m46_table *table, __u32 psid, const char *b4)
{
	struct m46_binding binding = { .addr = m46_ntohl(inet_addr("198.18.0.1")),
				       .psid = psid,
				       .psid_len = 8,
				       .psid_offset = 6,
				       .b4.len = 128 };

	inet_pton(AF_INET6, b4, binding.b4.addr);
	refute(m46_binding_check(&binding));
	REQUIRE(!m46_binding_set(table, &binding));
}

static inline void open_softwires(struct host *host, enum softwire_table which)
{
	static const struct row rows[] = {
		{ "2001:db8::", 40, M46_KIND_MAP, M46_MODE_ENCAP, false, "192.0.2.0", 24 },
		{ "2001:db9::", 40, M46_KIND_MAP, M46_MODE_TRANSLATE, false, "203.0.113.0", 24 },
		{ BR, 128, M46_KIND_BR, M46_MODE_ENCAP, false, "0.0.0.0", 0 },
		{ "::", 0, M46_KIND_LOCAL, M46_MODE_ANY, true, "0.0.0.0", 0 },
		{ "2001:db8:ffff::", 64, M46_KIND_PREFIX },
	};
	struct m46_target br = row_target(&rows[2]), dmr = row_target(&rows[4]);

	host_open(host);
	add_map(&host->table, &rows[0], which == MESH_CE ? "2001:db8:12:3400::" : NULL);
	add_map(&host->table, &rows[1], which == MESH_CE ? "2001:db9:12:3400::" : NULL);
	add_rule(&host->table, &rows[which == MESH_CE ? 2 : 3]);
	if (which == MESH_CE)
		return;
	REQUIRE(m46_own_add(&host->table, &dmr) > 0);
	REQUIRE(!m46_table_set_br(&host->table, br.prefix.addr));
	add_binding(&host->table, 0x34, LW_B4);
	add_binding(&host->table, 0x35, "2001:db8:b400::2");
}

/* One of the three fragments of a datagram that goes this way. */
static inline __u32 gen_fragment(struct gen *gen, const struct way *way, __u8 proto, __u32 index,
				 __u8 *ip)
{
	__u32 outer = way->src6 ? 40 : 0, head = outer + (way->src4 ? 20 : 8), at = index * 24;
	__u8 *inner = ip + outer;

	memset(ip, 0, head + 24);
	put16(ip + head, ONE_OF(gen, OUR_PORT, OUR_PORT, OUR_PORT, NEIGHBOURS_PORT));
	put16(ip + head + 2, ONE_OF(gen, OUR_PORT, NEIGHBOURS_PORT));
	put16(ip + head + 6, 1); /* UDP has a checksum */
	if (way->src6) {
		ip[0] = 0x60;
		ip[6] = way->src4 ? M46_PROTO_IPIP : M46_PROTO_FRAGMENT;
		ip[7] = 64;
		inet_pton(AF_INET6, way->src6, ip + 8);
		inet_pton(AF_INET6, way->dst6, ip + 24);
		state_len(ip, head + 24);
	}
	if (way->src4) {
		inner[0] = M46_IP4_PLAIN;
		put16(inner + 6, at / 8 | (index < 2 ? M46_IP4_MF : 0));
		put16(inner + 8, 64 << 8 | proto);
		inet_pton(AF_INET, way->src4, inner + 12);
		inet_pton(AF_INET, way->dst4, inner + 16);
		state_len(inner, 20 + 24);
	} else {
		inner[0] = proto;
		put16(inner + 2, at | (index < 2));
	}
	return head + 24;
}

static inline __u64 count_held(const struct m46_fragments *all)
{
	__u64 count = 0;

	for (__u16 index = all->queues[false].oldest; index;
	     index = all->datagrams[index].links[M46_OF_ALL].newer)
		for (const struct m46_held *held = all->datagrams[index].held; held;
		     held = held->next)
			count++;
	return count;
}

#endif /* M46_SELFTESTS_FUZZ_SOFTWIRES_H */
