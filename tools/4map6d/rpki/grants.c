// SPDX-License-Identifier: GPL-2.0-or-later
/* Sorted arrays of grants, hung from a map of IPv4 prefixes. */
#include <errno.h>
#include <stdlib.h>

#include "core/table/rule.h"
#include "tools/4map6d/rpki/grants.h"

uint32_t m46_grants_seek(const struct m46_grants *grants, const struct m46_prefix6 *mapping_prefix,
			 unsigned int source)
{
	uint32_t low = 0, high = grants ? grants->count : 0;

	while (low < high) {
		uint32_t mid = (low + high) / 2;
		int order = memcmp(&grants->list[mid].mapping_prefix, mapping_prefix,
				   offsetof(struct m46_prefix6, pad));

		if (order < 0 || (!order && grants->list[mid].source < source))
			low = mid + 1;
		else
			high = mid;
	}
	return low;
}

static bool is_at(const struct m46_grants *grants, uint32_t at, const struct m46_prefix6 *prefix)
{
	return grants && at < grants->count &&
	       m46_prefix6_equal(&grants->list[at].mapping_prefix, prefix);
}

struct m46_grant *m46_grants_find(struct m46_grants *grants,
				  const struct m46_prefix6 *mapping_prefix, unsigned int source)
{
	uint32_t at = m46_grants_seek(grants, mapping_prefix, source);

	return is_at(grants, at, mapping_prefix) && grants->list[at].source == source ?
		       &grants->list[at] :
		       NULL;
}

bool m46_grants_name(const struct m46_grants *grants, const struct m46_prefix6 *mapping_prefix,
		     bool in_force)
{
	for (uint32_t at = m46_grants_seek(grants, mapping_prefix, 0);
	     is_at(grants, at, mapping_prefix); at++)
		if (!in_force || !grants->list[at].filtered)
			return true;
	return false;
}

/* A signer that fills its block must not keep the operator from asserting a pair for it. */
static bool is_full(const struct m46_grants *grants, unsigned int source)
{
	uint32_t local = 0;

	if (!grants || grants->mappings < M46_MOV_MAX_MAPPINGS)
		return false;
	if (source != M46_SOURCE_LOCAL)
		return true;
	for (uint32_t i = 0; i < grants->count; i++)
		local += grants->list[i].source == M46_SOURCE_LOCAL;
	return local >= M46_MOV_MAX_MAPPINGS;
}

int m46_grants_add(struct m46_pmap *map, struct m46_prefix4 block, struct m46_grant grant)
{
	struct m46_pmap_entry *entry = m46_pmap_add(map, block);
	struct m46_grants *grants = entry ? entry->ptr : NULL;
	struct m46_grants head = grants ? *grants : (struct m46_grants){ 0 };
	uint32_t at = m46_grants_seek(grants, &grant.mapping_prefix, grant.source);

	if (!entry)
		return -ENOMEM;
	if (!m46_grants_name(grants, &grant.mapping_prefix, false)) {
		if (is_full(grants, grant.source))
			return -ENOSPC;
		head.mappings++;
	}
	grants = realloc(grants, sizeof(head) + (head.count + 1) * sizeof(grant));
	if (!grants) {
		if (!head.count)
			m46_pmap_del(map, entry);
		return -ENOMEM;
	}
	*grants = head;
	memmove(&grants->list[at + 1], &grants->list[at], (grants->count++ - at) * sizeof(grant));
	grants->list[at] = grant;
	entry->ptr = grants;
	return 0;
}

void m46_grants_del(struct m46_pmap *map, struct m46_pmap_entry *entry, struct m46_grant *grant)
{
	struct m46_prefix6 mapping_prefix = grant->mapping_prefix;
	struct m46_grants *grants = entry->ptr;

	memmove(grant, grant + 1, (grants->list + --grants->count - grant) * sizeof(*grant));
	grants->mappings -= !m46_grants_name(grants, &mapping_prefix, false);
	if (grants->count)
		return;
	free(grants);
	m46_pmap_del(map, entry);
}
