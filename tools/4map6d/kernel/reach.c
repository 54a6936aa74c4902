// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Tracking the routes to egresses. The tracked prefixes are sorted, so those under a route that
 * has changed lie side by side, and a job looks at them alone.
 */
#include <search.h>
#include <stdlib.h>

#include "core/table/rule.h"
#include "tools/4map6d/base/job.h"
#include "tools/4map6d/base/work.h"
#include "tools/4map6d/kernel/internal.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/kernel/reach.h"
#include "tools/4map6d/kernel/routes6.h"

#define QUEUE_MAX 256 /* changed routes; with more, all the tracked prefixes are looked at */

static bool step(struct m46_job *job);

static struct {
	void *tree; /* of struct m46_reach */
	uint32_t count_by_len[129];
	struct m46_prefix6 queue[QUEUE_MAX];
	uint32_t queued;
	struct m46_prefix6 within, place; /* of the walk */
	bool walking;
	struct m46_job job;
} self = { .job = { step, .class = M46_JOB_REPAIR } };

static struct m46_reach *find(const struct m46_prefix6 *prefix)
{
	struct m46_reach **node = tfind(prefix, &self.tree, m46_prefix6_order);

	return node ? *node : NULL;
}

struct bound {
	const struct m46_prefix6 *from;
	struct m46_reach *found;
};

/* It never matches, so the search ends at a leaf, past the least that is not lower. */
static int narrow(const void *key, const void *reach)
{
	struct bound *bound = (struct bound *)key;

	if (m46_prefix6_order(bound->from, reach) > 0)
		return 1;
	bound->found = (struct m46_reach *)reach;
	return -1;
}

/* The first at or after @from that lies inside @within, or NULL. */
static struct m46_reach *seek(const struct m46_prefix6 *from, const struct m46_prefix6 *within)
{
	struct bound bound = { from };

	tfind(&bound, &self.tree, narrow);
	return bound.found && m46_prefix6_covers(within, &bound.found->prefix) ? bound.found : NULL;
}

static void resolve(struct m46_reach *reach)
{
	struct m46_route route;

	m46_route6_ask(&reach->prefix, &route);
	reach->reachable = route.alive && route.oif != m46_vif_index();
	reach->hop_set = route.hop_set && !m46_routes6_divide(&reach->prefix) ? route.hop_set : 0;
	reach->mtu = route.mtu;
}

const struct m46_reach *m46_reach_hold(const struct m46_prefix6 *prefix)
{
	struct m46_reach *reach = find(prefix);

	if (reach) {
		reach->refs++;
		return reach;
	}
	reach = malloc(sizeof(*reach));
	if (!reach)
		return NULL;
	*reach = (struct m46_reach){ .prefix = *prefix, .refs = 1 };
	if (!tsearch(reach, &self.tree, m46_prefix6_order)) {
		free(reach);
		return NULL;
	}
	self.count_by_len[prefix->len]++;
	resolve(reach);
	return reach;
}

void m46_reach_release(const struct m46_prefix6 *prefix)
{
	struct m46_reach *reach = find(prefix);

	if (--reach->refs)
		return;
	self.count_by_len[prefix->len]--;
	tdelete(reach, &self.tree, m46_prefix6_order);
	free(reach);
}

static void recheck(struct m46_reach *reach)
{
	struct m46_reach before = *reach;

	m46_work.egresses_examined++;
	resolve(reach);
	if (reach->reachable != before.reachable || reach->hop_set != before.hop_set ||
	    reach->mtu != before.mtu)
		m46_kernel_publish(reach_changed, reach);
}

static bool step(struct m46_job *job)
{
	struct m46_reach *reach;

	if (!self.walking) {
		if (!self.queued)
			return false;
		self.place = self.within = self.queue[0];
		memmove(self.queue, self.queue + 1, --self.queued * sizeof(*self.queue));
	}
	reach = seek(&self.place, &self.within);
	self.walking = reach;
	if (reach) {
		self.place = reach->prefix;
		self.place.len++;
		recheck(reach);
	}
	return true;
}

static void enqueue(const struct m46_prefix6 *route)
{
	for (uint32_t i = 0; i < self.queued; i++)
		if (m46_prefix6_covers(&self.queue[i], route))
			return;
	if (self.queued < QUEUE_MAX) {
		self.queue[self.queued++] = *route;
	} else {
		self.queue[0] = (struct m46_prefix6){};
		self.queued = 1;
	}
	m46_job_start(&self.job);
}

void m46_reach_invalidate(const struct m46_prefix6 *route)
{
	m46_routes6_forget_answers();
	/* A route inside a tracked prefix ends its sharing of one next hop, which cannot wait. */
	for (uint32_t len = 1; len < route->len; len++) {
		struct m46_prefix6 outer;
		struct m46_reach *reach;

		if (!self.count_by_len[len])
			continue;
		outer = m46_prefix6_trim(route, len);
		reach = find(&outer);
		if (reach)
			recheck(reach);
	}
	if (seek(route, route))
		enqueue(route);
}
