// SPDX-License-Identifier: GPL-2.0-or-later
/* The choice among a block's paths: ours first, then RFC 4271 section 9.1.2.2 and RFC 4456. */
#include "tools/4map6d/base/work.h"
#include "tools/4map6d/rib/internal.h"

#define PREFETCHED_MAX 16

enum step {
	USABLE,
	SOURCE,
	OWN_EXIT,
	MOV,
	STALE, /* a peer that seems to restart may be dead */
	LOCAL_PREF,
	AS_PATH,
	RELAYED_PATH,
	ORIGIN,
	EXTERNAL, /* MED comes before this one, but is no total order */
	ROUTER_ID,
	CLUSTER_LIST,
	PEER_ADDRESS,
	EGRESS,
	STEPS,
};

static const char *const lost_by[STEPS] = {
	[SOURCE] = "static rules come first, then kernel routes, BGP, and adopted rules",
	[OWN_EXIT] = "another path leaves by this router's own IPv4 side",
	[MOV] = "another path has a valid MOA",
	[STALE] = "it is stale, and another path is not",
	[LOCAL_PREF] = "another path has a higher LOCAL_PREF",
	[AS_PATH] = "another path has a shorter AS_PATH",
	[RELAYED_PATH] = "another path has a shorter relayed path",
	[ORIGIN] = "another path has a better ORIGIN",
	[EXTERNAL] = "another path came by eBGP",
	[ROUTER_ID] = "another path has a lower router id",
	[CLUSTER_LIST] = "another path has a shorter CLUSTER_LIST",
	[PEER_ADDRESS] = "another path has a lower peer address",
	[EGRESS] = "another path has a lower mapping prefix",
};

static const uint8_t source_rank[] = {
	[M46_ORIGIN_STATIC] = 0,
	[M46_ORIGIN_KERNEL] = 1,
	[M46_ORIGIN_BGP] = 2,
	[M46_ORIGIN_ADOPTED] = 3,
};

static const struct m46_metrics *metrics_of(const struct m46_path *path)
{
	static const struct m46_metrics none;

	return path->metrics ? path->metrics : &none;
}

/* Lower is better. */
m46_inline int64_t score(const struct m46_path *path, enum step step)
{
	const struct m46_metrics *metrics = metrics_of(path);

	switch (step) {
	case USABLE:
		return !path->usable;
	case SOURCE:
		return source_rank[m46_path_source(path)->origin];
	case OWN_EXIT:
		/* Or two PEs that both reach a block could each defer to the other, by turns. */
		return path->egress->target.kind != M46_KIND_LOCAL;
	case MOV:
		return path->mov;
	case STALE:
		return path->stale;
	case LOCAL_PREF:
		return -(int64_t)metrics->local_pref;
	case AS_PATH:
		return metrics->as_path_len;
	case RELAYED_PATH:
		return metrics->relayed_len;
	case ORIGIN:
		return metrics->origin;
	case EXTERNAL:
		return m46_path_source(path)->internal;
	case ROUTER_ID:
		return metrics->originator_id ? metrics->originator_id :
						m46_path_source(path)->router_id;
	default:
		return metrics->cluster_len;
	}
}

/* Negative if @a is better. @step is the one that decided. */
static int64_t compare(const struct m46_path *a, const struct m46_path *b, enum step *step)
{
	int order;

	m46_work.paths_compared++;
#pragma GCC unroll 16
	for (enum step at = USABLE; at < PEER_ADDRESS; at++) {
		*step = at;
		if (score(a, at) != score(b, at))
			return score(a, at) - score(b, at);
	}
	*step = PEER_ADDRESS;
	order = memcmp(&m46_path_source(a)->addr, &m46_path_source(b)->addr,
		       sizeof(m46_path_source(a)->addr));
	if (order)
		return order;
	*step = EGRESS;
	return memcmp(&a->egress->target.prefix, &b->egress->target.prefix,
		      sizeof(struct m46_prefix6));
}

bool m46_path_wins_on_med(const struct m46_path *a, const struct m46_path *b)
{
	enum step step;

	if (metrics_of(a)->med >= metrics_of(b)->med ||
	    metrics_of(a)->neighbour_as != metrics_of(b)->neighbour_as)
		return false;
	compare(a, b, &step);
	return step >= EXTERNAL;
}

