// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The RIB alone, under random announcements, withdrawals, restarts, MOA changes and lost routes.
 * After each few it must agree with model.h. M46_SEED runs another plan.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>
#include <event2/event.h>

#include "selftests/rib/world.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/base/request.h"

#define ROUNDS 2500

static uint64_t seed;
static unsigned int metrics_alive;

static uint32_t draw(uint32_t below)
{
	seed = seed * 6364136223846793005ULL + 1442695040888963407ULL;
	return (seed >> 32) % below;
}

static void release(struct m46_metrics *metrics)
{
	metrics_alive--;
	free(metrics);
}

static struct m46_addr next_hop(const struct m46_metrics *metrics)
{
	return (struct m46_addr){ 4, { 192, 0, 2, metrics->origin_as } };
}

static const struct m46_metrics_ops metrics_ops = { .release = release, .next_hop = next_hop };

/* Few values for each, so that every step of the decision gets its ties. */
static struct m46_metrics *draw_metrics(int peer)
{
	struct m46_metrics *metrics = malloc(sizeof(*metrics));

	assert_non_null(metrics);
	*metrics = (struct m46_metrics){ .origin_as = peer };
	metrics->local_pref = draw(6) ? 100 : 200;
	metrics->as_path_len = 1 + !draw(4);
	metrics->relayed_len = !draw(8);
	metrics->origin = !draw(6);
	metrics->neighbour_as = 65001 + draw(2);
	metrics->med = draw(3);
	metrics->originator_id = draw(2) * draw(4);
	metrics->cluster_len = draw(2);
	metrics_alive++;
	return metrics;
}

static void set_setting(enum m46_setting setting, uint32_t number)
{
	union m46_setting_value values[__M46_SET_COUNT];

	memcpy(values, m46_setting_values(), sizeof(values));
	values[setting].number = number;
	assert_int_equal(m46_settings_change(&(struct m46_req){}, values), 0);
}

static void announce(void)
{
	int block = (int)draw(BLOCKS), source = (int)draw(draw(16) ? PEERS : SOURCES);
	int target = source == KERNEL ? LOCAL : (int)draw(TARGETS);
	struct model_path *path = model_path(block, source, target);
	struct m46_metrics *metrics = path->present ? path->metrics : NULL;

	if (source < PEERS && (!metrics || draw(4)))
		metrics = draw_metrics(source);
	if (source == STATIC)
		memset(model_path(block, source, 0), 0, TARGETS * sizeof(*path));
	*path = (struct model_path){ true, false, source, target, metrics };
	assert_int_equal(m46_rib_update(&model.sources[source], model.blocks[block],
					&model.targets[target], 0, metrics),
			 0);
}

static void withdraw(void)
{
	int block = (int)draw(BLOCKS), source = (int)draw(SOURCES), target = (int)draw(TARGETS);
	bool all = source >= PEERS || !draw(4), any = false;
	int err;

	model_for_each(path, block) {
		if (path->present && path->source == source && (all || path->target == target)) {
			path->present = false;
			any = true;
		}
	}
	err = m46_rib_withdraw(&model.sources[source], model.blocks[block],
			       all ? NULL : &model.targets[target].prefix);
	/* It may also find a path that a flush has yet to remove. */
	assert_true(!err || (!any && err == -ENOENT));
}

static void end_session(void)
{
	enum {
		FLUSH,
		MARK,
		SWEEP
	} what = draw(3);
	int peer = (int)draw(PEERS);

	for (int block = 0; block < BLOCKS; block++) {
		model_for_each(path, block) {
			if (path->source != peer)
				continue;
			path->present &= what == MARK || (what == SWEEP && !path->stale);
			path->stale |= what == MARK;
		}
	}
	if (what == FLUSH)
		m46_rib_flush(&model.sources[peer]);
	else if (what == MARK)
		m46_rib_mark_stale(&model.sources[peer]);
	else
		m46_rib_sweep(&model.sources[peer]);
}

static void change_moa(void)
{
	struct model_moa *moa = &model.moas[draw(MOAS)];

	if (!moa->present) {
		moa->block = (int)draw(BLOCKS);
		moa->target = (int)draw(REMOTES);
	}
	moa->present = !moa->present;
	m46_rib_revalidate(model.blocks[moa->block]);
}

static void change_route(void)
{
	uint32_t target = draw(REMOTES), peer = draw(PEERS);

	if (draw(2))
		model.routed[target] = draw(3);
	else
		model.peer_oif[peer] = draw(3);
	m46_rib_reach_changed(&model.targets[target].prefix, model.routed[target]);
	m46_rib_next_hops_changed();
}

static void change_policy(void)
{
	static const enum m46_mov_policy policies[] = { M46_MOV_OFF, M46_MOV_VALID_ONLY,
							M46_MOV_REJECT_INVALID,
							M46_MOV_REJECT_INVALID };

	model.policy = policies[draw(ARRAY_SIZE(policies))];
	set_setting(M46_SET_MOV, model.policy);
	m46_rib_revalidate((struct m46_prefix4){});
}

static void step(void)
{
	uint32_t what = draw(100);

	if (what < 55)
		announce();
	else if (what < 80)
		withdraw();
	else if (what < 88)
		change_moa();
	else if (what < 96)
		change_route();
	else if (what < 99)
		end_session();
	else
		change_policy();
}

/* Lets the sliced jobs finish. */
static void settle(void)
{
	assert_int_equal(event_base_dispatch(m46_loop), 1);
	if (world.retry_wanted)
		m46_rib_retry();
	world.retry_wanted = false;
	assert_int_equal(event_base_dispatch(m46_loop), 1);
}

