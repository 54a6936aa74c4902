// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The far ends that paths share. Any usable path makes its egress a known source,
 * best or not, since traffic may come back by a PE that we do not send to.
 */
#include <stdlib.h>
#include <sys/random.h>

#include "core/table/table.h"
#include "tools/4map6d/rib/internal.h"

#define BUCKETS 16384

static struct {
	struct m46_egress *buckets[BUCKETS];
	uint32_t count;
	uint64_t seed;
} self;

static struct m46_egress **bucket_of(const struct m46_egress *egress)
{
	const struct m46_prefix6 *prefix = &egress->target.prefix;
	struct m46_u128 bits;
	__be32 key[4];

	memcpy(key, prefix->len ? (const void *)prefix->addr : egress->next_hop.addr.bytes,
	       sizeof(key));
	bits = m46_u128_load(key);
	if (!self.seed && getrandom(&self.seed, sizeof(self.seed), GRND_INSECURE) < 0)
		self.seed = 1;
	return &self.buckets[m46_hash(bits.hi + self.seed, bits.lo + prefix->len) % BUCKETS];
}

static bool same(const struct m46_egress *a, const struct m46_egress *b)
{
	return m46_target_equal(&a->target, &b->target) && a->locator_len == b->locator_len &&
	       a->block.addr == b->block.addr && a->block.len == b->block.len &&
	       m46_gateway_equal(&a->next_hop, &b->next_hop);
}

int m46_egress_get(const struct m46_egress *like, struct m46_prefix4 block,
		   struct m46_egress **egress)
{
	const struct m46_target *target = &like->target;
	struct m46_egress **bucket = bucket_of(like);
	struct m46_egress want = { .target = *target,
				   .locator_len = target->prefix.len,
				   .next_hop = like->next_hop };

	if (target->kind == M46_KIND_SID) {
		want.locator_len = like->locator_len;
		want.target.mode = m46_sid_mode(&target->prefix);
	} else if (m46_kind_has_block(target->kind)) {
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

const struct m46_egress *m46_egress_twin(const struct m46_target *target)
{
	const struct m46_prefix6 *prefix = &target->prefix;
	const struct m46_egress *egress =
		*bucket_of(&(struct m46_egress){ .target.prefix = *prefix });

	if (!m46_kind_has_block(target->kind))
		return NULL;
	while (egress && (egress->target.kind != target->kind ||
			  !m46_prefix6_equal(&egress->target.prefix, prefix)))
		egress = egress->next;
	return egress;
}

const struct m46_prefix6 *m46_rib_map_inside(const struct m46_prefix6 *prefix)
{
	for (size_t i = 0; i < BUCKETS; i++)
		for (const struct m46_egress *egress = self.buckets[i]; egress;
		     egress = egress->next)
			if (egress->target.kind == M46_KIND_MAP &&
			    m46_prefix6_covers(prefix, &egress->target.prefix))
				return &egress->target.prefix;
	return NULL;
}

bool m46_egress_hold(struct m46_egress *egress)
{
	int index;

	if (egress->mapping || egress->target.kind == M46_KIND_LOCAL || !m46_rib_ops.fib.running())
		return true;
	index = m46_rib_ops.fib.hold(&egress->target, egress->block);
	egress->mapping = index > 0 ? index : 0;
	return egress->mapping;
}

void m46_egress_settle(struct m46_egress *egress)
{
	struct m46_egress **link;

	if (!egress->usable_paths && egress->mapping) {
		m46_rib_ops.fib.release(egress->mapping);
		egress->mapping = 0;
	}
	if (egress->paths)
		return;
	for (link = bucket_of(egress); *link != egress;)
		link = &(*link)->next;
	*link = egress->next;
	self.count--;
	free(egress);
}

static void locate(struct m46_egress *egress)
{
	if (egress->next_hop.addr.len) {
		egress->gateway = m46_rib_ops.reach.next_hop(&egress->next_hop);
		egress->reachable = egress->gateway.oif;
	} else {
		egress->reachable = m46_rib_ops.reach.prefix(&egress->target.prefix);
	}
}

/* A router with no data plane forwards to no egress, so it has no reason to rule one out. */
bool m46_egress_reachable(struct m46_egress *egress)
{
	if (!m46_rib_ops.fib.running() ||
	    (egress->target.kind == M46_KIND_LOCAL && !egress->next_hop.addr.len))
		return true;
	if (!egress->tracked) {
		egress->tracked = true;
		locate(egress);
	}
	return egress->reachable;
}

static bool recheck(struct m46_egress *egress)
{
	static struct m46_log_limit limit;
	const struct m46_addr *next_hop = &egress->next_hop.addr;
	struct m46_gateway gateway = egress->gateway;
	bool reachable = egress->reachable;

	locate(egress);
	egress->moved = !m46_gateway_equal(&gateway, &egress->gateway);
	if (reachable == egress->reachable)
		return egress->moved;
	m46_log_limited(&limit, "%s %s has %s route", next_hop->len ? "next hop" : "mapping prefix",
			next_hop->len ? m46_addr_text(next_hop).s :
					m46_prefix6_text(&egress->target.prefix).s,
			egress->reachable ? "a" : "lost its");
	return true;
}

bool m46_egresses_recheck(void)
{
	bool changed = false;

	for (int i = 0; i < BUCKETS; i++)
		for (struct m46_egress *egress = self.buckets[i]; egress; egress = egress->next)
			changed |= egress->tracked && recheck(egress);
	return changed;
}

bool m46_egresses_forget_roas(void)
{
	bool any = false;

	for (int i = 0; i < BUCKETS; i++) {
		for (struct m46_egress *egress = self.buckets[i]; egress; egress = egress->next) {
			struct m46_prefix6 locator =
				m46_prefix6_trim(&egress->target.prefix, egress->locator_len);

			egress->rov.changed = false;
			if (egress->rov.asked && m46_rib_ops.validate.rov_changed(&locator))
				egress->rov = (struct m46_rov_memo){ .changed = true };
			any |= egress->rov.changed;
		}
	}
	return any;
}
