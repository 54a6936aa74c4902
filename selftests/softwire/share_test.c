// SPDX-License-Identifier: GPL-2.0-or-later
/* What holds for the port sets and addresses of any MAP rule. */
#include <arpa/inet.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "core/convert/softwire.h"
#include "selftests/core/host.h"
#include "selftests/differential/ends.h"
#include "tools/lib/addr.h"

#define RULES 20000
#define DMR "2001:db8:ffff::/64"

/* Every shape: each port is in one range of one set, but for those that the offset excludes. */
static void port_sets_share_out_the_ports(void **state)
{
	for (__u32 offset = 0; offset < 16; offset++) {
		for (__u32 len = 1; offset + len <= 16; len++) {
			__u32 excluded = offset ? 65536 >> offset : 0, faults = 0;
			__u8 owners[65536] = { 0 };
			struct m46_portset set;

			for (__u32 psid = 0; psid < 1U << len; psid++) {
				assert_null(m46_portset_make(&set, offset, len, psid));
				for (__u32 i = 0; i < m46_portset_ranges(set); i++) {
					__u32 port = m46_portset_range(set, i);

					for (__u32 n = m46_portset_range_len(set); n; n--, port++)
						faults += owners[port]++ ||
							  !m46_portset_has(set, port);
				}
			}
			for (__u32 port = 0; port < 65536; port++)
				faults += owners[port] != (port >= excluded) ||
					  (m46_port_psid(set, port) < 0) != (port < excluded);
			assert_int_equal(faults, 0);
			assert_false(m46_portset_has(set, M46_NO_PORT));
		}
	}
}

static struct m46_prefix6 prefix6(const char *text)
{
	struct m46_prefix6 prefix;

	assert_null(m46_prefix6_parse(text, &prefix));
	return prefix;
}

/* RFC 7597 appendix A, example 1. */
static void the_first_example(void **state)
{
	const struct m46_share_args args = { 16, M46_ABSENT, M46_ABSENT, M46_ABSENT, M46_ABSENT };
	struct m46_target rule = { prefix6("2001:db8::/40"), M46_KIND_MAP, M46_MODE_ENCAP };
	struct m46_prefix6 end_user = prefix6("2001:db8:12:3400::/56");
	struct m46_prefix6 address = prefix6("2001:db8:12:3400:0:c000:212:34");
	struct m46_prefix4 block = { inet_addr("192.0.2.0"), 24 };
	struct m46_ce ce;

	assert_null(m46_share_make(&rule.share, block.len, &args));
	assert_null(m46_ce_derive(&ce, &end_user, block, &rule));
	assert_true(m46_prefix6_equal(&ce.prefix, &address));
	assert_int_equal(ce.block.addr, inet_addr("192.0.2.18"));
	assert_int_equal(ce.share.ports.psid, 0x34);
	assert_int_equal(m46_portset_ranges(ce.share.ports), 63);
	assert_int_equal(m46_portset_range_len(ce.share.ports), 4);
	assert_int_equal(m46_portset_range(ce.share.ports, 0), 1232);
	assert_int_equal(m46_portset_range(ce.share.ports, 1), 2256);
	assert_int_equal(m46_portset_range(ce.share.ports, 62), 64720);
}

/* Returns false if the checks refuse it. The block is inside 64.0.0.0/3. */
static bool draw_rule(struct gen *gen, struct m46_prefix4 *block, struct m46_target *rule)
{
	struct m46_prefix6 any = { { htonl(0x3fff0000 | below(gen, 65536)), draw(gen), draw(gen),
				     draw(gen) } };
	struct m46_share_args args = { below(gen, 49), below(gen, 9), M46_ABSENT, M46_ABSENT,
				       below(gen, 2) };

	*block = (struct m46_prefix4){ .len = 3 + below(gen, 30) };
	block->addr = htonl((64U << 24 | draw(gen) >> 3) & m46_mask4(block->len));
	if (one_in(gen, 10)) {
		args.ea_len = 32 - block->len;
		args.psid_len = below(gen, 9);
		args.psid = below(gen, 1U << args.psid_len);
	}
	*rule = (struct m46_target){ m46_prefix6_trim(&any, 16 + below(gen, 97)), M46_KIND_MAP,
				     one_in(gen, 2) ? M46_MODE_ENCAP : M46_MODE_TRANSLATE };
	return !m46_share_make(&rule->share, block->len, &args) && !m46_check_target(block, rule);
}

