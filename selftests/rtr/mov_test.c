// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Two caches' sets and MOV, against RFC 6811 done by a linear search. This file stands
 * in for the RIB, and its routes change state only when they are revalidated.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "core/pmap.h"
#include "core/table/rule.h"
#include "tools/4map6d/rpki/mov.h"
#include "tools/4map6d/rpki/rpki.h"
#include "tools/4map6d/rpki/set.h"

#define TUPLES 24
#define ROUTES 200

static struct tuple {
	struct m46_prefix6 mapping_prefix;
	struct m46_prefix4 blocks[3];
	size_t count;
	bool live[2];
} tuples[TUPLES];

static struct route {
	struct m46_prefix6 mapping_prefix;
	struct m46_prefix4 block;
	enum m46_mov state;
} routes[ROUTES];

static struct m46_set sets[2] = { { .source = 0 }, { .source = 1 } };
static unsigned int revalidations;

static struct route filter;
static bool filtering;

static bool in_use(const struct tuple *t)
{
	return (t->live[0] && !sets[0].standby) || (t->live[1] && !sets[1].standby);
}

static enum m46_mov naive_check(const struct route *route)
{
	enum m46_mov state = M46_MOV_NOT_FOUND;

	for (const struct tuple *t = tuples; t < tuples + TUPLES; t++) {
		for (size_t i = 0; i < t->count && in_use(t); i++) {
			if (!m46_prefix4_covers(t->blocks[i], route->block) ||
			    (filtering && m46_prefix4_covers(filter.block, t->blocks[i]) &&
			     m46_prefix6_equal(&filter.mapping_prefix, &t->mapping_prefix)))
				continue;
			if (m46_prefix6_equal(&t->mapping_prefix, &route->mapping_prefix))
				return M46_MOV_VALID;
			state = M46_MOV_INVALID;
		}
	}
	return state;
}

static void revalidate(struct m46_prefix4 block)
{
	revalidations++;
	for (struct route *r = routes; r < routes + ROUTES; r++) {
		if (!m46_prefix4_covers(block, r->block))
			continue;
		r->state = m46_mov_check(r->block, &r->mapping_prefix);
		assert_int_equal(r->state, naive_check(r));
	}
}

static void roas_changed(void)
{
	fail_msg("no ROA has changed");
}

static struct m46_prefix4 random_block(void)
{
	uint32_t len = random() % 33, addr = random() % 4 ? random() * 2 & 0x8101c001 : ~0U;

	return (struct m46_prefix4){ .addr = m46_htonl(addr & m46_mask4(len)), .len = len };
}

static struct m46_prefix6 mapping(uint32_t number, uint8_t len)
{
	return (struct m46_prefix6){ .addr = { m46_htonl(0x20010db8), m46_htonl(number) },
				     .len = len };
}

static struct m46_prefix6 random_mapping(void)
{
	return mapping(random() % 2, random() % 2 ? 64 : 96);
}

static void invent(void)
{
	for (size_t i = 0; i < TUPLES; i++) {
		struct tuple *t = &tuples[i];

		/* The host block makes each tuple unique. */
		*t = (struct tuple){ .mapping_prefix = random_mapping() };
		t->blocks[0] = (struct m46_prefix4){ .addr = m46_htonl(0x0a000000 + i), .len = 32 };
		t->blocks[1] = random_block();
		t->blocks[2] = random_block();
		t->count = m46_moa_canonicalize(t->blocks, 3);
	}
	for (struct route *r = routes; r < routes + ROUTES; r++)
		*r = (struct route){ random_mapping(), random_block(), M46_MOV_NOT_FOUND };
}

