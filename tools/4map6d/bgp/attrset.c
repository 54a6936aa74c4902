// SPDX-License-Identifier: GPL-2.0-or-later
/* A hash table of attribute sets. Each lives as long as a path has it, which bounds the table. */
#include <stdlib.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/bgp/attrset.h"
#include "tools/4map6d/bgp/wire/aspath.h"
#include "tools/lib/alloc.h"

#define PARTS 5

static struct m46_hashset sets;

struct scalars {
	uint32_t words[7];
};

static struct scalars scalars(const struct m46_attrset *set)
{
	const struct m46_bgp_route *r = &set->route;
	const struct m46_bgp_carriage *c = &r->carriage;

	return (struct scalars){ { set->metrics.local_pref, r->neighbour_as, r->attrs.local_pref,
				   r->attrs.med, r->attrs.originator_id,
				   r->family << 24 | r->attrs.origin << 16 |
					   c->relayed_origin << 8 | r->attrs.has_med << 3 |
					   r->from_client << 2 | c->partial << 1 | c->relayed,
				   r->next_hop.len } };
}

/* What has no fixed size. */
static struct m46_cur *part(struct m46_bgp_route *route, int index)
{
	struct m46_cur *parts[PARTS] = { &route->attrs.as_path, &route->attrs.cluster_list,
					 &route->attrs.others, &route->carriage.value,
					 &route->carriage.relayed_path };

	return parts[index];
}

static uint32_t hash_set(struct m46_attrset *set)
{
	struct scalars key = scalars(set);
	uint64_t hash = m46_hash_bytes(m46_hash_seed(), &key, sizeof(key));

	hash = m46_hash_bytes(hash, &set->route.next_hop, sizeof(set->route.next_hop));
	for (int i = 0; i < PARTS; i++)
		hash = m46_hash_bytes(hash, part(&set->route, i)->at, part(&set->route, i)->left);
	return hash;
}

static bool equal(struct m46_attrset *a, struct m46_attrset *b)
{
	struct scalars left = scalars(a), right = scalars(b);

	for (int i = 0; i < PARTS; i++)
		if (!m46_cur_equal(*part(&a->route, i), *part(&b->route, i)))
			return false;
	return !memcmp(&left, &right, sizeof(left)) &&
	       !memcmp(&a->route.next_hop, &b->route.next_hop, sizeof(a->route.next_hop));
}

static void release(struct m46_metrics *metrics)
{
	struct m46_attrset *set = m46_container_of(metrics, struct m46_attrset, metrics);

	m46_hashset_del(&sets, &set->node);
	free(set);
}

static uint32_t as_at(const struct m46_metrics *metrics, uint32_t index)
{
	struct m46_cur path =
		m46_container_of(metrics, struct m46_attrset, metrics)->route.attrs.as_path;
	uint8_t count;
	uint32_t asn;

	while (!m46_cur_skip(&path, 1) && !m46_cur_u8(&path, &count)) {
		m46_cur_skip(&path, sizeof(asn) * m46_min(index, count));
		if (index < count)
			return m46_cur_u32(&path, &asn) ? 0 : asn;
		index -= count;
	}
	return 0;
}

static struct m46_metrics metrics_of(const struct m46_bgp_route *route, uint32_t local_pref)
{
	struct m46_metrics metrics = {
		.refs = 1,
		.local_pref = local_pref,
		.as_path_len = m46_as_path_length(route->attrs.as_path),
		.neighbour_as = route->neighbour_as,
		.origin_as = route->attrs.as_path.left ? m46_as_path_last(route->attrs.as_path) :
							 m46_setting(M46_SET_ASN),
		.med = route->attrs.med,
		.originator_id = route->attrs.originator_id,
		.cluster_len = route->attrs.cluster_list.left / 4,
		.origin = route->attrs.origin,
		.family = route->family,
		.release = release,
		.as_at = as_at,
	};

	if (route->family == M46_FAMILY_IPV4)
		metrics.next_hop = route->next_hop;
	return metrics;
}

/* A copy of @model that has its own parts. */
static struct m46_attrset *copy(struct m46_attrset *model)
{
	struct m46_buf bytes = {};
	struct m46_attrset *set;

	for (int i = 0; i < PARTS; i++)
		bytes.size += part(&model->route, i)->left;
	set = malloc(sizeof(*set) + bytes.size);
	if (!set)
		return NULL;
	*set = *model;
	bytes.data = (uint8_t *)(set + 1);
	for (int i = 0; i < PARTS; i++) {
		struct m46_cur *own = part(&set->route, i);

		m46_buf_put(&bytes, own->at, own->left);
		own->at = bytes.data + bytes.len - own->left;
	}
	return set;
}

struct m46_attrset *m46_attrset_get(const struct m46_bgp_route *route, uint32_t local_pref)
{
	struct m46_attrset model = { .metrics = metrics_of(route, local_pref), .route = *route };
	struct m46_attrset *set;

	model.node.hash = hash_set(&model);
	m46_hashset_for_each(node, &sets, model.node.hash)
	{
		set = m46_container_of(node, struct m46_attrset, node);
		if (equal(set, &model)) {
			set->metrics.refs++;
			return set;
		}
	}
	set = copy(&model);
	if (!set || !m46_hashset_add(&sets, &set->node))
		return set;
	free(set);
	return NULL;
}

void m46_attrset_put(struct m46_attrset *set)
{
	if (set && !--set->metrics.refs)
		release(&set->metrics);
}

struct m46_attrset *m46_attrset_of(const struct m46_path *path)
{
	if (path->source->origin != M46_ORIGIN_BGP)
		return NULL;
	return m46_container_of(path->metrics, struct m46_attrset, metrics);
}
