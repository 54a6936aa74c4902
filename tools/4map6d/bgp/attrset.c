// SPDX-License-Identifier: GPL-2.0-or-later
/* A hash table of attribute sets. Each lives as long as a path has it, which bounds the table. */
#include <stdlib.h>
#include <sys/random.h>

#include "tools/4map6d/bgp/aspath.h"
#include "tools/4map6d/bgp/attrset.h"
#include "tools/lib/alloc.h"

static struct m46_attrset **buckets;
static size_t bucket_count, set_count;
static uint64_t seed; /* so that a peer cannot choose sets that share a bucket */

struct scalars {
	uint32_t words[6];
};

static struct scalars scalars(const struct m46_attrset *set)
{
	const struct m46_metrics *m = &set->metrics;

	return (struct scalars){ { m->local_pref, m->neighbour_as, m->med, m->originator_id,
				   (uint32_t)m->cluster_len << 8 | m->origin,
				   (uint32_t)set->as_path_size << 16 | set->carriage_size } };
}

static uint64_t mix(uint64_t hash, uint32_t value)
{
	hash = (hash ^ value) * 0x9e3779b97f4a7c15ULL;
	return hash ^ hash >> 32;
}

static uint32_t hash_set(const struct m46_attrset *set)
{
	struct scalars key = scalars(set);
	uint64_t hash = seed;

	for (size_t i = 0; i < ARRAY_SIZE(key.words); i++)
		hash = mix(hash, key.words[i]);
	for (int i = 0; i < set->as_path_size + set->carriage_size; i++)
		hash = mix(hash, set->bytes[i]);
	return hash;
}

static bool equal(const struct m46_attrset *a, const struct m46_attrset *b)
{
	struct scalars left = scalars(a), right = scalars(b);

	return !memcmp(&left, &right, sizeof(left)) &&
	       !memcmp(a->bytes, b->bytes, a->as_path_size + a->carriage_size);
}

static struct m46_attrset **bucket(uint32_t hash)
{
	return &buckets[hash & (bucket_count - 1)];
}

static void insert(struct m46_attrset *set)
{
	set->next = *bucket(set->hash);
	*bucket(set->hash) = set;
}

static int grow(void)
{
	size_t old_count = bucket_count, count = old_count ? 2 * old_count : 256;
	struct m46_attrset **old = buckets, *set;
	void *larger = calloc(count, sizeof(void *));

	if (!larger)
		return -ENOMEM;
	if (!old && getrandom(&seed, sizeof(seed), GRND_NONBLOCK) < 0)
		seed = (uintptr_t)larger;
	buckets = larger;
	bucket_count = count;
	for (size_t i = 0; old && i < old_count; i++) {
		while ((set = old[i])) {
			old[i] = set->next;
			insert(set);
		}
	}
	free(old);
	return 0;
}

static void release(struct m46_metrics *metrics)
{
	struct m46_attrset *set = m46_container_of(metrics, struct m46_attrset, metrics);
	struct m46_attrset **link = bucket(set->hash);

	while (*link != set)
		link = &(*link)->next;
	*link = set->next;
	set_count--;
	free(set);
}

static struct m46_attrset *make(const struct m46_bgp_attrs *attrs, uint32_t neighbour_as)
{
	struct m46_buf bytes = { .size = attrs->as_path.left + attrs->carriage.left };
	struct m46_attrset *set = malloc(sizeof(*set) + bytes.size);

	if (!set)
		return NULL;
	set->metrics = (struct m46_metrics){
		.refs = 1,
		.local_pref = attrs->local_pref,
		.as_path_len = m46_as_path_length(attrs->as_path),
		.neighbour_as = neighbour_as,
		.med = attrs->med,
		.originator_id = attrs->originator_id,
		.cluster_len = attrs->cluster_len,
		.origin = attrs->origin,
		.release = release,
	};
	set->as_path_size = attrs->as_path.left;
	set->carriage_size = attrs->carriage.left;
	bytes.data = set->bytes;
	m46_buf_put(&bytes, attrs->as_path.at, attrs->as_path.left);
	m46_buf_put(&bytes, attrs->carriage.at, attrs->carriage.left);
	set->hash = hash_set(set);
	return set;
}

struct m46_attrset *m46_attrset_get(const struct m46_bgp_attrs *attrs, uint32_t neighbour_as)
{
	struct m46_attrset *set;

	if (set_count >= bucket_count && grow())
		return NULL;
	set = make(attrs, neighbour_as);
	if (!set)
		return NULL;
	for (struct m46_attrset *known = *bucket(set->hash); known; known = known->next) {
		if (known->hash == set->hash && equal(known, set)) {
			free(set);
			known->metrics.refs++;
			return known;
		}
	}
	insert(set);
	set_count++;
	return set;
}

void m46_attrset_put(struct m46_attrset *set)
{
	if (!--set->metrics.refs)
		release(&set->metrics);
}
