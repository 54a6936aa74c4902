// SPDX-License-Identifier: GPL-2.0-or-later
/* Mapping Origin Validation: RFC 6811 section 2, with a mapping prefix in place of the AS. */
#include "core/table/rule.h"
#include "tools/4map6d/rpki/mov.h"
#include "tools/4map6d/rpki/rpki.h"
#include "tools/lib/alloc.h"
#include "tools/lib/log.h"
#include "tools/lib/addr.h"

const struct m46_rpki_listener *m46_rpki_listener;
struct m46_pmap m46_mov_blocks = { .resize = m46_resize };
struct m46_pmap m46_mov_filters = { .resize = m46_resize };

static struct m46_pmap changed = { .resize = m46_resize };
static bool all_changed;
static uint32_t pairs;

/* RFC 8416 section 3.3.1: a filter takes what it covers, but no local assertion. */
static bool is_filtered(struct m46_prefix4 block, const struct m46_grant *grant)
{
	const struct m46_pmap_entry *entry;
	uint32_t len = block.len + 1;

	if (!m46_mov_filters.count || grant->source == M46_SOURCE_LOCAL)
		return false;
	while ((entry = m46_pmap_cover(&m46_mov_filters, m46_ntohl(block.addr), len))) {
		const struct m46_grants *filters = entry->ptr;

		for (uint32_t i = 0; i < filters->count; i++)
			if (m46_prefix6_covers(&filters->list[i].mapping_prefix,
					       &grant->mapping_prefix))
				return true;
		len = entry->len;
	}
	return false;
}

/* One mapping prefix of @block has changed its grants, and was in force or not @before. */
static void account(struct m46_prefix4 block, const struct m46_prefix6 *mapping_prefix, bool before)
{
	struct m46_grants *grants = m46_grants_at(&m46_mov_blocks, block);
	int gain = m46_grants_name(grants, mapping_prefix, true) - before;

	if (!gain)
		return;
	if (grants)
		grants->in_force += gain;
	pairs += gain;
	if (!m46_pmap_add(&changed, block))
		all_changed = true;
}

static int put_in_force(struct m46_prefix4 block, struct m46_grant grant)
{
	bool before =
		m46_grants_name(m46_grants_at(&m46_mov_blocks, block), &grant.mapping_prefix, true);
	int err;

	grant.filtered = is_filtered(block, &grant);
	err = m46_grants_add(&m46_mov_blocks, block, grant);
	if (!err)
		account(block, &grant.mapping_prefix, before);
	return err;
}

int m46_mov_hold(struct m46_prefix4 block, const struct m46_prefix6 *mapping_prefix,
		 unsigned int source)
{
	static struct m46_log_limit limit;
	struct m46_grants *grants = m46_grants_at(&m46_mov_blocks, block);
	struct m46_grant grant = { *mapping_prefix, .refs = 1, .source = source };
	struct m46_grant *old =
		m46_grants_find(grants, mapping_prefix, source) ?: m46_surplus_find(block, grant);
	int err;

	if (old) {
		old->refs++;
		return 0;
	}
	err = put_in_force(block, grant);
	if (err != -ENOSPC || source == M46_SOURCE_LOCAL)
		return err;
	if (!m46_surplus_any(block))
		m46_log_limited(
			&limit,
			"MOAs name more than %u mapping prefixes for %s; the rest are set aside",
			M46_MOV_MAX_MAPPINGS, m46_prefix4_text(block).s);
	return m46_surplus_add(block, grant);
}

void m46_mov_release(struct m46_prefix4 block, const struct m46_prefix6 *mapping_prefix,
		     unsigned int source)
{
	struct m46_pmap_entry *entry = m46_pmap_find(&m46_mov_blocks, block);
	struct m46_grant *grant =
		entry ? m46_grants_find(entry->ptr, mapping_prefix, source) : NULL;
	bool before;

	if (!grant) {
		grant = m46_surplus_find(block,
					 (struct m46_grant){ *mapping_prefix, .source = source });
		if (grant && !--grant->refs)
			m46_surplus_del(grant);
		return;
	}
	if (--grant->refs)
		return;
	before = m46_grants_name(entry->ptr, mapping_prefix, true);
	m46_grants_del(&m46_mov_blocks, entry, grant);
	account(block, mapping_prefix, before);
	while ((grant = m46_surplus_any(block)) && !put_in_force(block, *grant))
		m46_surplus_del(grant);
}

static void refilter(struct m46_prefix4 within)
{
	const struct m46_pmap_entry *entry =
		m46_pmap_seek(&m46_mov_blocks, m46_ntohl(within.addr), within.len);

	while (entry && m46_prefix4_covers(within, m46_pmap_key(entry))) {
		struct m46_grants *grants = entry->ptr;

		for (uint32_t i = 0; i < grants->count; i++) {
			struct m46_grant *grant = &grants->list[i];
			bool before = m46_grants_name(grants, &grant->mapping_prefix, true);

			grant->filtered = is_filtered(m46_pmap_key(entry), grant);
			account(m46_pmap_key(entry), &grant->mapping_prefix, before);
		}
		entry = m46_pmap_seek(&m46_mov_blocks, entry->addr, entry->len + 1);
	}
}

int m46_mov_filter(struct m46_prefix4 block, const struct m46_prefix6 *within)
{
	int err = m46_grants_add(&m46_mov_filters, block,
				 (struct m46_grant){ *within, .source = M46_SOURCE_LOCAL });

	if (!err)
		refilter(block);
	return err;
}

void m46_mov_unfilter(struct m46_prefix4 block, const struct m46_prefix6 *within)
{
	struct m46_pmap_entry *entry = m46_pmap_find(&m46_mov_filters, block);
	struct m46_grant *filter =
		entry ? m46_grants_find(entry->ptr, within, M46_SOURCE_LOCAL) : NULL;

	if (!filter)
		return;
	m46_grants_del(&m46_mov_filters, entry, filter);
	refilter(block);
}

void m46_mov_commit(void)
{
	const struct m46_pmap_entry *entry = m46_pmap_seek(&changed, 0, 0);

	if (all_changed) {
		m46_rpki_listener->moas_changed((struct m46_prefix4){ .len = 0 });
		entry = NULL;
	}
	while (entry) {
		uint32_t last = entry->addr | ~m46_mask4(entry->len);

		m46_rpki_listener->moas_changed(m46_pmap_key(entry));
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
	uint32_t len = block.len + 1;

	if (!pairs)
		return state;
	while ((entry = m46_pmap_cover(&m46_mov_blocks, m46_ntohl(block.addr), len))) {
		const struct m46_grants *grants = entry->ptr;

		if (m46_grants_name(grants, mapping_prefix, true))
			return M46_MOV_VALID;
		if (grants->in_force)
			state = M46_MOV_INVALID;
		len = entry->len;
	}
	return state;
}
