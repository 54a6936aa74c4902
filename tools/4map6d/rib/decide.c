// SPDX-License-Identifier: GPL-2.0-or-later
/* The choice among a block's paths: ours first, then RFC 4271 section 9.1.2.2 and RFC 4456. */
#include "tools/4map6d/rib/internal.h"

enum step {
	USABLE,
	SOURCE,
	OWN_EXIT,
	MOV,
	STALE, /* a peer that seems to restart may be dead */
	LOCAL_PREF,
	AS_PATH,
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
static int64_t score(const struct m46_path *path, enum step step)
{
	const struct m46_metrics *metrics = metrics_of(path);

	switch (step) {
	case USABLE:
		return !path->usable;
	case SOURCE:
		return source_rank[path->source->origin];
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
	case ORIGIN:
		return metrics->origin;
	case EXTERNAL:
		return path->source->internal;
	case ROUTER_ID:
		return metrics->originator_id ? metrics->originator_id : path->source->router_id;
	default:
		return metrics->cluster_len;
	}
}

/* Negative if @a is better. @step is the one that decided. */
static int64_t compare(const struct m46_path *a, const struct m46_path *b, enum step *step)
{
	int order;

	for (*step = USABLE; *step < PEER_ADDRESS; ++*step)
		if (score(a, *step) != score(b, *step))
			return score(a, *step) - score(b, *step);
	order = memcmp(&a->source->addr, &b->source->addr, sizeof(a->source->addr));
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

static bool loses_on_med(const struct m46_path *list, const struct m46_path *path)
{
	for (; metrics_of(path)->med && list; list = list->next)
		if (m46_path_wins_on_med(list, path))
			return true;
	return false;
}

static struct m46_path **skip_med_losers(const struct m46_path *list, struct m46_path **link)
{
	while (*link && loses_on_med(list, *link))
		link = &(*link)->next;
	return link;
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

/* The link to the best path of a sorted list. */
static struct m46_path **find_best(struct m46_path **list)
{
	struct m46_path **best = skip_med_losers(*list, list), **remote = best;

	while (*remote && !score(*remote, OWN_EXIT))
		remote = &(*remote)->next;
	if (remote == best)
		return best;
	remote = skip_med_losers(*list, remote);
	return *remote && yields(*best, *remote) ? remote : best;
}

/* An insertion sort, which is linear when few paths are out of place. */
struct m46_path *m46_paths_sort(struct m46_path *list)
{
	struct m46_path *sorted = NULL, *reversed = NULL, **link, *path;
	enum step step;

	while ((path = list)) {
		list = path->next;
		path->next = reversed;
		reversed = path;
	}
	while ((path = reversed)) {
		reversed = path->next;
		for (link = &sorted; *link && compare(*link, path, &step) < 0;)
			link = &(*link)->next;
		path->next = *link;
		*link = path;
	}
	link = find_best(&sorted);
	path = *link;
	if (!path || path == sorted)
		return sorted;
	*link = path->next;
	path->next = sorted;
	return path;
}

const char *m46_path_why(const struct m46_path *best, const struct m46_path *path)
{
	enum step step;

	if (loses_on_med(best, path))
		return "another path from the same AS has a lower MED";
	if (compare(best, path, &step) > 0 && step == OWN_EXIT)
		return lost_by[path->stale > best->stale ? STALE : LOCAL_PREF];
	return lost_by[step];
}
