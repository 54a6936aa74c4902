// SPDX-License-Identifier: GPL-2.0-or-later
/* The TIB's entries, their limit, and which groups are due to be settled. */
#include <inttypes.h>
#include <search.h>
#include <stdlib.h>

#include "tools/4map6-pim/tib/internal.h"

/* Timers that expire this close together cost one pass over the groups. */
#define TICK_MS 20

static int order_groups(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct m46_addr));
}

static int order_entries(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct m46_addr[2]));
}

struct m46_tib_group *m46_tib_group_find(struct m46_tib *tib, const struct m46_addr *group)
{
	struct m46_addr key = last32(group);
	struct m46_tib_group **found = tfind(&key, &tib->group_index, order_groups);

	return found ? *found : NULL;
}

struct m46_tib_entry *m46_tib_find(struct m46_tib *tib, const struct m46_addr *source,
				   const struct m46_addr *group)
{
	struct m46_addr key[2] = { *source, *group };
	struct m46_tib_entry **found = tfind(key, &tib->entry_index, order_entries);

	return found ? *found : NULL;
}

void m46_tib_touch(struct m46_tib *tib, struct m46_tib_group *group)
{
	if (!group->dirty)
		LIST_INSERT_HEAD(&tib->dirty, group, dirty_link);
	group->dirty = true;
}

static struct m46_tib_group *get_group(struct m46_tib *tib, const struct m46_addr *addr)
{
	struct m46_tib_group *group = m46_tib_group_find(tib, addr);

	if (group)
		return group;
	group = calloc(1, sizeof(*group));
	if (!group)
		return NULL;
	group->addr = last32(addr);
	if (!tsearch(group, &tib->group_index, order_groups)) {
		free(group);
		return NULL;
	}
	group->rp = tib->ops->rp(&group->addr);
	LIST_INSERT_HEAD(&tib->groups, group, link);
	m46_tib_touch(tib, group);
	return group;
}

void m46_tib_refuse(struct m46_tib *tib, const struct m46_addr *source,
		    const struct m46_addr *group)
{
	tib->refused++;
	m46_log_limited(&tib->room_log,
			"(%s,%s): no room, with %zu in use of max-state %u; %" PRIu64
			" refused so far",
			source->len ? m46_addr_text(source).s : "*", m46_addr_text(group).s,
			tib->state, tib->max_state, tib->refused);
}

struct m46_tib_entry *m46_tib_get(struct m46_tib *tib, const struct m46_addr *source,
				  const struct m46_addr *group, size_t limit)
{
	struct m46_tib_entry *entry = m46_tib_find(tib, source, group);
	struct m46_tib_group *parent;

	if (entry)
		return entry;
	parent = tib->state < limit ? get_group(tib, group) : NULL;
	entry = parent ? calloc(1, sizeof(*entry)) : NULL;
	if (entry)
		*entry = (struct m46_tib_entry){ *source, *group, .parent = parent };
	if (!entry || !tsearch(entry, &tib->entry_index, order_entries)) {
		free(entry);
		m46_tib_refuse(tib, source, group);
		return NULL;
	}
	LIST_INSERT_HEAD(&parent->entries, entry, link);
	if (!source->len)
		parent->star = entry;
	tib->state++;
	return entry;
}

static bool is_idle(const struct m46_tib_entry *entry)
{
	return !entry->wants && !entry->contests && !entry->exported.len && !entry->imported &&
	       !entry->keepalive && !entry->rpt_override && !entry->route.present &&
	       !entry->carry.links.present;
}

static void sweep(struct m46_tib *tib, struct m46_tib_group *group, bool all)
{
	for (struct m46_tib_entry *entry = LIST_FIRST(&group->entries), *next; entry;
	     entry = next) {
		next = LIST_NEXT(entry, link);
		if (!all && !is_idle(entry))
			continue;
		if (entry == group->star)
			group->star = NULL;
		tdelete(entry, &tib->entry_index, order_entries);
		LIST_REMOVE(entry, link);
		free(entry);
		tib->state--;
	}
	if (LIST_EMPTY(&group->entries)) {
		tdelete(group, &tib->group_index, order_groups);
		LIST_REMOVE(group, link);
		free(group);
	}
}

