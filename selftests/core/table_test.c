// SPDX-License-Identifier: GPL-2.0-or-later
/* The trie, the prefix map and the mapping table, against linear searches. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "core/pmap.h"
#include "selftests/core/host.h"
#include "tools/lib/alloc.h"

#define NAIVE_MAX 1500

static struct host host;
static struct m46_pmap store = { .resize = m46_resize };
static struct naive {
	__u32 addr, len, value;
} naive[NAIVE_MAX];
static size_t naive_count;
static __u64 seed;

static __u32 draw(void)
{
	seed = seed * 6364136223846793005ULL + 1442695040888963407ULL;
	return seed >> 32;
}

static int set_up(void **state)
{
	host_open(&host);
	naive_count = 0;
	seed = 46;
	return 0;
}

static int tear_down(void **state)
{
	m46_pmap_clear(&store);
	host_close(&host);
	return 0;
}

static struct m46_prefix4 block_of(__u32 addr, __u32 len)
{
	return (struct m46_prefix4){ .addr = m46_htonl(addr), .len = len };
}

static int add(__u32 addr, __u32 len, __u32 value)
{
	int err = m46_trie_insert(&host.table, host.table.view.state->root, block_of(addr, len),
				  value);

	if (!err)
		m46_pmap_add(&store, block_of(addr, len))->value = value;
	return err;
}

static void del(__u32 addr, __u32 len)
{
	const struct m46_pmap_entry *cover = m46_pmap_cover(&store, addr, len);

	m46_trie_remove(&host.table, host.table.view.state->root, block_of(addr, len),
			cover ? m46_leaf(cover->len, cover->value) : 0);
	m46_pmap_del(&store, m46_pmap_find(&store, block_of(addr, len)));
}

static void compare_at(__u32 addr)
{
	const struct naive *best = NULL;

	for (const struct naive *rule = naive; rule < naive + naive_count; rule++)
		if ((__u64)(addr ^ rule->addr) >> (32 - rule->len) == 0 &&
		    (!best || rule->len > best->len))
			best = rule;
	assert_int_equal(m46_rule_lookup(&host.table.view, addr),
			 best ? m46_leaf(best->len, best->value) : 0);
}

/* Few bits vary, so that prefixes nest and collide; half lie at the top of the address space. */
static __u32 clustered(void)
{
	return (draw() & 0x8103c1c3) ^ (draw() & 1 ? ~0U : 0);
}

static struct naive change_one(bool adding)
{
	struct naive rule = { .len = draw() % 33, .value = 1 + draw() % 1000 };
	size_t at;

	if (!adding) {
		at = draw() % naive_count;
		rule = naive[at];
		naive[at] = naive[--naive_count];
		del(rule.addr, rule.len);
		return rule;
	}
	rule.addr = rule.len ? clustered() >> (32 - rule.len) << (32 - rule.len) : 0;
	for (at = 0; at < naive_count; at++)
		if (naive[at].addr == rule.addr && naive[at].len == rule.len)
			break;
	naive[at] = rule;
	naive_count += at == naive_count;
	assert_int_equal(add(rule.addr, rule.len, rule.value), 0);
	return rule;
}

static void compare_order(void)
{
	const struct m46_pmap_entry *entry = m46_pmap_seek(&store, 0, 0), *next;
	size_t count = 0;

	for (; entry; entry = next, count++) {
		next = m46_pmap_seek(&store, entry->addr, entry->len + 1);
		assert_true(!next || next->addr > entry->addr ||
			    (next->addr == entry->addr && next->len > entry->len));
	}
	assert_int_equal(count, naive_count);
}

static void random_changes_agree_with_a_naive_table(void **state)
{
	for (int step = 0; step < 12000 || naive_count; step++) {
		/* It swells and shrinks twice, and then drains. */
		bool swelling = step < 12000 && draw() % 10 < (step / 3000 % 2 ? 3 : 8);
		struct naive rule =
			change_one(!naive_count || (swelling && naive_count < NAIVE_MAX));
		__u32 last = rule.addr | (__u32)((1ULL << (32 - rule.len)) - 1);

		compare_at(rule.addr);
		compare_at(rule.addr - 1);
		compare_at(last);
		compare_at(last + 1);
		compare_at(clustered());
		for (int i = 0; step % 500 == 0 && i < 2000; i++)
			compare_at(i % 4 ? clustered() : draw());
		if (step % 500 == 0)
			compare_order();
	}
	assert_int_equal(host.table.chunks.used, 0);
	assert_int_equal(store.count, 0);
}

