/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A naive RIB: an array of every path that could exist, and RFC 4271 section 9.1.2.2 done as
 * the RFC words it, by striking out paths step by step. It shares no code with the real one.
 */
#ifndef M46_SELFTESTS_RIB_MODEL_H
#define M46_SELFTESTS_RIB_MODEL_H

#include "tools/4map6d/rib/ops.h"

#define BLOCKS 48
#define PEERS 5
#define STATIC PEERS
#define KERNEL (PEERS + 1)
#define SOURCES (PEERS + 2)
#define REMOTES 5
#define LOCAL REMOTES
#define TARGETS (REMOTES + 1)
#define MOAS 12

struct model_path {
	bool present, stale;
	int source, target;
	struct m46_metrics *metrics; /* NULL unless a peer gave it */
};

static struct {
	struct m46_prefix4 blocks[BLOCKS];
	struct m46_source sources[SOURCES];
	struct m46_target targets[TARGETS];
	struct model_path paths[BLOCKS][SOURCES * TARGETS];
	struct model_moa {
		bool present;
		int block, target;
	} moas[MOAS];
	bool routed[REMOTES];	  /* the mapping prefix has an IPv6 route */
	uint32_t peer_oif[PEERS]; /* by which the peer's IPv4 next hop is reached, or 0 */
	enum m46_mov_policy policy;
} model;

#define model_for_each(path, block)                        \
	for (struct model_path *path = model.paths[block]; \
	     path < model.paths[block] + ARRAY_SIZE(*model.paths); path++)

static struct model_path *model_path(int block, int source, int target)
{
	return &model.paths[block][source * TARGETS + target];
}

static bool model_covers(struct m46_prefix4 outer, struct m46_prefix4 inner)
{
	uint64_t differ = m46_ntohl(outer.addr ^ inner.addr);

	return outer.len <= inner.len && !(differ >> (32 - outer.len));
}

static enum m46_mov model_moa_state(int block, int target)
{
	enum m46_mov state = M46_MOV_NOT_FOUND;

	for (const struct model_moa *moa = model.moas; moa < model.moas + MOAS; moa++) {
		if (!moa->present || !model_covers(model.blocks[moa->block], model.blocks[block]))
			continue;
		if (moa->target == target)
			return M46_MOV_VALID;
		state = M46_MOV_INVALID;
	}
	return state;
}

static enum m46_mov model_mov(int block, const struct model_path *path)
{
	if (!path->metrics || path->target == LOCAL || model.policy == M46_MOV_OFF)
		return M46_MOV_UNCHECKED;
	return model_moa_state(block, path->target);
}

static bool model_usable(int block, const struct model_path *path)
{
	enum m46_mov mov = model_mov(block, path);

	if (!path->present || !path->metrics)
		return path->present;
	if (mov == M46_MOV_INVALID ||
	    (mov == M46_MOV_NOT_FOUND && model.policy == M46_MOV_VALID_ONLY))
		return false;
	return path->target == LOCAL ? model.peer_oif[path->source] : model.routed[path->target];
}

enum criterion {
	BY_MOV,
	BY_STALE,
	BY_PREF,
	BY_LENGTH,
	BY_RELAYED,
	BY_ORIGIN,
	BY_MED,
	BY_EBGP,
	BY_ID,
	BY_CLUSTERS,
	BY_PEER,
	BY_TARGET,
	CRITERIA
};

/* Lower is better. */
static int64_t model_value(int block, const struct model_path *path, enum criterion criterion)
{
	const struct m46_source *source = &model.sources[path->source];
	const struct m46_metrics *metrics = path->metrics;
	const int64_t values[CRITERIA] = {
		[BY_MOV] = model_mov(block, path) == M46_MOV_NOT_FOUND,
		[BY_STALE] = path->stale,
		[BY_PREF] = -(int64_t)metrics->local_pref,
		[BY_LENGTH] = metrics->as_path_len,
		[BY_RELAYED] = metrics->relayed_len,
		[BY_ORIGIN] = metrics->origin,
		[BY_MED] = metrics->med,
		[BY_EBGP] = source->internal,
		[BY_ID] = metrics->originator_id ?: source->router_id,
		[BY_CLUSTERS] = metrics->cluster_len,
		[BY_PEER] = path->source,
		[BY_TARGET] = path->target,
	};

	return values[criterion];
}

/* The best of the peers' usable paths that are @local, or that are not. */
static const struct model_path *model_best_learnt(int block, bool local)
{
	const struct model_path *left[SOURCES * TARGETS], *kept[SOURCES * TARGETS];
	size_t count = 0;

	model_for_each(path, block)
		if (model_usable(block, path) && path->metrics && (path->target == LOCAL) == local)
			left[count++] = path;
	for (enum criterion by = 0; by < CRITERIA; by++) {
		size_t keep = 0;

		for (size_t i = 0; i < count; i++) {
			bool beaten = false;

			for (size_t j = 0; j < count; j++)
				if (by != BY_MED || left[i]->metrics->neighbour_as ==
							    left[j]->metrics->neighbour_as)
					beaten |= model_value(block, left[j], by) <
						  model_value(block, left[i], by);
			if (!beaten)
				kept[keep++] = left[i];
		}
		count = keep;
		memcpy(left, kept, count * sizeof(void *));
	}
	return count ? left[0] : NULL;
}

/* As Documentation/bgp.md has it. */
static const struct model_path *model_best(int block)
{
	const struct model_path *own = model_best_learnt(block, true);
	const struct model_path *remote = model_best_learnt(block, false);

	for (int source = STATIC; source <= KERNEL; source++)
		for (int target = 0; target < TARGETS; target++)
			if (model_path(block, source, target)->present)
				return model_path(block, source, target);
	if (!own || !remote)
		return own ?: remote;
	if (remote->stale <= own->stale && remote->metrics->local_pref > own->metrics->local_pref)
		return remote;
	return own;
}

#endif /* M46_SELFTESTS_RIB_MODEL_H */