/* The relay sends to the address that the CE works out for itself, and takes the answer. */
static void there_and_back(const struct m46_view *view, const struct m46_target *rule,
			   struct m46_prefix4 block, const struct m46_crossing *x)
{
	struct m46_crossing back = { .src6 = x->dst6,
				     .dst6 = x->src6,
				     .near = x->near,
				     .ports = { x->ports.dst, x->ports.src },
				     .encap = x->encap,
				     .far = m46_mapping_lookup(view, x->dst6) };
	struct m46_prefix6 address = { .len = 128 }, end_user;
	struct m46_ce ce;

	m46_u128_store(address.addr, x->dst6);
	end_user = m46_prefix6_trim(&address, rule->prefix.len + rule->share.ea_len);
	assert_null(m46_ce_derive(&ce, &end_user, block, rule));
	assert_true(m46_prefix6_covers(&ce.prefix, &address));
	assert_int_equal(ntohl(ce.block.addr), x->dst4 & m46_mask4(ce.block.len));
	assert_true(m46_portset_has(ce.share.ports, x->ports.dst));
	if (x->encap) {
		back.src4 = x->dst4;
		back.dst4 = x->src4;
	}
	assert_int_equal(m46_softwire_egress(view, &back), M46_OK);
	assert_int_equal(back.src4, x->dst4);
	assert_int_equal(back.dst4, x->src4);
	if (!ce.share.ports.len)
		return;
	back.ports.src ^= m46_portset_range_len(ce.share.ports);
	assert_int_equal(m46_softwire_egress(view, &back), M46_DROP_SPOOFED_PORT);
}

static void the_directions_are_inverses(void **state)
{
	const struct m46_target dmr = { prefix6(DMR), M46_KIND_PREFIX };
	const struct m46_prefix4 servers = { inet_addr("198.51.100.0"), 24 };
	struct gen gen = { .state = 7597 };
	static struct host host;
	struct m46_table *table = &host.table;
	__u32 crossed = 0;

	host_open(&host);
	assert_true(m46_own_add(table, &dmr) > 0);
	assert_int_equal(m46_table_set_br(table, prefix6("2001:db8:ffff::1").addr), 0);
	assert_int_equal(m46_trie_insert(table, table->view.state->root, servers, M46_LEAF_LOCAL),
			 0);
	for (int i = 0; i < RULES; i++) {
		struct m46_crossing x = { .src4 = ntohl(servers.addr) + 1,
					  .ports = { 80, below(&gen, 65536) } };
		struct m46_prefix4 block;
		struct m46_target rule;
		enum m46_reason why;
		int index;

		if (!draw_rule(&gen, &block, &rule))
			continue;
		index = m46_mapping_get(table, &rule, block);
		assert_true(index > 0);
		x.dst4 = ntohl(block.addr) | (draw(&gen) & ~m46_mask4(block.len));
		why = m46_softwire_ingress(&table->view,
					   m46_rule_value(&rule, index, M46_OWNER_FILE), &x);
		if (why)
			assert_int_equal(why, M46_DROP_PORT_UNASSIGNED);
		else
			there_and_back(&table->view, &rule, block, &x);
		crossed += !why;
		m46_mapping_put(table, index);
	}
	assert_true(crossed > RULES / 4);
	host_close(&host);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(port_sets_share_out_the_ports),
		cmocka_unit_test(the_first_example),
		cmocka_unit_test(the_directions_are_inverses),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
