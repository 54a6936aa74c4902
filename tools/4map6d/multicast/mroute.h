/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The daemon's multicast table, which the TUN threads read and the module has a copy of. */
#ifndef M46_MULTICAST_MROUTE_H
#define M46_MULTICAST_MROUTE_H

#include <net/if.h>

#include "core/table/tally.h"
#include "core/vif/multicast.h"

struct m46_client;

struct m46_mroute_entry {
	struct m46_mroute mroute;
	const struct m46_client *owner; /* it goes with that connection; NULL to keep it */
	__be32 rp;
	char incoming[IF_NAMESIZE];
	char *outgoing; /* from malloc(), or NULL */
};

/* store.c. The entries are in order of m46_mroute_key(). */
size_t m46_mroutes_count(void);
/* The first entry whose key is @key or more, or NULL. */
struct m46_mroute_entry *m46_mroutes_seek(uint64_t key);
/* Adds or changes the entry of @tree, which has been checked. A failure changes nothing. */
int m46_mroutes_set(const struct m46_tree *tree, struct m46_mroute_entry **entry);
void m46_mroutes_remove(struct m46_mroute_entry *entry);
/* Removes those of @owner or, with NULL, all. */
void m46_mroutes_flush(const struct m46_client *owner);

static inline uint64_t m46_mroute_key(__be32 source, __be32 group)
{
	return (uint64_t)m46_ntohl(group) << 32 | m46_ntohl(source);
}

static inline uint64_t m46_mroute_key_of(const struct m46_mroute_entry *entry)
{
	return m46_mroute_key(entry->mroute.source, entry->mroute.group);
}

/* module.c. They do nothing while the VIF is not the module. */
int m46_mroute_module_set(const struct m46_tree *tree);
int m46_mroute_module_del(const struct m46_tree *tree);
/* Adds what the module has counted. */
int m46_mroute_module_tally(const struct m46_tree *tree, struct m46_tally *sum);
/* Replaces the module's table by ours, as the sync_module of fib/client.h. */
struct m46_module_place;
int m46_mroutes_compare_module(struct m46_module_place *place);

#endif /* M46_MULTICAST_MROUTE_H */
