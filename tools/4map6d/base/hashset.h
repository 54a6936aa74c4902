/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A chained hash table of embedded nodes. Its user hashes and compares. */
#ifndef M46_BASE_HASHSET_H
#define M46_BASE_HASHSET_H

#include <stddef.h>
#include <stdint.h>

struct m46_hashset_node {
	struct m46_hashset_node *next;
	uint32_t hash;
};

/* Zero is an empty set, and an empty set holds no memory. */
struct m46_hashset {
	struct m46_hashset_node **buckets;
	size_t size, room; /* buckets in use, and allocated */
	size_t count;
};

/* Random, so that a peer cannot choose keys that share a bucket. */
uint64_t m46_hash_seed(void);
uint64_t m46_hash_bytes(uint64_t hash, const void *bytes, size_t len);

/* The nodes that may have @hash. */
#define m46_hashset_for_each(node, set, hash) \
	for (struct m46_hashset_node *node = m46_hashset_first(set, hash); node; node = node->next)

struct m46_hashset_node *m46_hashset_first(const struct m46_hashset *set, uint32_t hash);
/* Returns 0 or -ENOMEM. */
int m46_hashset_add(struct m46_hashset *set, struct m46_hashset_node *node);
void m46_hashset_del(struct m46_hashset *set, struct m46_hashset_node *node);

#endif /* M46_BASE_HASHSET_H */
