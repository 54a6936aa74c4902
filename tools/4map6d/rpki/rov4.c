// SPDX-License-Identifier: GPL-2.0-or-later
/* RFC 6811 for IPv4 routes: a map of prefixes, each with a search tree of the caches' records. */
#include <errno.h>
#include <search.h>

#include "core/pmap.h"
#include "tools/4map6d/rpki/rov.h"
#include "tools/4map6d/rpki/rpki.h"
#include "tools/lib/alloc.h"

static struct m46_pmap prefixes = { .resize = m46_resize };

static int order(uint64_t a, uint64_t b)
{
	return (a > b) - (a < b);
}

static uint64_t rank(const struct m46_record *record)
{
	struct m46_roa roa = m46_roa_unpack(record);

	return (uint64_t)roa.asn << 8 | roa.max_len;
}

/* Two caches may have the same ROA, each in a record of its own. */
static int compare(const void *a, const void *b)
{
	return order(rank(a), rank(b)) ?: order((uintptr_t)a, (uintptr_t)b);
}

/* The ROAs that match a route lie side by side in the order above. */
static int compare_route(const void *key, const void *record)
{
	const struct m46_roa *route = key;
	struct m46_roa roa = m46_roa_unpack(record);

	return order(route->asn, roa.asn) ?: route->len > roa.max_len;
}

static struct m46_prefix4 prefix_of(const struct m46_record *record)
{
	struct m46_roa roa = m46_roa_unpack(record);
	struct m46_prefix4 prefix = { .len = roa.len };

	memcpy(&prefix.addr, roa.addr.bytes, sizeof(prefix.addr));
	return prefix;
}

int m46_rov4_hold(const struct m46_record *record)
{
	struct m46_pmap_entry *entry = m46_pmap_add(&prefixes, prefix_of(record));

	if (!entry)
		return -ENOMEM;
	if (!tsearch(record, &entry->ptr, compare)) {
		if (!entry->ptr)
			m46_pmap_del(&prefixes, entry);
		return -ENOMEM;
	}
	m46_rpki_listener->roa4_changed(prefix_of(record));
	return 0;
}

void m46_rov4_release(const struct m46_record *record)
{
	struct m46_pmap_entry *entry = m46_pmap_find(&prefixes, prefix_of(record));

	tdelete(record, &entry->ptr, compare);
	if (!entry->ptr)
		m46_pmap_del(&prefixes, entry);
	m46_rpki_listener->roa4_changed(prefix_of(record));
}

enum m46_mov m46_rov4_check(struct m46_prefix4 block, uint32_t asn)
{
	const struct m46_roa route = { .len = block.len, .asn = asn };
	enum m46_mov state = M46_MOV_NOT_FOUND;
	const struct m46_pmap_entry *entry;

	for (uint32_t len = block.len + 1;
	     prefixes.count && (entry = m46_pmap_cover(&prefixes, m46_ntohl(block.addr), len));
	     len = entry->len) {
		if (asn && tfind(&route, &entry->ptr, compare_route))
			return M46_MOV_VALID;
		state = M46_MOV_INVALID;
	}
	return state;
}
