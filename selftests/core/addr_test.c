// SPDX-License-Identifier: GPL-2.0-or-later
/* Addresses, by the examples of RFC 6052 section 2.4 and RFC 7757 appendix B. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "selftests/core/host.h"
#include "tools/lib/addr.h"

struct example {
	enum m46_kind kind;
	const char *prefix, *block, *ip4, *ip6;
};

static const struct example examples[] = {
	{ M46_KIND_PREFIX, "2001:db8::/32", "0.0.0.0/0", "192.0.2.33", "2001:db8:c000:221::" },
	{ M46_KIND_PREFIX, "2001:db8:100::/40", "0.0.0.0/0", "192.0.2.33", "2001:db8:1c0:2:21::" },
	{ M46_KIND_PREFIX, "2001:db8:122::/48", "0.0.0.0/0", "192.0.2.33",
	  "2001:db8:122:c000:2:2100::" },
	{ M46_KIND_PREFIX, "2001:db8:122:300::/56", "0.0.0.0/0", "192.0.2.33",
	  "2001:db8:122:3c0:0:221::" },
	{ M46_KIND_PREFIX, "2001:db8:122:344::/64", "0.0.0.0/0", "192.0.2.33",
	  "2001:db8:122:344:c0:2:2100::" },
	{ M46_KIND_PREFIX, "2001:db8:122:344::/96", "0.0.0.0/0", "192.0.2.33",
	  "2001:db8:122:344::192.0.2.33" },
	{ M46_KIND_EAM, "2001:db8:aaaa::", "192.0.2.1", "192.0.2.1", "2001:db8:aaaa::" },
	{ M46_KIND_EAM, "2001:db8:bbbb::b", "192.0.2.2", "192.0.2.2", "2001:db8:bbbb::b" },
	{ M46_KIND_EAM, "2001:db8:cccc::/124", "192.0.2.16/28", "192.0.2.24", "2001:db8:cccc::8" },
	{ M46_KIND_EAM, "2001:db8:dddd::/64", "192.0.2.128/26", "192.0.2.152",
	  "2001:db8:dddd:0:6000::" },
	{ M46_KIND_EAM, "2001:db8:dddd::/64", "192.0.2.128/26", "192.0.2.191",
	  "2001:db8:dddd:0:fc00::" },
	{ M46_KIND_EAM, "2001:db8:eeee:8::/62", "192.0.2.192/29", "192.0.2.195",
	  "2001:db8:eeee:9:8000::" },
	{ M46_KIND_EAM, "64:ff9b::/127", "192.0.2.224/31", "192.0.2.225", "64:ff9b::1" },
	{ M46_KIND_EAM, "2001:db8:ff00::/40", "0.0.0.0/0", "198.51.100.64",
	  "2001:db8:ffc6:3364:4000::" },
	/* A SID has no u octet, and need not end on an octet. */
	{ M46_KIND_SID, "2001:db8:2:0:0:46::/96", "0.0.0.0/0", "192.0.2.33",
	  "2001:db8:2::46:c000:221" },
	{ M46_KIND_SID, "2001:db8:2:0:0:47::/96", "0.0.0.0/0", "192.0.2.33",
	  "2001:db8:2::47:c000:221" },
	{ M46_KIND_SID, "2001:db8:2:47::/64", "0.0.0.0/0", "192.0.2.33",
	  "2001:db8:2:47:c000:221::" },
	{ M46_KIND_SID, "2001:db8:2:1000::/52", "0.0.0.0/0", "192.0.2.33",
	  "2001:db8:2:1c00:22:1000::" },
};

static void both_ways(void **state)
{
	struct host host;

	host_open(&host);
	for (const struct example *row = examples; row < examples + ARRAY_SIZE(examples); row++) {
		struct m46_target target = { .kind = row->kind };
		const struct m46_mapping *mapping;
		struct m46_prefix4 block, ip4;
		struct m46_prefix6 ip6;
		__be32 made[4];
		bool encap;
		int index;

		assert_null(m46_prefix6_parse(row->prefix, &target.prefix));
		assert_null(m46_prefix4_parse(row->block, &block));
		assert_null(m46_prefix4_parse(row->ip4, &ip4));
		assert_null(m46_prefix6_parse(row->ip6, &ip6));
		assert_null(m46_check_target(&block, &target));
		encap = row->kind == M46_KIND_SID && m46_sid_mode(&target.prefix) == M46_MODE_ENCAP;
		index = m46_mapping_get(&host.table, &target, block);
		mapping = m46_mapping_at(&host.table.view, index);

		m46_u128_store(made, m46_addr_embed(mapping, m46_ntohl(ip4.addr), encap));
		assert_memory_equal(made, ip6.addr, sizeof(made));
		assert_int_equal(m46_mapping_search(&host.table.view, m46_u128_load(made)), index);
		assert_int_equal(m46_addr_extract(mapping, m46_u128_load(made)),
				 m46_ntohl(ip4.addr));
		m46_mapping_put(&host.table, index);
	}
	host_close(&host);
}

static void the_suffix_and_u_octet_are_ignored(void **state)
{
	struct m46_mapping mapping = { .kind = M46_KIND_PREFIX, .len = 48 };
	struct m46_prefix6 ip6;

	assert_null(m46_prefix6_parse("2001:db8:122:c000:ff02:21ff:ffff:ffff", &ip6));
	assert_int_equal(m46_addr_extract(&mapping, m46_u128_load(ip6.addr)), 0xc0000221);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(both_ways),
		cmocka_unit_test(the_suffix_and_u_octet_are_ignored),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
