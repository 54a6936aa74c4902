// SPDX-License-Identifier: GPL-2.0-or-later
/* A hash table of attribute sets. Each lives as long as a path has it, which bounds the table. */
#include <stdlib.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/bgp/attrset.h"
#include "tools/4map6d/bgp/wire/aspath.h"
#include "tools/lib/alloc.h"

#define FIXED_BYTES offsetof(struct m46_attrset, bytes)
#define TAIL offsetof(struct m46_attrset, local_pref)

static struct m46_hashset sets;

/* What has no fixed size. */
static struct m46_cur *part(struct m46_bgp_route *route, int index)
{
	struct m46_cur *parts[M46_ATTRSET_PARTS] = { &route->attrs.as_path,
						     &route->attrs.cluster_list,
						     &route->attrs.others, &route->carriage.value,
						     &route->carriage.relayed_path };

	return parts[index];
}

static size_t size_of(const struct m46_attrset *set)
{
	size_t size = FIXED_BYTES + set->next_hop_len;

	for (int i = 0; i < M46_ATTRSET_PARTS; i++)
		size += set->lens[i];
	return size;
}

struct m46_cur m46_attrset_as_path(const struct m46_attrset *set)
{
	return (struct m46_cur){ set->bytes + set->next_hop_len, set->lens[0] };
}

static struct m46_addr next_hop(const struct m46_metrics *metrics)
{
	const struct m46_attrset *set = m46_container_of(metrics, struct m46_attrset, metrics);
	struct m46_addr addr = { .len = set->next_hop_len };

	memcpy(addr.bytes, set->bytes, addr.len);
	return addr;
}

struct m46_bgp_route m46_attrset_route(const struct m46_attrset *set)
{
	const uint8_t *at = set->bytes + set->next_hop_len;
	struct m46_bgp_route route = {
		.attrs = { .med = set->metrics.med,
			   .local_pref = set->local_pref,
			   .originator_id = set->metrics.originator_id,
			   .origin = set->metrics.origin,
			   .spread = set->spread,
			   .shutdown = set->shutdown,
			   .has_med = set->has_med },
		.carriage = { .partial = set->partial,
			      .relayed = set->relayed,
			      .relayed_origin = set->relayed_origin },
		.next_hop = next_hop(&set->metrics),
		.family = set->metrics.family,
		.from_client = set->from_client,
		.neighbour_as = set->metrics.neighbour_as,
	};

	for (int i = 0; i < M46_ATTRSET_PARTS; at += set->lens[i++])
		*part(&route, i) = (struct m46_cur){ set->lens[i] ? at : NULL, set->lens[i] };
	return route;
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
		m46_attrset_as_path(m46_container_of(metrics, struct m46_attrset, metrics));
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

const struct m46_metrics_ops m46_attrset_ops = { release, as_at, next_hop };

static struct m46_metrics metrics_of(const struct m46_bgp_route *route, uint32_t local_pref)
{
	return (struct m46_metrics){
		.refs = 1,
		.local_pref = local_pref,
		.as_path_len = m46_as_path_length(route->attrs.as_path),
		.relayed_len = m46_as_path_length(route->carriage.relayed_path),
		.neighbour_as = route->neighbour_as,
		.origin_as = route->attrs.as_path.left ? m46_as_path_last(route->attrs.as_path) :
							 m46_setting(M46_SET_ASN),
		.med = route->attrs.med,
		.originator_id = route->attrs.originator_id,
		.cluster_len = route->attrs.cluster_list.left / 4,
		.origin = route->attrs.origin,
		.family = route->family,
	};
}

/* Into @set, whose padding is zero, and which has room for the largest. */
static void pack(struct m46_attrset *set, const struct m46_bgp_route *route, uint32_t local_pref)
{
	uint8_t *at = mempcpy(set->bytes, route->next_hop.bytes, route->next_hop.len);

	set->metrics = metrics_of(route, local_pref);
	set->local_pref = route->attrs.local_pref;
	set->spread = route->attrs.spread;
	set->shutdown = route->attrs.shutdown;
	set->relayed_origin = route->carriage.relayed_origin;
	set->has_med = route->attrs.has_med;
	set->from_client = route->from_client;
	set->partial = route->carriage.partial;
	set->relayed = route->carriage.relayed;
	set->next_hop_len = route->next_hop.len;
	for (int i = 0; i < M46_ATTRSET_PARTS; i++) {
		const struct m46_cur *own = part((struct m46_bgp_route *)route, i);

		set->lens[i] = own->left;
		if (own->left)
			at = mempcpy(at, own->at, own->left);
	}
}

/* What tells sets apart in their metrics. The rest of those follows from the AS paths. */
struct metrics_key {
	uint32_t words[6];
};

static struct metrics_key key_of(const struct m46_metrics *metrics)
{
	return (struct metrics_key){ { metrics->local_pref, metrics->neighbour_as,
				       metrics->origin_as, metrics->med, metrics->originator_id,
				       metrics->origin << 8 | metrics->family } };
}

static bool equal(const struct m46_attrset *a, const struct m46_attrset *b, size_t size)
{
	struct metrics_key left = key_of(&a->metrics), right = key_of(&b->metrics);

	return a->node.hash == b->node.hash && size_of(a) == size &&
	       !memcmp(&left, &right, sizeof(left)) &&
	       !memcmp((const char *)a + TAIL, (const char *)b + TAIL, size - TAIL);
}

struct m46_attrset *m46_attrset_get(const struct m46_bgp_route *route, uint32_t local_pref)
{
	/* An AS path may double as it is widened, and a relayed one lies inside an attribute. */
	static _Alignas(struct m46_attrset) char room[5 * M46_BGP_MAX_SIZE];
	struct m46_attrset *model = (struct m46_attrset *)room, *set;
	struct metrics_key key;
	size_t size;

	pack(model, route, local_pref);
	key = key_of(&model->metrics);
	size = size_of(model);
	model->node.hash = m46_hash_bytes(m46_hash_bytes(m46_hash_seed(), &key, sizeof(key)),
					  room + TAIL, size - TAIL);
	m46_hashset_for_each(node, &sets, model->node.hash) {
		set = m46_container_of(node, struct m46_attrset, node);
		if (equal(set, model, size)) {
			set->metrics.refs++;
			return set;
		}
	}
	set = malloc(m46_max(size, sizeof(*set)));
	if (!set)
		return NULL;
	memcpy(set, model, size);
	if (!m46_hashset_add(&sets, &set->node))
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
	if (m46_path_source(path)->origin != M46_ORIGIN_BGP)
		return NULL;
	return m46_container_of(path->metrics, struct m46_attrset, metrics);
}