void m46_tib_receive(struct m46_tib *tib, const struct m46_tib_message *msg, uint64_t now_ms)
{
	struct m46_tib_group *group;

	tib->now_ms = now_ms;
	if (msg->peer.len)
		m46_upstream_overhear(tib, msg);
	else
		m46_downstream_receive(tib, msg);
	group = m46_tib_group_find(tib, &msg->group);
	if (group)
		m46_tib_touch(tib, group);
}

/* Anyone can send, so senders alone get only half of the room. */
void m46_tib_data(struct m46_tib *tib, uint8_t link, const struct m46_addr *source,
		  const struct m46_addr *group, uint64_t now_ms)
{
	struct m46_tib_group *parent = m46_tib_group_find(tib, group);
	size_t limit = parent && parent->star ? tib->max_state : tib->max_state / 2;
	struct m46_tib_entry *entry = m46_tib_get(tib, source, group, limit);

	if (!entry)
		return;
	entry->arrival = link;
	entry->keepalive = now_ms + tib->keepalive_s * 1000ULL;
	entry->rewrite = true;
	m46_tib_touch(tib, entry->parent);
}

void m46_tib_stray(struct m46_tib *tib, uint8_t link, const struct m46_addr *source,
		   const struct m46_addr *group, uint64_t now_ms)
{
	struct m46_tib_entry *entry = m46_tib_find(tib, source, group);

	if (!entry)
		return;
	tib->now_ms = now_ms;
	m46_assert_data(tib, entry, link);
	if (entry->spt_deadline && link == entry->rpf.link)
		entry->spt_deadline = now_ms;
	m46_tib_touch(tib, entry->parent);
}

static void touch_all(struct m46_tib *tib, bool reroute)
{
	struct m46_tib_group *group;

	LIST_FOREACH(group, &tib->groups, link) {
		m46_tib_touch(tib, group);
		for_each_entry(entry, group) {
			entry->located &= !reroute;
			entry->rewrite |= !reroute;
		}
	}
}

void m46_tib_reroute(struct m46_tib *tib)
{
	touch_all(tib, true);
}

void m46_tib_rewrite(struct m46_tib *tib)
{
	touch_all(tib, false);
}

static void touch_due(struct m46_tib *tib)
{
	struct m46_tib_group *group;

	tib->due_ms = M46_TIB_NEVER;
	LIST_FOREACH(group, &tib->groups, link) {
		if (group->due <= tib->now_ms)
			m46_tib_touch(tib, group);
		else if (group->due < tib->due_ms)
			tib->due_ms = group->due;
	}
}

static void settle_dirty(struct m46_tib *tib, bool closing)
{
	struct m46_tib_group *group;

	while ((group = LIST_FIRST(&tib->dirty))) {
		LIST_REMOVE(group, dirty_link);
		m46_tib_settle(tib, group);
		group->dirty = false;
		if (group->due < tib->due_ms)
			tib->due_ms = group->due;
		sweep(tib, group, closing);
	}
}

uint64_t m46_tib_run(struct m46_tib *tib, uint64_t now_ms)
{
	tib->now_ms = now_ms;
	if (tib->due_ms <= now_ms)
		touch_due(tib);
	settle_dirty(tib, false);
	return tib->due_ms < now_ms + TICK_MS ? now_ms + TICK_MS : tib->due_ms;
}

void m46_tib_close(struct m46_tib *tib)
{
	struct m46_tib_group *group;

	LIST_FOREACH(group, &tib->groups, link) {
		m46_tib_touch(tib, group);
		for_each_entry(entry, group) {
			m46_downstream_clear(tib, entry);
			entry->keepalive = 0;
		}
	}
	settle_dirty(tib, true);
}