static bool loses_on_med(const struct m46_path *paths, uint32_t count, const struct m46_path *path)
{
	for (uint32_t i = 0; i < count && metrics_of(path)->med; i++)
		if (m46_path_wins_on_med(&paths[i], path))
			return true;
	return false;
}

/* The slot for @path's neighbour AS, in a table of @size that has more than there are paths. */
static const struct m46_path **slot_of(const struct m46_path **table, uint32_t size,
				       const struct m46_path *path)
{
	uint32_t asn = metrics_of(path)->neighbour_as;
	uint32_t at = m46_hash_bytes(m46_hash_seed(), &asn, sizeof(asn)) % size;

	while (table[at] && metrics_of(table[at])->neighbour_as != asn)
		at = (at + 1) % size;
	return &table[at];
}

/* Each AS's lowest MED is found first, since to ask of each pair would be slow with many paths. */
static uint32_t skip_med_losers(const struct m46_path *paths, uint32_t count, uint32_t at)
{
	static const struct m46_path *lowest[2 * M46_BLOCK_PATHS_MAX];

	if (!loses_on_med(paths, count, &paths[at]))
		return at;
	memset(lowest, 0, 2 * count * sizeof(void *));
	for (uint32_t i = at; i < count; i++) {
		const struct m46_path **slot = slot_of(lowest, 2 * count, &paths[i]);

		if (!*slot || m46_path_wins_on_med(&paths[i], *slot))
			*slot = &paths[i];
	}
	while (m46_path_wins_on_med(*slot_of(lowest, 2 * count, &paths[at]), &paths[at]))
		at++;
	return at;
}

/*
 * MOV does not check an IPv4 peer's path, and its AS_PATH is no distance across the
 * core. So it is compared with the best remote path by LOCAL_PREF alone.
 */
static bool yields(const struct m46_path *own, const struct m46_path *remote)
{
	enum step step;

	return compare(own, remote, &step) < 0 && step == OWN_EXIT && remote->stale <= own->stale &&
	       metrics_of(remote)->local_pref > metrics_of(own)->local_pref;
}

static uint32_t find_best(const struct m46_path *paths, uint32_t count)
{
	uint32_t best = skip_med_losers(paths, count, 0), remote = best;

	while (remote < count && !score(&paths[remote], OWN_EXIT))
		remote++;
	if (remote == best || remote == count)
		return best;
	remote = skip_med_losers(paths, count, remote);
	return yields(&paths[best], &paths[remote]) ? remote : best;
}

static void move(struct m46_path *paths, uint32_t from, uint32_t to)
{
	struct m46_path path = paths[from];

	if (from < to)
		memmove(paths + from, paths + from + 1, (to - from) * sizeof(path));
	else
		memmove(paths + to + 1, paths + to, (from - to) * sizeof(path));
	paths[to] = path;
}

bool m46_paths_promote(struct m46_path *paths, uint32_t count)
{
	uint32_t best = count > 1 ? find_best(paths, count) : 0;

	if (best)
		move(paths, best, 0);
	return best;
}

void m46_paths_place(struct m46_path *paths, uint32_t count, uint32_t at)
{
	uint32_t low = 0, high = count - 1;
	enum step step;

	/* Each probe would otherwise wait for memory in turn. */
	for (uint32_t i = 0; i < count && count <= PREFETCHED_MAX; i++)
		__builtin_prefetch(paths[i].metrics);
	while (low < high) {
		uint32_t middle = (low + high) / 2;

		if (compare(&paths[middle + (middle >= at)], &paths[at], &step) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	if (low != at)
		move(paths, at, low);
}

/* An insertion sort, which is linear when few paths are out of place. */
void m46_paths_sort(struct m46_path *paths, uint32_t count)
{
	enum step step;

	for (uint32_t at = 1; at < count; at++)
		if (compare(&paths[at - 1], &paths[at], &step) > 0)
			m46_paths_place(paths, at + 1, at);
}

const char *m46_path_why(const struct m46_block *block, const struct m46_path *path)
{
	const struct m46_path *best = m46_block_paths(block);
	enum step step;

	if (loses_on_med(best, block->count, path))
		return "another path from the same AS has a lower MED";
	if (compare(best, path, &step) > 0 && step == OWN_EXIT)
		return lost_by[path->stale > best->stale ? STALE : LOCAL_PREF];
	return lost_by[step];
}
