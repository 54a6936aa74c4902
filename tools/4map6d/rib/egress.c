// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The far ends that paths share. Any usable path makes its egress a known source,
 * best or not, since traffic may come back by a PE that we do not send to.
 */
#include <stdlib.h>

#include "tools/4map6d/rib/internal.h"

static struct m46_hashset egresses;
static struct m46_egress *latest; /* an UPDATE's blocks all have the same */

static uint32_t hash_of(const struct m46_prefix6 *prefix, const struct m46_addr *next_hop)
{
	if (!prefix->len)
		return m46_hash_bytes(m46_hash_seed(), next_hop->bytes, next_hop->len);
	return m46_hash_bytes(m46_hash_seed() + prefix->len, prefix->addr, sizeof(prefix->addr));
}

static struct m46_egress *egress_of(const struct m46_hashset_node *node)
{
	return node ? m46_container_of(node, struct m46_egress, node) : NULL;
}

static bool same(const struct m46_egress *a, const struct m46_egress_key *b)
{
	return m46_target_equal(&a->target, &b->target) && a->locator_len == b->locator_len &&
	       a->block.addr == b->block.addr && a->block.len == b->block.len &&
	       m46_gateway_equal(&a->next_hop, &b->next_hop);
}

static struct m46_egress *find(const struct m46_egress_key *key)
{
	uint32_t hash;

	if (latest && same(latest, key))
		return latest;
	hash = hash_of(&key->target.prefix, &key->next_hop.addr);
	m46_hashset_for_each(node, &egresses, hash)
		if (node->hash == hash && same(egress_of(node), key))
			return egress_of(node);
	return NULL;
}

static int make(const struct m46_egress_key *key, struct m46_egress **made)
{
	struct m46_egress *egress = malloc(sizeof(*egress));

	if (!egress)
		return -ENOMEM;
	*egress = (struct m46_egress){ .target = key->target,
				       .locator_len = key->locator_len,
				       .next_hop = key->next_hop,
				       .block = key->block,
				       .node.hash =
					       hash_of(&key->target.prefix, &key->next_hop.addr) };
	if (m46_hashset_add(&egresses, &egress->node)) {
		free(egress);
		return -ENOMEM;
	}
	m46_review_enlist(egress);
	m46_nest_enlist(egress);
	*made = egress;
	return 0;
}

int m46_egress_get(struct m46_egress_key *key, struct m46_egress **egress)
{
	if (key->target.kind == M46_KIND_SID)
		key->target.mode = m46_sid_mode(&key->target.prefix);
	else
		key->locator_len = key->target.prefix.len;
	if (!m46_kind_has_block(key->target.kind))
		key->block = (struct m46_prefix4){};
	*egress = latest = find(key);
	return *egress ? 0 : make(key, egress);
}

uint32_t m46_egress_count(void)
{
	return egresses.count;
}

struct m46_egress *m46_egress_sample(void)
{
	static uint32_t bucket;

	return egress_of(m46_hashset_first(&egresses, bucket++));
}

struct m46_egress *m46_egress_at(const struct m46_prefix6 *prefix, const struct m46_egress *egress)
{
	const struct m46_hashset_node *node =
		egress ? egress->node.next :
			 m46_hashset_first(&egresses, hash_of(prefix, &(struct m46_addr){}));

	while (node && !m46_prefix6_equal(&egress_of(node)->target.prefix, prefix))
		node = node->next;
	return egress_of(node);
}

const struct m46_egress *m46_egress_twin(const struct m46_target *target)
{
	const struct m46_egress *egress = NULL;

	if (!m46_kind_has_block(target->kind))
		return NULL;
	do {
		egress = m46_egress_at(&target->prefix, egress);
	} while (egress && egress->target.kind != target->kind);
	return egress;
}

int m46_egress_hold(struct m46_egress *egress)
{
	int index;

	if (egress->mapping || egress->target.kind == M46_KIND_LOCAL || !m46_rib_ops.fib.running())
		return 0;
	index = m46_rib_ops.fib.hold(&egress->target, egress->block);
	egress->mapping = index > 0 ? index : 0;
	return index > 0 ? 0 : index == -ENOMEM ? index : -ENOSPC;
}

void m46_egress_settle(struct m46_egress *egress)
{
	if (!egress->usable_paths && egress->mapping) {
		m46_rib_ops.fib.release(egress->mapping);
		egress->mapping = 0;
	}
	if (egress->paths)
		return;
	if (egress->tracked && !egress->next_hop.addr.len)
		m46_rib_ops.reach.release(&egress->target.prefix);
	m46_review_forget(egress);
	m46_nest_forget(egress);
	m46_hashset_del(&egresses, &egress->node);
	latest = NULL;
	free(egress);
}

static void track(struct m46_egress *egress)
{
	int ret;

	if (egress->next_hop.addr.len) {
		egress->gateway = m46_rib_ops.reach.next_hop(&egress->next_hop);
		ret = !!egress->gateway.oif;
	} else {
		ret = m46_rib_ops.reach.hold(&egress->target.prefix);
	}
	egress->tracked = ret >= 0;
	egress->reachable = ret > 0;
	if (ret >= 0)
		return;
	m46_rib.retry_all = true;
	m46_rib_ops.retry_soon();
}

/* A router with no data plane forwards to no egress, so it has no reason to rule one out. */
bool m46_egress_reachable(struct m46_egress *egress)
{
	if (!m46_rib_ops.fib.running() ||
	    (egress->target.kind == M46_KIND_LOCAL && !egress->next_hop.addr.len))
		return true;
	if (!egress->tracked)
		track(egress);
	return egress->reachable;
}
