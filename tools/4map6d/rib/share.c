// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Who gives way at a limit that all sources share: the paths of the lowest standing, and of those,
 * the source that has the most. Where there are too many to count, a sample stands for them.
 */
#include "core/table/table.h"
#include "tools/4map6d/rib/internal.h"

#define SAMPLE 64
#define FEW_PATHS 16
#define CHUNK_RULES 512 /* the most that one chunk of the table can hold */

struct claim {
	struct m46_block *block; /* where it has a path */
	const struct m46_path *path;
	enum m46_standing standing;
	uint32_t worth; /* of one source's claims, the least goes */
};

static struct claim claims[M46_BLOCK_PATHS_MAX];

/* The claim that must give way to @wanted, or NULL. */
static const struct claim *weakest(uint32_t count, const struct m46_path *wanted)
{
	static uint16_t held[M46_SOURCES_MAX];
	enum m46_standing lowest = m46_min(m46_path_standing(wanted), M46_STANDING_VALID);
	const struct claim *found = NULL;
	uint32_t most = 0, own;

	for (uint32_t i = 0; i < count; i++)
		lowest = m46_min(lowest, claims[i].standing);
	for (uint32_t i = 0; i < count; i++)
		held[claims[i].path->source_id] += claims[i].standing == lowest;
	for (const struct claim *claim = claims; claim < claims + count; claim++) {
		uint32_t share = held[claim->path->source_id];

		if (claim->standing == lowest &&
		    (!found || share > most || (share == most && claim->worth < found->worth))) {
			found = claim;
			most = share;
		}
	}
	own = held[wanted->source_id];
	for (uint32_t i = 0; i < count; i++)
		held[claims[i].path->source_id] = 0;
	return lowest < m46_path_standing(wanted) || most > own + 1 ? found : NULL;
}

static void log_eviction(const struct claim *claim, const char *what)
{
	static struct m46_log_limit limit;

	m46_log_limited(&limit, "peer %s: its path to %s gives way, at the limit on %s",
			m46_addr_text(&m46_path_source(claim->path)->addr).s,
			m46_prefix4_text(m46_block_prefix(claim->block)).s, what);
}

static bool free_a_path(struct m46_block *block, const struct m46_path *wanted)
{
	const struct claim *loser;
	uint32_t count = 0;

	m46_path_for_each(path, block) {
		claims[count] = (struct claim){ block, path, m46_path_standing(path),
						block->count - count };
		count++;
	}
	loser = weakest(count, wanted);
	if (!loser)
		return false;
	log_eviction(loser, "paths to a block");
	m46_block_evict(block, m46_path_source(loser->path), loser->path->egress);
	return true;
}

/* The first path of an egress, with the standing of its best. False if it has none. */
static bool first_claim(const struct m46_egress *egress, struct claim *claim)
{
	uint32_t id = 0;

	if (!egress || !m46_idset_next(&egress->blocks, &id))
		return false;
	*claim = (struct claim){ m46_rib_block(id), .standing = M46_STANDING_OURS,
				 .worth = egress->paths };
	while (claim->standing && !egress->paths_by_standing[claim->standing])
		claim->standing--;
	for (claim->path = m46_block_paths(claim->block); claim->path->egress != egress;)
		claim->path++;
	return true;
}

/* An egress goes with all its paths, so one source's share must not cost another a valid one. */
static bool may_go(const struct claim *claim)
{
	const struct m46_egress *egress = claim->path->egress;

	if (claim->standing != M46_STANDING_VALID)
		return true;
	if (egress->paths > FEW_PATHS)
		return false;
	for (uint32_t id = 0; m46_idset_next(&egress->blocks, &id); id++)
		m46_path_for_each(path, m46_rib_block(id))
			if (path->egress == egress && path->source_id != claim->path->source_id)
				return false;
	return true;
}

