/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The FIB, the routes and the MOAs that the RIB sees in this test, and what it tells them. */
#ifndef M46_SELFTESTS_RIB_WORLD_H
#define M46_SELFTESTS_RIB_WORLD_H

#include "core/table/table.h"
#include "selftests/rib/model.h"

static struct {
	uint32_t values[BLOCKS]; /* the FIB's rules */
	uint32_t oifs[BLOCKS];	 /* and their gateways */
	int holds[REMOTES];	 /* a target's mapping is its index plus one */
	int tracked[REMOTES];
	bool told[BLOCKS]; /* a sink has heard of it */
	bool retry_wanted;
} world;

static int block_index(struct m46_prefix4 block)
{
	for (int i = 0; i < BLOCKS; i++)
		if (model.blocks[i].addr == block.addr && model.blocks[i].len == block.len)
			return i;
	fail_msg("the RIB has made up a block");
	return 0;
}

static int target_index(const struct m46_prefix6 *prefix)
{
	for (int i = 0; i < TARGETS; i++)
		if (m46_prefix6_equal(&model.targets[i].prefix, prefix))
			return i;
	fail_msg("the RIB has made up a mapping prefix");
	return 0;
}

static bool fib_running(void)
{
	return true;
}

static int fib_hold(const struct m46_target *target, struct m46_prefix4 block)
{
	world.holds[target_index(&target->prefix)]++;
	return target_index(&target->prefix) + 1;
}

/* Packets would follow a rule to whichever egress gets the mapping next. */
static void fib_release(uint32_t mapping)
{
	assert_int_equal(--world.holds[mapping - 1], 0);
	for (int i = 0; i < BLOCKS; i++)
		assert_int_not_equal(m46_leaf_mapping(world.values[i]), mapping);
}

static int fib_steer(struct m46_prefix4 block, const struct m46_gateway *gateway)
{
	world.oifs[block_index(block)] = gateway ? gateway->oif : 0;
	return 0;
}

static int fib_set(struct m46_prefix4 block, uint32_t before, uint32_t value,
		   const struct m46_gateway *gateway)
{
	assert_int_equal(before, world.values[block_index(block)]);
	if (m46_leaf_mapping(value))
		assert_int_equal(world.holds[m46_leaf_mapping(value) - 1], 1);
	world.values[block_index(block)] = value;
	return fib_steer(block, gateway);
}

static void fib_unset(struct m46_prefix4 block, uint32_t cover)
{
	uint32_t expected = 0;

	assert_int_not_equal(world.values[block_index(block)], 0);
	world.values[block_index(block)] = 0;
	for (int i = 0; i < BLOCKS; i++)
		if (world.values[i] && model_covers(model.blocks[i], block) &&
		    model.blocks[i].len >= m46_leaf_depth(expected))
			expected = m46_leaf(model.blocks[i].len, world.values[i]);
	assert_int_equal(cover, expected);
	fib_steer(block, NULL);
}

static int reach_hold(const struct m46_prefix6 *prefix)
{
	world.tracked[target_index(prefix)]++;
	return model.routed[target_index(prefix)];
}

static void reach_release(const struct m46_prefix6 *prefix)
{
	assert_int_equal(--world.tracked[target_index(prefix)], 0);
}

static struct m46_gateway reach_next_hop(const struct m46_gateway *next_hop)
{
	uint32_t oif = model.peer_oif[next_hop->addr.bytes[3]];

	return oif ? (struct m46_gateway){ .oif = oif, .addr = next_hop->addr } :
		     (struct m46_gateway){};
}

static enum m46_mov validate_mov(struct m46_prefix4 block, const struct m46_prefix6 *prefix)
{
	return model_moa_state(block_index(block), target_index(prefix));
}

static enum m46_mov validate_rov(const struct m46_prefix6 *prefix, uint32_t asn)
{
	return M46_MOV_NOT_FOUND;
}

static enum m46_mov validate_rov4(struct m46_prefix4 block, uint32_t asn)
{
	return M46_MOV_NOT_FOUND;
}

static uint64_t rov_version(const struct m46_prefix6 *prefix)
{
	return 0;
}

static bool listening(void)
{
	return false;
}

static void retry_soon(void)
{
	world.retry_wanted = true;
}

static void on_change(const struct m46_block *block)
{
	world.told[block_index(m46_block_prefix(block))] = true;
}

static void world_connect(void)
{
	static struct m46_sink sink = { .changed = on_change };

	m46_rib_ops = (struct m46_rib_ops){
		.fib = { fib_running, fib_hold, fib_release, fib_set, fib_steer, fib_unset },
		.reach = { reach_hold, reach_release, reach_next_hop },
		.validate = { validate_mov, validate_rov, rov_version, validate_rov4 },
		.monitor = { listening },
		.retry_soon = retry_soon,
	};
	m46_rib_subscribe(&sink);
}

#endif /* M46_SELFTESTS_RIB_WORLD_H */
