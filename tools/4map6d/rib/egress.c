// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The far ends that paths share. Any usable path makes its egress a known source,
 * best or not, since traffic may come back by a PE that we do not send to.
 */
#include <stdlib.h>
#include <sys/random.h>

#include "tools/4map6d/dataplane/dataplane.h"
#include "tools/4map6d/rib/internal.h"

#define BUCKETS 16384

static struct {
	struct m46_egress *buckets[BUCKETS];
	uint32_t count;
	uint64_t seed;
} self;

static struct m46_egress **bucket_of(const struct m46_prefix6 *prefix)
{
	struct m46_u128 bits = m46_u128_load(prefix->addr);

	if (!self.seed && getrandom(&self.seed, sizeof(self.seed), GRND_INSECURE) < 0)
		self.seed = 1;
	return &self.buckets[m46_hash(bits.hi + self.seed, bits.lo + prefix->len) % BUCKETS];
}

static bool same(const struct m46_egress *a, const struct m46_egress *b)
{
	return m46_prefix6_equal(&a->target.prefix, &b->target.prefix) &&
	       a->target.kind == b->target.kind && a->target.mode == b->target.mode &&
	       a->target.local == b->target.local && a->locator_len == b->locator_len &&
	       a->block.addr == b->block.addr && a->block.len == b->block.len;
}

int m46_egress_get(const struct m46_target *target, uint8_t locator_len, struct m46_prefix4 block,
		   struct m46_egress **egress)
{
	struct m46_egress **bucket = bucket_of(&target->prefix);
	struct m46_egress want = { .target = *target, .locator_len = target->prefix.len };

	if (target->kind == M46_KIND_SID) {
		want.locator_len = locator_len;
		want.target.mode = m46_sid_mode(&target->prefix);
	} else if (target->kind == M46_KIND_EAM) {
		want.block = block;
	}
	for (*egress = *bucket; *egress; *egress = (*egress)->next)
		if (same(*egress, &want))
			return 0;
	if (self.count == M46_EGRESS_MAX)
		return -ENOSPC;
	*egress = malloc(sizeof(want));
	if (!*egress)
		return -ENOMEM;
	want.next = *bucket;
	**egress = want;
	*bucket = *egress;
	self.count++;
	return 0;
}

const struct m46_egress *m46_egress_eam(const struct m46_prefix6 *prefix)
{
	const struct m46_egress *egress = *bucket_of(prefix);

	while (egress && (egress->target.kind != M46_KIND_EAM ||
			  !m46_prefix6_equal(&egress->target.prefix, prefix)))
		egress = egress->next;
	return egress;
}

bool m46_egress_hold(struct m46_egress *egress)
{
	int index;

	if (egress->mapping || egress->target.kind == M46_KIND_LOCAL || !m46_dataplane_running())
		return true;
	index = m46_dataplane_hold(&egress->target, egress->block);
	egress->mapping = index > 0 ? index : 0;
	return egress->mapping;
}

void m46_egress_settle(struct m46_egress *egress)
{
	struct m46_egress **link;

	if (!egress->usable_paths && egress->mapping) {
		m46_dataplane_release(egress->mapping);
		egress->mapping = 0;
	}
	if (egress->paths)
		return;
	for (link = bucket_of(&egress->target.prefix); *link != egress;)
		link = &(*link)->next;
	*link = egress->next;
	self.count--;
	free(egress);
}

/* A router with no data plane forwards to no egress, so it has no reason to rule one out. */
bool m46_egress_reachable(struct m46_egress *egress)
{
	if (!m46_dataplane_running() || egress->target.kind == M46_KIND_LOCAL)
		return true;
	if (!egress->tracked) {
		egress->tracked = true;
		egress->reachable = m46_dataplane_reaches(&egress->target.prefix);
	}
	return egress->reachable;
}

bool m46_egresses_recheck(void)
{
	static struct m46_log_limit limit;
	bool changed = false;

	for (int i = 0; i < BUCKETS; i++) {
		for (struct m46_egress *egress = self.buckets[i]; egress; egress = egress->next) {
			if (!egress->tracked ||
			    egress->reachable == m46_dataplane_reaches(&egress->target.prefix))
				continue;
			egress->reachable = !egress->reachable;
			changed = true;
			m46_log_limited(&limit, "mapping prefix %s has %s route",
					m46_prefix6_text(&egress->target.prefix).s,
					egress->reachable ? "a" : "lost its");
		}
	}
	return changed;
}