static void a_full_table_refuses_and_keeps_the_rest(void **state)
{
	__u32 count = 0, used;

	m46_table_configure(&host.table, M46_SET_TABLE_SIZE,
			    &(union m46_setting_value){ .number = 4 });
	assert_int_equal(add(0xff000000, 24, 7),
			 0); /* so that one chunk, of the two needed, is left */
	while (!add(count << 16 | 1, 32, count + 1))
		count++;
	used = host.table.chunks.used;
	assert_in_range(count, 2000, 2048);
	assert_int_equal(add(count << 16 | 1, 32, 1), -ENOSPC);
	assert_int_equal(host.table.chunks.used, used);
	assert_int_equal(host.table.view.state->root[count], 0);
	for (__u32 i = 0; i < count; i++)
		assert_int_equal(m46_rule_lookup(&host.table.view, i << 16 | 1),
				 m46_leaf(32, i + 1));
	assert_int_equal(add(1, 32, 99), 0);
	del(1, 32);
	assert_int_equal(add(count << 16 | 1, 32, 1), 0);
}

static void a_freed_chunk_waits_for_a_grace_period(void **state)
{
	__u32 *root = host.table.view.state->root, first, rounds = 0;

	assert_int_equal(add(0x0a000100, 24, 1), 0);
	first = root[0x0a00];
	do {
		del(0x0a000100, 24);
		assert_int_equal(add(0x0a000100, 24, 1), 0);
		rounds++;
	} while (root[0x0a00] != first);
	assert_int_equal(host.grace_periods, 1);
	assert_in_range(rounds, 1000, 2100);
}

static int note_block(struct m46_prefix4 block, __u32 leaf, void *seen)
{
	m46_pmap_add(seen, block)->value = leaf;
	return 0;
}

static void a_walk_finds_what_shows(void **state)
{
	struct m46_pmap seen = { .resize = m46_resize };

	while (naive_count < 500)
		change_one(true);
	m46_trie_walk(&host.table.view, host.table.view.state->root, note_block, &seen);
	for (int i = 0; i < 20000; i++) {
		__u32 addr = clustered();
		const struct m46_pmap_entry *entry = m46_pmap_cover(&seen, addr, 33);

		assert_int_equal(entry ? entry->value : 0, m46_rule_lookup(&host.table.view, addr));
	}
	m46_pmap_clear(&seen);
}

/* Nested EAMs of 60 lengths, more than the short list of lengths holds. */
static void the_longest_mapping_wins(void **state)
{
	struct m46_prefix6 full = { .addr = { m46_htonl(0x20010db8), ~0U, ~0U, ~0U }, .len = 128 };
	struct m46_u128 addr = m46_u128_load(full.addr);
	int indexes[129];

	for (__u32 len = 69; len <= 128; len++) {
		struct m46_target eam = { .prefix = m46_prefix6_trim(&full, len),
					  .kind = M46_KIND_EAM };

		indexes[len] = m46_mapping_get(&host.table, &eam, block_of(len, 32));
		assert_int_equal(m46_mapping_get(&host.table, &eam, block_of(0, 32)), -EEXIST);
	}
	for (__u32 len = 69; len <= 128; len++)
		assert_int_equal(m46_mapping_search(&host.table.view, m46_u128_trim(addr, len)),
				 indexes[len]);
	for (__u32 len = 128; len >= 69; len--) {
		assert_int_equal(m46_mapping_search(&host.table.view, addr), indexes[len]);
		m46_mapping_put(&host.table, indexes[len]);
	}
	assert_int_equal(m46_mapping_search(&host.table.view, addr), 0);
	assert_int_equal(host.table.view.state->eams, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(random_changes_agree_with_a_naive_table, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(a_full_table_refuses_and_keeps_the_rest, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(a_freed_chunk_waits_for_a_grace_period, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(a_walk_finds_what_shows, set_up, tear_down),
		cmocka_unit_test_setup_teardown(the_longest_mapping_wins, set_up, tear_down),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