static bool free_an_egress(const struct m46_path *wanted)
{
	const struct m46_egress *egress;
	const struct claim *loser;
	struct claim next;
	uint32_t count = 0;

	for (int i = 0; i < 2 * SAMPLE && count < SAMPLE; i++)
		count += first_claim(m46_egress_sample(), &claims[count]) && may_go(&claims[count]);
	loser = weakest(count, wanted);
	if (!loser)
		return false;
	log_eviction(loser, "egresses");
	egress = loser->path->egress;
	/* It goes with its last path. */
	for (count = egress->paths; count && first_claim(egress, &next); count--)
		m46_block_evict(next.block, m46_path_source(next.path), egress);
	return true;
}

bool m46_share_make_room(struct m46_block *block, const struct m46_path *wanted)
{
	if (block && block->count == M46_BLOCK_PATHS_MAX && !free_a_path(block, wanted))
		return false;
	return m46_egress_count() <= M46_EGRESS_MAX || free_an_egress(wanted);
}

/* Some member of @set, which is not empty, in no order that a peer can foresee. */
static struct m46_block *draw_block(const struct m46_idset *set)
{
	static uint32_t draws;
	uint32_t id = m46_hash_bytes(m46_hash_seed(), &draws, sizeof(draws)) % m46_rib_id_end();

	draws++;
	if (!m46_idset_next(set, &id)) {
		id = 0;
		m46_idset_next(set, &id);
	}
	return m46_rib_block(id);
}

/* A rule that is not valid, longer than @len, of the peer that has the most; or NULL. */
static struct m46_block *unproven_rule(const struct m46_path *best, int len)
{
	const struct claim *loser;
	uint32_t count = 0;

	for (int i = 0; i < SAMPLE && m46_rib.weak.count; i++) {
		struct m46_block *block = draw_block(&m46_rib.weak);

		/* The block that is being edited may still be in the set. */
		if (block->len > len && m46_block_paths(block) != best)
			claims[count++] = (struct claim){ block, m46_block_paths(block),
							  M46_STANDING_UNPROVEN, 32 - block->len };
	}
	loser = weakest(count, best);
	return loser ? loser->block : NULL;
}

/*
 * A valid rule of a peer that has over half of them all, and twice what @best's has. Paths are
 * counted, which displacement does not change, so two peers never take turns.
 */
static struct m46_block *surplus_rule(const struct m46_path *best)
{
	uint32_t fair = m46_max(m46_rib.installed / 2, 2 * m46_path_source(best)->valid_paths);

	for (uint32_t id = 0; id < M46_SOURCES_MAX && m46_rib.paths_by_mov[M46_MOV_VALID] > fair;
	     id++) {
		const struct m46_source *source = m46_rib_sources[id];

		if (!source || source->origin != M46_ORIGIN_BGP || source->valid_paths <= fair)
			continue;
		for (int i = 0; i < SAMPLE; i++) {
			struct m46_block *block = draw_block(&source->blocks);

			if (block->installed && block->count == 1)
				return block;
		}
	}
	return NULL;
}

struct m46_block *m46_share_weaker_rule(const struct m46_path *best)
{
	if (m46_path_standing(best) != M46_STANDING_VALID)
		return NULL;
	return m46_rib.weak.count ? unproven_rule(best, -1) : surplus_rule(best);
}

/* A chunk holds the rules inside one /16 or /24, and is free once the last has gone. */
bool m46_share_free_chunk(const struct m46_path *best)
{
	struct m46_rib_walk walk = {};
	struct m46_block *block;

	if (m46_path_standing(best) != M46_STANDING_VALID)
		return false;
	block = unproven_rule(best, 16);
	if (!block)
		return false;
	walk.within.len = block->len > 24 ? 24 : 16;
	walk.within.addr = block->addr & m46_htonl(m46_mask4(walk.within.len));
	for (int i = 0; i < CHUNK_RULES && (block = m46_rib_next(&walk)); i++)
		if (block->len > walk.within.len && block->weak && m46_block_paths(block) != best)
			m46_block_displace(block);
	return true;
}
