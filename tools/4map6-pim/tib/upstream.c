// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The upstream state machines: RFC 7761 sections 4.5.4 to 4.5.7. Every Join(*,G) lists all
 * the (S,G,rpt) prunes, triggered ones too, so any one message makes up for those lost before.
 */
#include <stdlib.h>

#include "tools/4map6-pim/tib/internal.h"

/* Nobody overhears a message to an agent, or overrides it, so a change is sent again. */
#define AGENT_REPEATS 2
#define AGENT_REPEAT_MS 1000

static void send_items(struct m46_tib *tib, const struct m46_tib_entry *entry, uint8_t link,
		       const struct m46_addr *peer, const struct m46_tib_item *items, size_t count)
{
	uint32_t holdtime_s = (tib->join_interval_s * 7 + 1) / 2;

	tib->ops->send(&(struct m46_tib_message){
		.link = link,
		.peer = *peer,
		.group = entry->group,
		.holdtime_s = holdtime_s < HOLD_FOR_EVER ? holdtime_s : HOLD_FOR_EVER - 1,
		.count = count,
		.items = items,
	});
}

void m46_upstream_send(struct m46_tib *tib, const struct m46_tib_entry *entry, uint8_t link,
		       const struct m46_addr *peer, bool prune)
{
	struct m46_tib_item item = { entry->source, M46_TIB_SG, prune };

	if (!entry->source.len)
		item = (struct m46_tib_item){ entry->parent->rp, M46_TIB_STAR, prune };
	send_items(tib, entry, link, peer, &item, 1);
}

/* If not all prunes fit a message, those of the lowest addresses go: section 4.9.5.2. */
static int order_items(const void *left, const void *right)
{
	const struct m46_tib_item *a = left, *b = right;

	return a->prune - b->prune ?: memcmp(&a->addr, &b->addr, sizeof(a->addr));
}

static void send_join(struct m46_tib *tib, struct m46_tib_entry *entry)
{
	const struct m46_tib_upstream *up = &entry->up;
	struct m46_tib_group *group = entry->parent;
	struct m46_tib_item *items = NULL;
	size_t count = 1;

	if (entry == group->star)
		for_each_entry(source, group)
			count += source->rpt_pruned;
	if (count > 1)
		items = calloc(count, sizeof(*items));
	if (!items) {
		m46_upstream_send(tib, entry, up->link, &up->peer, false);
		return;
	}
	items[0] = (struct m46_tib_item){ group->rp, M46_TIB_STAR };
	count = 1;
	for_each_entry(source, group)
		if (source->rpt_pruned)
			items[count++] = (struct m46_tib_item){ source->source, M46_TIB_RPT, true };
	qsort(items + 1, count - 1, sizeof(*items), order_items);
	send_items(tib, entry, up->link, &up->peer, items, count);
	free(items);
}

static void send_rpt_joins(struct m46_tib *tib, struct m46_tib_entry *star)
{
	const struct m46_tib_upstream *up = &star->up;

	for_each_entry(entry, star->parent) {
		struct m46_tib_item item = { entry->source, M46_TIB_RPT };

		if (entry->rpt_rejoin && up->peer.len && up->link != M46_TIB_VIF)
			send_items(tib, entry, up->link, &up->peer, &item, 1);
		entry->rpt_rejoin = false;
	}
}

static bool is_joined_to(const struct m46_tib_entry *entry, uint8_t link,
			 const struct m46_addr *peer)
{
	return entry && entry->up.peer.len && entry->up.link == link && same(&entry->up.peer, peer);
}

void m46_upstream_settle(struct m46_tib *tib, struct m46_tib_entry *entry, uint8_t link,
			 const struct m46_addr *peer, bool changed)
{
	struct m46_tib_upstream *up = &entry->up;
	bool fresh;

	if (up->asserted && peer && up->peer.len && up->link == link && !same(&up->peer, peer)) {
		up->peer = *peer;
		m46_upstream_hasten(tib, &up->timer, link);
	}
	up->asserted = false;
	fresh = !peer || !is_joined_to(entry, link, peer);
	if (fresh) {
		if (up->peer.len)
			m46_upstream_send(tib, entry, up->link, &up->peer, true);
		*up = peer ? (struct m46_tib_upstream){ link, *peer } : (struct m46_tib_upstream){};
		changed = true;
	}
	if (entry == entry->parent->star)
		send_rpt_joins(tib, entry);
	if (!up->peer.len || (!changed && !expired(tib, entry->parent, up->timer)))
		return;
	/* This is how an agent tells a new PE from one that it has forgotten. */
	if (fresh && link == M46_TIB_VIF)
		m46_upstream_send(tib, entry, link, peer, false);
	else
		send_join(tib, entry);
	if (changed && link == M46_TIB_VIF)
		up->repeats = AGENT_REPEATS;
	up->timer = tib->now_ms + (up->repeats ? AGENT_REPEAT_MS : period_ms(tib));
	up->repeats -= up->repeats > 0;
	wake_at(entry->parent, up->timer);
}

