// SPDX-License-Identifier: GPL-2.0-or-later
/* Linear hashing: the table grows by splitting one bucket at a time, so no insertion is slow. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#include "tools/4map6d/base/hashset.h"

uint64_t m46_hash_seed(void)
{
	static uint64_t seed;

	if (!seed && getrandom(&seed, sizeof(seed), GRND_INSECURE) < 0)
		seed = (uintptr_t)&seed;
	return seed;
}

static uint64_t mix(uint64_t hash, uint32_t value)
{
	hash = (hash ^ value) * 0x9e3779b97f4a7c15ULL;
	return hash ^ hash >> 32;
}

uint64_t m46_hash_bytes(uint64_t hash, const void *bytes, size_t len)
{
	const uint8_t *at = bytes;
	uint32_t word;

	for (; len >= sizeof(word); len -= sizeof(word), at += sizeof(word)) {
		memcpy(&word, at, sizeof(word));
		hash = mix(hash, word);
	}
	while (len--)
		hash = mix(hash, *at++);
	return hash;
}

/* Of the buckets below the highest power of two, the first ones have been split. */
static struct m46_hashset_node **bucket(const struct m46_hashset *set, uint32_t hash)
{
	size_t at = hash & (set->room - 1);

	return &set->buckets[at < set->size ? at : at - set->room / 2];
}

struct m46_hashset_node *m46_hashset_first(const struct m46_hashset *set, uint32_t hash)
{
	return set->size ? *bucket(set, hash) : NULL;
}

static void insert(struct m46_hashset *set, struct m46_hashset_node *node)
{
	node->next = *bucket(set, node->hash);
	*bucket(set, node->hash) = node;
}

static int make_room(struct m46_hashset *set)
{
	size_t room = set->room ? 2 * set->room : 1;
	void *buckets = reallocarray(set->buckets, room, sizeof(void *));

	if (!buckets)
		return -ENOMEM;
	set->buckets = buckets;
	set->room = room;
	return 0;
}

static int grow(struct m46_hashset *set)
{
	struct m46_hashset_node *node = NULL, *next;

	if (set->size == set->room && make_room(set))
		return -ENOMEM;
	if (set->size) {
		node = set->buckets[set->size - set->room / 2];
		set->buckets[set->size - set->room / 2] = NULL;
	}
	set->buckets[set->size++] = NULL;
	for (; node; node = next) {
		next = node->next;
		insert(set, node);
	}
	return 0;
}

int m46_hashset_add(struct m46_hashset *set, struct m46_hashset_node *node)
{
	if (set->count == set->size && grow(set))
		return -ENOMEM;
	insert(set, node);
	set->count++;
	return 0;
}

void m46_hashset_del(struct m46_hashset *set, struct m46_hashset_node *node)
{
	struct m46_hashset_node **link = bucket(set, node->hash);

	while (*link != node)
		link = &(*link)->next;
	*link = node->next;
	if (--set->count)
		return;
	free(set->buckets);
	*set = (struct m46_hashset){};
}
