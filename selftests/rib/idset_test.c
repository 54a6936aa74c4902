// SPDX-License-Identifier: GPL-2.0-or-later
/* Sets of ids against an array of flags, and the hash table as it grows and shrinks. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "tools/4map6d/base/hashset.h"
#include "tools/4map6d/base/idset.h"

#define IDS 300000
#define NODES 5000

static bool flags[IDS];
static struct m46_idset set;
static uint64_t seed = 46;

static uint32_t draw(uint32_t below)
{
	seed = seed * 6364136223846793005ULL + 1442695040888963407ULL;
	return (seed >> 32) % below;
}

static void check_and_empty(void)
{
	uint32_t count = 0, next = 0;

	for (uint32_t id = 0; id < IDS; id++) {
		if (!flags[id])
			continue;
		assert_true(m46_idset_next(&set, &next));
		assert_int_equal(next++, id);
		count++;
	}
	assert_false(m46_idset_next(&set, &next));
	assert_int_equal(set.count, count);
	for (next = 0; m46_idset_next(&set, &next);) {
		assert_true(m46_idset_del(&set, next));
		flags[next] = false;
	}
	assert_null(set.pages);
}

static void churn(uint32_t steps, uint32_t from, uint32_t span)
{
	while (steps--) {
		uint32_t id = from + draw(span);
		bool add = draw(3);

		assert_int_equal(m46_idset_has(&set, id), flags[id]);
		if (add)
			assert_int_equal(m46_idset_add(&set, id), 0);
		else
			assert_int_equal(m46_idset_del(&set, id), flags[id]);
		flags[id] = add;
	}
}

static void sparse_and_dense_sets(void **state)
{
	for (uint32_t steps = 1; steps < 100000; steps *= 7) {
		churn(steps, 0, IDS);
		churn(steps, 2 * 65536 - 1000, 2000);
		check_and_empty();
	}
}

static void filling(void **state)
{
	static const uint32_t ends[] = { 0, 1, 65535, 65536, 65537, 200000 };

	for (size_t i = 0; i < sizeof(ends) / sizeof(*ends); i++) {
		churn(2000, 60000, 80000);
		assert_int_equal(m46_idset_fill(&set, ends[i]), 0);
		for (uint32_t id = 0; id < ends[i]; id++)
			flags[id] = true;
		check_and_empty();
	}
}

static bool holds(const struct m46_hashset *table, const struct m46_hashset_node *wanted)
{
	m46_hashset_for_each(node, table, wanted->hash)
		if (node == wanted)
			return true;
	return false;
}

static void a_hash_table_loses_nothing_as_it_grows(void **state)
{
	static struct m46_hashset_node nodes[NODES];
	struct m46_hashset table = {};

	for (uint32_t i = 0; i < NODES; i++) {
		nodes[i].hash = draw(UINT32_MAX);
		assert_int_equal(m46_hashset_add(&table, &nodes[i]), 0);
		assert_true(holds(&table, &nodes[draw(i + 1)]));
	}
	for (uint32_t i = 0; i < NODES; i++) {
		assert_true(holds(&table, &nodes[i]));
		m46_hashset_del(&table, &nodes[i]);
		assert_false(holds(&table, &nodes[i]));
	}
	assert_null(table.buckets);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sparse_and_dense_sets),
		cmocka_unit_test(filling),
		cmocka_unit_test(a_hash_table_loses_nothing_as_it_grows),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
