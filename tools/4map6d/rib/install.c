// SPDX-License-Identifier: GPL-2.0-or-later
/* Keeping the data plane in step with each block's best path. */
#include "core/table/table.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/rib/internal.h"

/* Never zero: a rule is local, or has a mapping. */
static uint32_t value_of(const struct m46_path *path)
{
	enum m46_owner owner = M46_OWNER_LEARNT;

	if (path->source->origin == M46_ORIGIN_STATIC)
		owner = path->source == &m46_rib.file ? M46_OWNER_FILE : M46_OWNER_COMMAND;
	return m46_rule_value(&path->egress->target, path->egress->mapping, owner);
}

uint32_t m46_block_value(const struct m46_pmap_entry *entry)
{
	return entry->flags & M46_BLOCK_INSTALLED ? value_of(entry->ptr) : 0;
}

uint32_t m46_rib_value(struct m46_prefix4 block)
{
	const struct m46_pmap_entry *entry = m46_pmap_find(&m46_rib.blocks, block);

	return entry ? m46_block_value(entry) : 0;
}

static bool in_force(const struct m46_pmap_entry *entry)
{
	if (m46_rib_ops.fib.running())
		return entry->flags & M46_BLOCK_INSTALLED;
	return ((const struct m46_path *)entry->ptr)->usable;
}

const struct m46_pmap_entry *m46_block_cover(uint32_t addr, uint32_t len)
{
	const struct m46_pmap_entry *entry = m46_pmap_cover(&m46_rib.blocks, addr, len);

	while (entry && !in_force(entry))
		entry = m46_pmap_cover(&m46_rib.blocks, addr, entry->len);
	return entry;
}

static void set_flags(struct m46_pmap_entry *entry, uint8_t flags)
{
	m46_rib.installed += (flags == M46_BLOCK_INSTALLED) - (entry->flags == M46_BLOCK_INSTALLED);
	m46_rib.no_room += (flags == M46_BLOCK_NO_ROOM) - (entry->flags == M46_BLOCK_NO_ROOM);
	entry->flags = flags;
}

static int put(struct m46_pmap_entry *entry, const struct m46_path *best, uint32_t before)
{
	const struct m46_gateway *gateway =
		best->egress->gateway.oif ? &best->egress->gateway : NULL;

	if (!m46_egress_hold(best->egress))
		return -ENOSPC;
	if (!before && m46_rib.installed >= m46_setting(M46_SET_MAX_RULES))
		return -ENOSPC;
	if (value_of(best) != before)
		return m46_rib_ops.fib.set(m46_pmap_key(entry), value_of(best), gateway);
	return before & M46_LEAF_LOCAL ? m46_rib_ops.fib.steer(m46_pmap_key(entry), gateway) : 0;
}

void m46_block_install(struct m46_pmap_entry *entry, uint32_t before)
{
	static struct m46_log_limit limit;
	const struct m46_path *best = entry->ptr;
	bool wanted = best && best->usable;
	const struct m46_pmap_entry *cover;
	int err;

	if (!m46_rib_ops.fib.running())
		return;
	err = wanted ? put(entry, best, before) : 0;
	if (wanted && !err) {
		set_flags(entry, M46_BLOCK_INSTALLED);
		return;
	}
	if (before) {
		cover = m46_block_cover(entry->addr, entry->len);
		m46_rib_ops.fib.unset(m46_pmap_key(entry),
				      cover ? m46_leaf(cover->len, m46_block_value(cover)) : 0);
		m46_rib_ops.retry_soon();
	}
	if (wanted && entry->flags != M46_BLOCK_NO_ROOM &&
	    best->source->origin != M46_ORIGIN_STATIC)
		m46_log_limited(&limit, "rule %s: %s", m46_prefix4_text(m46_pmap_key(entry)).s,
				err == -ENOMEM ? "out of memory; trying again" :
						 "the table is full; see max-rules and table-size");
	set_flags(entry, wanted ? M46_BLOCK_NO_ROOM : 0);
	if (wanted)
		m46_rib.short_of_memory = err == -ENOMEM;
	if (err == -ENOMEM)
		m46_rib_ops.retry_soon();
}
