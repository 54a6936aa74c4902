// SPDX-License-Identifier: GPL-2.0-or-later
/* Mapping Origin Validation: RFC 6811 section 2, with a mapping prefix in place of the AS. */
#include "core/pmap.h"
#include "tools/4map6d/rib/rib.h"
#include "tools/4map6d/rtr/mov.h"
#include "tools/lib/alloc.h"

struct grant {
	struct m46_prefix6 mapping_prefix;
	uint32_t refs;
};

/* Those of one IPv4 prefix, in memcmp() order. Nearly always there is one. */
struct grants {
	uint32_t count;
	struct grant list[];
};

static struct m46_pmap blocks = { .resize = m46_resize };
static struct m46_pmap changed = { .resize = m46_resize };
static bool all_changed;
static uint32_t pairs;

/* Either way, @at is the place where it belongs. */
static bool grant_find(const struct grants *grants, const struct m46_prefix6 *wanted, uint32_t *at)
{
	uint32_t high = grants ? grants->count : 0;

	for (*at = 0; *at < high;) {
		uint32_t mid = (*at + high) / 2;
		int order = memcmp(&grants->list[mid].mapping_prefix, wanted,
				   offsetof(struct m46_prefix6, pad));

		if (!order) {
			*at = mid;
			return true;
		}
		if (order < 0)
			*at = mid + 1;
		else
			high = mid;
	}
	return false;
}

static void note_change(struct m46_prefix4 block)
{
	if (!m46_pmap_add(&changed, block))
		all_changed = true;
}

static int grant_insert(struct m46_pmap_entry *entry, uint32_t at, const struct m46_prefix6 *prefix)
{
	struct grants *grants = entry->ptr;
	uint32_t count = grants ? grants->count : 0;

	if (count == M46_MOV_MAX_MAPPINGS)
		return -ENOSPC;
	grants = realloc(grants, sizeof(*grants) + (count + 1) * sizeof(struct grant));
	if (!grants)
		return -ENOMEM;
	memmove(&grants->list[at + 1], &grants->list[at], (count - at) * sizeof(struct grant));
	grants->list[at] = (struct grant){ *prefix, 1 };
	grants->count = count + 1;
	entry->ptr = grants;
	return 0;
}

int m46_mov_hold(struct m46_prefix4 block, const struct m46_prefix6 *mapping_prefix)
{
	struct m46_pmap_entry *entry = m46_pmap_add(&blocks, block);
	struct grants *grants;
	uint32_t at;
	int err;

	if (!entry)
		return -ENOMEM;
	grants = entry->ptr;
	if (grant_find(grants, mapping_prefix, &at)) {
		grants->list[at].refs++;
		return 0;
	}
	err = grant_insert(entry, at, mapping_prefix);
	if (err) {
		if (!grants)
			m46_pmap_del(&blocks, entry);
		return err;
	}
	pairs++;
	note_change(block);
	return 0;
}

void m46_mov_release(struct m46_prefix4 block, const struct m46_prefix6 *mapping_prefix)
{
	struct m46_pmap_entry *entry = m46_pmap_find(&blocks, block);
	struct grants *grants = entry ? entry->ptr : NULL;
	uint32_t at;

	if (!grants || !grant_find(grants, mapping_prefix, &at) || --grants->list[at].refs)
		return;
	grants->count--;
	memmove(&grants->list[at], &grants->list[at + 1],
		(grants->count - at) * sizeof(struct grant));
	if (!grants->count) {
		free(grants);
		m46_pmap_del(&blocks, entry);
	}
	pairs--;
	note_change(block);
}

void m46_mov_commit(void)
{
	const struct m46_pmap_entry *entry = m46_pmap_seek(&changed, 0, 0);

	if (all_changed) {
		m46_rib_revalidate((struct m46_prefix4){ .len = 0 });
		entry = NULL;
	}
	while (entry) {
		uint32_t last = entry->addr | ~m46_mask4(entry->len);

		m46_rib_revalidate(m46_pmap_key(entry));
		entry = m46_pmap_seek(&changed, last, 33);
	}
	m46_pmap_clear(&changed);
	all_changed = false;
}

uint32_t m46_mov_pairs(void)
{
	return pairs;
}

enum m46_mov m46_mov_check(struct m46_prefix4 block, const struct m46_prefix6 *mapping_prefix)
{
	enum m46_mov state = M46_MOV_NOT_FOUND;
	const struct m46_pmap_entry *entry;
	uint32_t len = block.len + 1, at;

	if (!pairs)
		return state;
	while ((entry = m46_pmap_cover(&blocks, m46_ntohl(block.addr), len))) {
		if (grant_find(entry->ptr, mapping_prefix, &at))
			return M46_MOV_VALID;
		state = M46_MOV_INVALID;
		len = entry->len;
	}
	return state;
}
