// SPDX-License-Identifier: GPL-2.0-or-later
/* Keeping the data plane in step with each block's best path. */
#include "core/table/table.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/rib/internal.h"

#define CHUNK_TRIES 8

/* Never zero: a rule is local, or has a mapping. */
static uint32_t value_of(const struct m46_path *path)
{
	const struct m46_source *source = m46_path_source(path);
	enum m46_owner owner = M46_OWNER_LEARNT;

	if (source->origin == M46_ORIGIN_STATIC)
		owner = source == &m46_rib.file ? M46_OWNER_FILE : M46_OWNER_COMMAND;
	return m46_rule_value(&path->egress->target, path->egress->mapping, owner);
}

uint32_t m46_block_value(const struct m46_block *block)
{
	return block->installed ? value_of(m46_block_paths(block)) : 0;
}

uint32_t m46_rib_value(struct m46_prefix4 prefix)
{
	const struct m46_block *block = m46_rib_find(prefix);

	return block ? m46_block_value(block) : 0;
}

static bool in_force(const struct m46_block *block)
{
	return m46_rib_ops.fib.running() ? block->installed : m46_block_paths(block)->usable;
}

const struct m46_block *m46_block_cover(uint32_t addr, uint32_t len)
{
	const struct m46_block *block = m46_rib_cover(addr, len);

	while (block && !in_force(block))
		block = m46_rib_cover(addr, block->len);
	return block;
}

static void set_state(struct m46_block *block, bool installed, bool no_room)
{
	bool weak = installed && m46_path_standing(m46_block_paths(block)) < M46_STANDING_VALID;

	/* Without memory for that, it merely cannot be displaced. */
	if (weak && !block->weak)
		weak = !m46_idset_add(&m46_rib.weak, m46_block_id(block));
	else if (!weak && block->weak)
		m46_idset_del(&m46_rib.weak, m46_block_id(block));
	block->weak = weak;
	if (no_room && m46_idset_add(&m46_rib.waiting, m46_block_id(block)))
		m46_rib.retry_all = true;
	else if (!no_room && block->no_room)
		m46_idset_del(&m46_rib.waiting, m46_block_id(block));
	m46_rib.installed += installed - block->installed;
	m46_rib.no_room += no_room - block->no_room;
	block->installed = installed;
	block->no_room = no_room;
}

static int set(const struct m46_block *block, const struct m46_path *best, uint32_t before,
	       const struct m46_gateway *gateway)
{
	int err, tries = CHUNK_TRIES;

	do {
		err = m46_rib_ops.fib.set(m46_block_prefix(block), before, value_of(best), gateway);
	} while (err == -ENOSPC && tries-- && m46_share_free_chunk(best));
	return err;
}

/* Sets @loser if another block must give way at max-rules. */
static int put(const struct m46_block *block, const struct m46_path *best, uint32_t before,
	       struct m46_block **loser)
{
	const struct m46_gateway *gateway = NULL;
	int err = m46_egress_hold(best->egress);

	if (err)
		return err;
	if (best->egress->target.local && best->egress->gateway.oif)
		gateway = &best->egress->gateway;
	if (value_of(best) == before)
		return before & M46_LEAF_LOCAL ?
			       m46_rib_ops.fib.steer(m46_block_prefix(block), gateway) :
			       0;
	if (!before && m46_rib.installed >= m46_setting(M46_SET_MAX_RULES)) {
		*loser = m46_share_weaker_rule(best);
		if (!*loser)
			return -ENOSPC;
	}
	return set(block, best, before, gateway);
}

static void take_out(const struct m46_block *block)
{
	const struct m46_block *cover = m46_block_cover(m46_ntohl(block->addr), block->len);

	m46_rib_ops.fib.unset(m46_block_prefix(block),
			      cover ? m46_leaf(cover->len, m46_block_value(cover)) : 0);
	m46_rib_ops.retry_soon();
}

void m46_block_take_out(struct m46_block *block)
{
	take_out(block);
	set_state(block, false, true);
}

void m46_block_install(struct m46_block *block, uint32_t before)
{
	static struct m46_log_limit limit;
	const struct m46_path *best = m46_block_paths(block);
	bool wanted = block->count && best->usable;
	struct m46_block *loser = NULL;
	int err;

	if (!m46_rib_ops.fib.running())
		return;
	err = wanted ? put(block, best, before, &loser) : 0;
	if (wanted && !err) {
		set_state(block, true, false);
		/* Freeing a chunk may have displaced enough already. */
		if (loser && m46_rib.installed > m46_setting(M46_SET_MAX_RULES))
			m46_block_displace(loser);
		return;
	}
	if (before)
		take_out(block);
	if (wanted && !block->no_room && m46_path_source(best)->origin != M46_ORIGIN_STATIC)
		m46_log_limited(&limit, "rule %s: %s", m46_prefix4_text(m46_block_prefix(block)).s,
				err == -ENOMEM ? "out of memory; trying again" :
						 "the table is full; see max-rules and table-size");
	set_state(block, false, wanted);
	if (wanted)
		m46_rib.short_of_memory = err == -ENOMEM;
	if (err == -ENOMEM)
		m46_rib_ops.retry_soon();
}