static void random_response(int cache)
{
	struct m46_set *set = &sets[cache];
	bool wanted[TUPLES], restart = random() % 4 == 0;
	union m46_record_room room;

	if (restart)
		m46_set_restart(set);
	for (size_t i = 0; i < TUPLES; i++)
		wanted[i] = !restart && tuples[i].live[cache];
	for (long n = random() % 12; n; n--) {
		const struct tuple *t = &tuples[random() % TUPLES];
		const struct m46_record *moa =
			m46_moa_pack(&room, &t->mapping_prefix, t->blocks, t->count);
		bool announce = random() % 2, *has = &wanted[t - tuples];

		if (announce)
			assert_int_equal(m46_set_announce(set, moa), *has ? -EEXIST : 0);
		else
			assert_int_equal(m46_set_withdraw(set, moa), *has ? 0 : -ENOENT);
		*has = announce;
	}
	if (random() % 4 == 0) {
		m46_set_abort(set);
		return;
	}
	for (size_t i = 0; i < TUPLES; i++)
		tuples[i].live[cache] = wanted[i];
	assert_int_equal(m46_set_commit(set), 0);
}

static void toggle_filter(void)
{
	filtering = !filtering;
	if (!filtering) {
		m46_mov_unfilter(filter.block, &filter.mapping_prefix);
		return;
	}
	filter = (struct route){ mapping(random() % 2, 96), { .len = random() % 3 } };
	assert_int_equal(m46_mov_filter(filter.block, &filter.mapping_prefix), 0);
}

static void agrees_with_the_naive_model(void **state)
{
	unsigned int seen[M46_MOV_INVALID + 1] = { 0 };

	srandom(6811);
	for (int world = 0; world < 20; world++) {
		invent();
		for (int step = 0; step < 60; step++) {
			random_response(step % 2);
			if (step % 5 == 0)
				toggle_filter();
			assert_int_equal(m46_set_standby(&sets[random() % 2], random() % 4 == 0),
					 0);
			m46_sets_publish();
			for (const struct route *r = routes; r < routes + ROUTES; r++) {
				assert_int_equal(r->state, naive_check(r));
				seen[r->state]++;
			}
		}
		for (int cache = 0; cache < 2; cache++) {
			for (size_t i = 0; i < TUPLES; i++)
				tuples[i].live[cache] = false;
			m46_set_clear(&sets[cache]);
			m46_sets_publish();
		}
		assert_int_equal(m46_mov_pairs(), 0);
	}
	assert_true(seen[M46_MOV_VALID] && seen[M46_MOV_INVALID] && seen[M46_MOV_NOT_FOUND]);
}

/* It covers none of the routes, which begin with 0, 1, 128, 129 or 255. */
static int announce(uint32_t number)
{
	struct m46_prefix4 block = { .addr = m46_htonl(0x0a000000), .len = 8 };
	struct m46_prefix6 prefix = mapping(number, 96);
	union m46_record_room room;

	return m46_set_announce(sets, m46_moa_pack(&room, &prefix, &block, 1));
}

static void equal_data_revalidates_nothing(void **state)
{
	revalidations = 0;
	for (int round = 0; round < 2; round++) {
		m46_set_restart(sets);
		assert_int_equal(announce(1), 0);
		assert_int_equal(m46_set_commit(sets), 0);
		m46_sets_publish();
		assert_int_equal(revalidations, 1);
	}
	m46_set_clear(sets);
}

static void a_block_past_its_limit_keeps_the_rest_for_later(void **state)
{
	for (uint32_t i = 0; i <= M46_MOV_MAX_MAPPINGS + 1; i++)
		assert_int_equal(announce(i), 0);
	assert_int_equal(m46_set_commit(sets), 0);
	assert_int_equal(m46_mov_pairs(), M46_MOV_MAX_MAPPINGS);
	m46_set_restart(sets);
	assert_int_equal(announce(0), 0);
	assert_int_equal(announce(M46_MOV_MAX_MAPPINGS + 1), 0);
	assert_int_equal(m46_set_commit(sets), 0);
	assert_int_equal(m46_mov_pairs(), 2);
	m46_set_clear(sets);
	assert_int_equal(m46_mov_pairs(), 0);
}

int main(void)
{
	static const struct m46_rpki_listener listener = { revalidate, roas_changed };
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(agrees_with_the_naive_model),
		cmocka_unit_test(equal_data_revalidates_nothing),
		cmocka_unit_test(a_block_past_its_limit_keeps_the_rest_for_later),
	};

	m46_rpki_listener = &listener;
	return cmocka_run_group_tests(tests, NULL, NULL);
}
