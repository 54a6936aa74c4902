/* SPDX-License-Identifier: GPL-2.0-or-later */
/* For one IPv4 prefix: each mapping prefix, once for each source that names it. */
#ifndef M46_RPKI_GRANTS_H
#define M46_RPKI_GRANTS_H

#include <stdbool.h>
#include <stdint.h>

#include "core/pmap.h"

#define M46_MOV_MAX_MAPPINGS 4096 /* for one IPv4 prefix; as many again may be asserted locally */
#define M46_CACHES_MAX 64
#define M46_SOURCE_LOCAL M46_CACHES_MAX /* any other source is a cache's slot */

struct m46_grant {
	struct m46_prefix6 mapping_prefix;
	uint32_t refs : 24;
	uint32_t source : 7;
	uint32_t filtered : 1;
};

/* The pointer of an entry in a map. Nearly always there is one grant. */
struct m46_grants {
	uint32_t count;
	uint16_t mappings;	 /* distinct ones */
	uint16_t in_force;	 /* of those, as the map's owner counts */
	struct m46_grant list[]; /* by mapping prefix, then source */
};

/* Here and below, @grants may be NULL. The index of the first at or after this one. */
uint32_t m46_grants_seek(const struct m46_grants *grants, const struct m46_prefix6 *mapping_prefix,
			 unsigned int source);
struct m46_grant *m46_grants_find(struct m46_grants *grants,
				  const struct m46_prefix6 *mapping_prefix, unsigned int source);
/* Whether some source names it; with @in_force, and is not filtered. */
bool m46_grants_name(const struct m46_grants *grants, const struct m46_prefix6 *mapping_prefix,
		     bool in_force);

/* Adds one that is not there. Returns -ENOSPC or -ENOMEM, and then nothing has changed. */
int m46_grants_add(struct m46_pmap *map, struct m46_prefix4 block, struct m46_grant grant);
/* @entry goes with its last grant. */
void m46_grants_del(struct m46_pmap *map, struct m46_pmap_entry *entry, struct m46_grant *grant);

/* surplus.c. The first adds one that is not there, or returns -ENOMEM. */
int m46_surplus_add(struct m46_prefix4 block, struct m46_grant grant);
struct m46_grant *m46_surplus_find(struct m46_prefix4 block, struct m46_grant grant);
struct m46_grant *m46_surplus_any(struct m46_prefix4 block);
void m46_surplus_del(struct m46_grant *grant);

static inline struct m46_grants *m46_grants_at(const struct m46_pmap *map, struct m46_prefix4 block)
{
	const struct m46_pmap_entry *entry = m46_pmap_find(map, block);

	return entry ? entry->ptr : NULL;
}

#endif /* M46_RPKI_GRANTS_H */