void m46_upstream_hasten(struct m46_tib *tib, uint64_t *timer, uint8_t link)
{
	uint64_t soon = tib->now_ms + tib->ops->random(tib->ops->lan(link).override_ms);

	if (!*timer || soon < *timer)
		*timer = soon;
}

static void suppress(struct m46_tib *tib, struct m46_tib_entry *entry,
		     const struct m46_tib_message *msg)
{
	uint64_t wait_ms = period_ms(tib) * 11 / 10 + tib->ops->random(period_ms(tib) * 3 / 10);

	if (wait_ms > msg->holdtime_s * 1000ULL)
		wait_ms = msg->holdtime_s * 1000ULL;
	if (entry->up.timer < tib->now_ms + wait_ms)
		entry->up.timer = tib->now_ms + wait_ms;
}

static void overhear_prune(struct m46_tib *tib, struct m46_tib_group *group,
			   struct m46_tib_entry *entry, const struct m46_tib_message *msg,
			   const struct m46_tib_item *item)
{
	if (item->kind == M46_TIB_STAR) {
		for_each_entry(each, group)
			if (is_joined_to(each, msg->link, &msg->peer))
				m46_upstream_hasten(tib, &each->up.timer, msg->link);
		return;
	}
	if (is_joined_to(entry, msg->link, &msg->peer))
		m46_upstream_hasten(tib, &entry->up.timer, msg->link);
	if (!is_joined_to(group->star, msg->link, &msg->peer))
		return;
	entry = m46_tib_get(tib, &item->addr, &msg->group, tib->max_state);
	/* With no room for the source's timer, a Join(*,G) overrides as well. */
	if (!entry)
		m46_upstream_hasten(tib, &group->star->up.timer, msg->link);
	else if (!entry->rpt_pruned)
		m46_upstream_hasten(tib, &entry->rpt_override, msg->link);
}

void m46_upstream_overhear(struct m46_tib *tib, const struct m46_tib_message *msg)
{
	struct m46_tib_group *group = m46_tib_group_find(tib, &msg->group);

	for (size_t i = 0; group && i < msg->count; i++) {
		const struct m46_tib_item *item = &msg->items[i];
		struct m46_tib_entry *entry = item->kind == M46_TIB_STAR ?
						      group->star :
						      m46_tib_find(tib, &item->addr, &msg->group);

		if (msg->group.len == 16 && item->kind != M46_TIB_SG)
			continue;
		if (item->prune)
			overhear_prune(tib, group, entry, msg, item);
		else if (item->kind != M46_TIB_RPT && is_joined_to(entry, msg->link, &msg->peer))
			suppress(tib, entry, msg);
		else if (item->kind == M46_TIB_RPT && entry &&
			 is_joined_to(group->star, msg->link, &msg->peer))
			entry->rpt_override = 0;
	}
}

void m46_tib_neighbour_restarted(struct m46_tib *tib, uint8_t link, const struct m46_addr *addr,
				 uint64_t now_ms)
{
	struct m46_tib_group *group;

	tib->now_ms = now_ms;
	LIST_FOREACH(group, &tib->groups, link) {
		for_each_entry(entry, group) {
			m46_assert_forget(entry, link, addr);
			m46_tib_touch(tib, group);
			if (!is_joined_to(entry, link, addr))
				continue;
			m46_upstream_hasten(tib, &entry->up.timer, link);
			/* It may be the PE itself, whose agent has forgotten us too. */
			if (is_joined_to(group->star, M46_TIB_VIF, &entry->source))
				group->star->up.timer = entry->up.timer;
		}
	}
}
