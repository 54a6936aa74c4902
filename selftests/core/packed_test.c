// SPDX-License-Identifier: GPL-2.0-or-later
/* The fast path's packed copy of the trie gives the trie's answers, packed or not yet. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "selftests/core/host.h"
#include "tools/4map6d/fib/packer.h"

#define TOPS 64 /* the /16s in use, from 10.0.0.0 on */

static struct host host;
static __u32 root[M46_ROOT_SLOTS];
static struct m46_packer packer = { .table = &host.table, .root = root };

/* The later /16s get more different values, so that every order of node is needed. */
static void change(unsigned int *seed, __u32 least_len)
{
	__u32 top = rand_r(seed) % TOPS, len = least_len + rand_r(seed) % 3;
	__u32 addr = (10U << 24 | top << 16 | rand_r(seed) % 65536) & m46_mask4(len);
	struct m46_prefix4 block = { .addr = m46_htonl(addr), .len = len };

	if (len > 16 && len < 24)
		block.len = top < TOPS / 2 ? 24 : len;
	if (len > 24 && top % 8 != 7)
		return;
	m46_packer_forget(&packer, block);
	assert_int_equal(m46_trie_insert(&host.table, host.table.view.state->root, block,
					 1 + rand_r(seed) % (1 + top / 2)),
			 0);
}

static void compare(unsigned int *seed)
{
	for (__u32 slot = 0; slot < (TOPS + 1) * 256; slot++) {
		__u32 addr = 10U << 24 | slot << 8 | rand_r(seed) % 256;

		assert_int_equal(m46_packed_lookup(&host.table.view, root, addr),
				 m46_rule_lookup(&host.table.view, addr));
	}
}

static void agrees_with_the_trie_through_changes(void **state)
{
	static const __u32 lens[] = { 22, 22, 22, 22, 22, 22, 25, 14 };
	unsigned int seed = 46, orders = 0;
	__u32 chunks = 0;

	host_open(&host);
	for (int round = 0; round < 800; round++) {
		for (int i = 0; i < 100; i++)
			change(&seed, lens[rand_r(&seed) % ARRAY_SIZE(lens)]);
		m46_packer_run(&packer, TOPS / 4);
		if (round % 16 == 0)
			compare(&seed);
		assert_false(m46_packer_run(&packer, M46_ROOT_SLOTS));
		if (round % 16 == 0)
			compare(&seed);
		for (__u32 top = 10 << 8; top < (10 << 8) + TOPS; top++)
			orders |= (root[top] >> 31) << (root[top] >> M46_ORDER_SHIFT & 7);
		if (round == 400)
			chunks = host.table.chunks.used;
	}
	assert_int_equal(orders, (2U << M46_ORDER_PLAIN) - 1);
	assert_true(host.grace_periods > 0);
	assert_true(host.table.chunks.used < chunks * 3 / 2); /* nodes are used again */
	host_close(&host);
}

int main(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(
		agrees_with_the_trie_through_changes) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