/* Returns a digest of all that a sink must hear about. */
static uint64_t check_paths(int block, uint32_t *usable_by_target)
{
	static const struct m46_block none;
	const struct m46_block *found = m46_rib_find(model.blocks[block]) ?: &none;
	unsigned int count = 0;
	uint64_t digest = 0;

	m46_path_for_each(real, found) {
		int source = (int)(m46_path_source(real) - model.sources);
		int target = target_index(&real->egress->target.prefix);
		const struct model_path *path = model_path(block, source, target);

		assert_true(path->present);
		assert_ptr_equal(real->metrics, path->metrics);
		assert_int_equal(real->stale, path->stale);
		assert_int_equal(real->mov, model_mov(block, path));
		assert_int_equal(real->usable, model_usable(block, path));
		assert_true(m46_idset_has(&real->egress->blocks, m46_block_id(found)));
		assert_true(m46_idset_has(&m46_path_source(real)->blocks, m46_block_id(found)));
		usable_by_target[target] += real->usable;
		digest += m46_hash((uintptr_t)real->metrics,
				   source << 16 | target << 8 | real->mov << 1 | real->usable);
		count++;
	}
	model_for_each(path, block)
		count -= path->present;
	assert_int_equal(count, 0);
	return digest;
}

/* Returns whether the block should have a rule. */
static bool check_rule(int block, bool may_lack_room)
{
	const struct model_path *best = model_best(block);
	const struct m46_path *first;
	uint32_t value = world.values[block];

	assert_int_equal(m46_rib_value(model.blocks[block]), value);
	if (!best) {
		assert_int_equal(value, 0);
		return false;
	}
	first = m46_block_paths(m46_rib_find(model.blocks[block]));
	assert_ptr_equal(m46_path_source(first), &model.sources[best->source]);
	assert_int_equal(target_index(&first->egress->target.prefix), best->target);
	if (!value && may_lack_room)
		return true;
	assert_int_equal(!!(value & M46_LEAF_LOCAL), best->target == LOCAL);
	assert_int_equal(m46_leaf_mapping(value), best->target == LOCAL ? 0 : best->target + 1);
	assert_int_equal(world.oifs[block],
			 best->target == LOCAL && best->metrics ? model.peer_oif[best->source] : 0);
	return true;
}

static void check(uint32_t max_rules)
{
	static uint64_t digests[BLOCKS];
	uint32_t usable_by_target[TARGETS] = {}, wanted = 0, installed = 0;

	for (int block = 0; block < BLOCKS; block++) {
		uint64_t digest = check_paths(block, usable_by_target);

		assert_true(digest == digests[block] || world.told[block]);
		digests[block] = digest;
		world.told[block] = false;
		wanted += check_rule(block, max_rules < BLOCKS);
		installed += !!world.values[block];
	}
	assert_int_equal(installed, m46_min(wanted, max_rules));
	/* Traffic may come back by any usable path, so each keeps its egress a known source. */
	for (int target = 0; target < REMOTES; target++)
		assert_int_equal(world.holds[target], !!usable_by_target[target]);
}

static void run(uint32_t max_rules)
{
	set_setting(M46_SET_MAX_RULES, max_rules);
	for (int round = 0; round < ROUNDS; round++) {
		for (uint32_t steps = 1 + draw(6); steps; steps--)
			step();
		settle();
		check(max_rules);
	}
	for (int source = 0; source < SOURCES; source++)
		m46_rib_flush(&model.sources[source]);
	memset(model.paths, 0, sizeof(model.paths));
	settle();
	check(max_rules);
	assert_int_equal(metrics_alive, 0);
	for (int source = 0; source < SOURCES; source++)
		assert_int_equal(model.sources[source].blocks.count, 0);
	for (int target = 0; target < REMOTES; target++)
		assert_int_equal(world.tracked[target], 0);
}

static void agrees_with_the_model(void **state)
{
	run(BLOCKS);
}

static void fills_a_table_that_is_too_small(void **state)
{
	run(BLOCKS * 2 / 3);
}

/* Each block is a half of an earlier one, or a part further down, so most have covers. */
static void make_blocks(void)
{
	for (int i = 1; i < BLOCKS; i++) {
		struct m46_prefix4 *block = &model.blocks[i];

		do {
			*block = model.blocks[draw(i)];
			block->addr |= m46_htonl(draw(UINT32_MAX) & ~m46_mask4(block->len));
			block->len = m46_min(block->len + 1 + 7 * (i % 3), 32);
			block->addr &= m46_htonl(m46_mask4(block->len));
		} while (block_index(*block) != i);
	}
}

static int set_up(void **state)
{
	seed = strtoull(getenv("M46_SEED") ?: "46", NULL, 0);
	print_message("M46_SEED=%llu\n", (unsigned long long)seed);
	make_blocks();
	for (int i = 0; i < PEERS; i++)
		model.sources[i] = (struct m46_source){ M46_ORIGIN_BGP,
							{ 4, { 10, 0, 0, i } },
							1 + i * 3 % 4,
							i % 2,
							.ops = &metrics_ops };
	model.sources[STATIC].origin = M46_ORIGIN_STATIC;
	model.sources[KERNEL].origin = M46_ORIGIN_KERNEL;
	for (int i = 0; i < REMOTES; i++)
		model.targets[i] =
			(struct m46_target){ .prefix = { { m46_htonl(0x20010db8), m46_htonl(i) },
							 96 },
					     .kind = M46_KIND_PREFIX };
	model.targets[LOCAL] = (struct m46_target){ .kind = M46_KIND_LOCAL, .local = true };
	model.policy = m46_setting(M46_SET_MOV);
	world_connect();
	m46_loop = event_base_new();
	m46_jobs_start();
	return !m46_loop;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(agrees_with_the_model),
		cmocka_unit_test(fills_a_table_that_is_too_small),
	};

	return cmocka_run_group_tests(tests, set_up, NULL);
}
