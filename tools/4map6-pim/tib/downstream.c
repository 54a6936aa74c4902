// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What lies downstream: the state machines of RFC 7761 sections 4.5.1 to 4.5.3 for each link,
 * the same for each PE in the interface agent (RFC 8638 section 6.4), and local members.
 */
#include <errno.h>
#include <stdlib.h>

#include "tools/4map6-pim/tib/internal.h"

static const struct m46_addr none;

static bool is_agent(uint8_t link)
{
	return link == M46_TIB_VIF;
}

static struct m46_tib_want *find_want(const struct m46_tib_entry *entry, uint8_t link,
				      const struct m46_addr *from)
{
	for (struct m46_tib_want *want = entry ? entry->wants : NULL; want; want = want->next)
		if (want->link == link && (!is_agent(link) || same(&want->from, from)))
			return want;
	return NULL;
}

static struct m46_tib_want *get_want(struct m46_tib *tib, const struct m46_addr *source,
				     const struct m46_addr *group, uint8_t link,
				     const struct m46_addr *from)
{
	struct m46_tib_entry *entry = m46_tib_get(tib, source, group, tib->max_state);
	struct m46_tib_want *want = find_want(entry, link, from);

	if (want || !entry)
		return want;
	m46_tib_touch(tib, entry->parent);
	if (!is_agent(link) || tib->state < tib->max_state)
		want = malloc(sizeof(*want));
	if (!want) {
		m46_tib_refuse(tib, source, group);
		return NULL;
	}
	*want = (struct m46_tib_want){ entry->wants, link, *from };
	entry->wants = want;
	tib->state += is_agent(link);
	return want;
}

static void drop_want(struct m46_tib *tib, struct m46_tib_want **place)
{
	struct m46_tib_want *want = *place;

	*place = want->next;
	tib->state -= is_agent(want->link);
	free(want);
}

static void hold(const struct m46_tib *tib, struct m46_tib_machine *machine,
		 const struct m46_tib_message *msg)
{
	uint64_t until = msg->holdtime_s == HOLD_FOR_EVER ? M46_TIB_NEVER :
							    tib->now_ms + msg->holdtime_s * 1000ULL;

	/* A PE speaks for itself alone, so its last word holds. */
	if (until > machine->expiry || is_agent(msg->link))
		machine->expiry = until;
}

/* When a prune takes effect, if no other router overrides it. */
static uint64_t pending_until(const struct m46_tib *tib, uint8_t link, unsigned int pruners)
{
	struct m46_tib_lan lan = is_agent(link) ? (struct m46_tib_lan){} : tib->ops->lan(link);

	return tib->now_ms + (lan.neighbours > pruners ? lan.propagation_ms + lan.override_ms : 0);
}

static void join(struct m46_tib *tib, const struct m46_tib_message *msg,
		 const struct m46_addr *source)
{
	struct m46_tib_want *want = get_want(tib, source, &msg->group, msg->link, &msg->from);

	if (!want)
		return;
	m46_assert_forget(m46_tib_find(tib, source, &msg->group), msg->link, NULL);
	want->from = msg->from;
	want->join.pending = 0;
	hold(tib, &want->join, msg);
}

static struct m46_tib_want *find(struct m46_tib *tib, const struct m46_tib_message *msg,
				 const struct m46_addr *source)
{
	return find_want(m46_tib_find(tib, source, &msg->group), msg->link, &msg->from);
}

static void prune(struct m46_tib *tib, const struct m46_tib_message *msg,
		  const struct m46_addr *source)
{
	struct m46_tib_want *want = find(tib, msg, source);

	if (want && want->join.expiry && !want->join.pending)
		want->join.pending = pending_until(tib, msg->link, 1);
}

static void join_rpt(struct m46_tib *tib, const struct m46_tib_message *msg,
		     const struct m46_addr *source)
{
	struct m46_tib_want *want = find(tib, msg, source);

	if (want)
		want->rpt = (struct m46_tib_machine){};
}

static void prune_rpt(struct m46_tib *tib, const struct m46_tib_message *msg,
		      const struct m46_addr *source)
{
	struct m46_tib_want *want = get_want(tib, source, &msg->group, msg->link, &msg->from);

	if (!want || (want->rpt.pending && !want->rpt_tmp))
		return;
	if (!want->rpt.expiry)
		want->rpt.pending = pending_until(tib, msg->link, 1);
	want->rpt_tmp = false;
	hold(tib, &want->rpt, msg);
}

/* A Join(*,G) cancels each (S,G,rpt) prune that the rest of its message does not repeat. */
static void mark_rpt(struct m46_tib *tib, const struct m46_tib_message *msg, bool end)
{
	struct m46_tib_group *group = m46_tib_group_find(tib, &msg->group);

	if (!group)
		return;
	for_each_entry(entry, group) {
		struct m46_tib_want *want = find_want(entry, msg->link, &msg->from);

		if (want && end && want->rpt_tmp)
			want->rpt = (struct m46_tib_machine){};
		if (want)
			want->rpt_tmp = !end;
	}
}

/*
 * A PE's first message has no prunes. If the first that we hear has some, soon after we start,
 * the PE was there before us, and so may be others that have yet to repeat themselves.
 */
static void join_agent(struct m46_tib *tib, const struct m46_tib_message *msg)
{
	bool known = find(tib, msg, &none);
	uint64_t all_heard = tib->started_ms + period_ms(tib) * 3 / 2;
	struct m46_tib_group *group;

	join(tib, msg, &none);
	group = m46_tib_group_find(tib, &msg->group);
	if (!group || known)
		return;
	if (!find(tib, msg, &none))
		group->agent_unsure = tib->now_ms + period_ms(tib) * 7 / 2;
	else if (msg->items[msg->count - 1].prune && all_heard > group->agent_unsure)
		group->agent_unsure = all_heard;
}

static void log_no_rp(struct m46_tib *tib, const struct m46_addr *group)
{
	m46_log_limited(&tib->join_log, "cannot join (*,%s): the group has no RP",
			m46_addr_text(group).s);
}

/* Returns whether it has begun to cancel (S,G,rpt) prunes. */
static bool receive_star(struct m46_tib *tib, const struct m46_tib_message *msg,
			 const struct m46_tib_item *item, const struct m46_addr *rp)
{
	if (item->prune) {
		prune(tib, msg, &none);
		if (!is_agent(msg->link))
			return false;
	} else if (!same(&item->addr, rp)) {
		m46_log_limited(&tib->join_log,
				"(*,%s): %s joins towards the RP %s, but ours is %s",
				m46_addr_text(&msg->group).s, m46_addr_text(&msg->from).s,
				m46_addr_text(&item->addr).s, m46_addr_text(rp).s);
		return false;
	} else if (is_agent(msg->link)) {
		join_agent(tib, msg);
	} else {
		join(tib, msg, &none);
	}
	mark_rpt(tib, msg, false);
	return true;
}

void m46_downstream_receive(struct m46_tib *tib, const struct m46_tib_message *msg)
{
	/* The core, and groups with no RP, have only (S,G). */
	struct m46_addr rp = msg->group.len == 4 ? tib->ops->rp(&msg->group) : none;
	bool agent = is_agent(msg->link), marked = false, on_tree = false;

	for (const struct m46_tib_item *item = msg->items; item < msg->items + msg->count; item++) {
		if (item->kind == M46_TIB_SG) {
			if (!agent)
				(item->prune ? prune : join)(tib, msg, &item->addr);
		} else if (!rp.len) {
			if (item->kind == M46_TIB_STAR && !item->prune && msg->group.len == 4)
				log_no_rp(tib, &msg->group);
		} else if (item->kind == M46_TIB_STAR) {
			marked |= receive_star(tib, msg, item, &rp);
			on_tree = marked && !item->prune && find(tib, msg, &none);
		} else if (!agent || on_tree) {
			(item->prune ? prune_rpt : join_rpt)(tib, msg, &item->addr);
		}
	}
	if (marked)
		mark_rpt(tib, msg, true);
}

static void clear_members(struct m46_tib *tib, uint8_t link, const struct m46_addr *group)
{
	struct m46_tib_group *found = m46_tib_group_find(tib, group);

	if (!found)
		return;
	for_each_entry(entry, found) {
		struct m46_tib_want *want = find_want(entry, link, &none);

		if (want)
			want->member = M46_TIB_NO_MEMBER;
	}
	m46_tib_touch(tib, found);
}

int m46_tib_members(struct m46_tib *tib, uint8_t link, const struct m46_addr *group,
		    const struct m46_tib_wish *wishes, size_t count)
{
	bool had_star = m46_tib_find(tib, &none, group);
	int err = 0;

	clear_members(tib, link, group);
	for (size_t i = 0; i < count; i++) {
		struct m46_tib_want *want = get_want(tib, &wishes[i].source, group, link, &none);

		if (want)
			want->member = wishes[i].member;
		else
			err = -ENOSPC;
	}
	if (!had_star && m46_tib_find(tib, &none, group) && !tib->ops->rp(group).len)
		log_no_rp(tib, group);
	return err;
}

/* Its joins end as if it had pruned them. The echo wakes the routers that they had suppressed. */
static void forget_joiner(struct m46_tib *tib, struct m46_tib_entry *entry, uint8_t link,
			  const struct m46_addr *addr)
{
	struct m46_tib_want *want = find_want(entry, link, addr);

	m46_assert_forget(entry, link, addr);
	if (!want || !want->join.expiry || want->join.pending || !same(&want->from, addr))
		return;
	want->join.pending = pending_until(tib, link, 0);
	if (want->join.pending > tib->now_ms)
		m46_upstream_send(tib, entry, link, &none, true);
}

void m46_tib_neighbour_lost(struct m46_tib *tib, uint8_t link, const struct m46_addr *addr,
			    uint64_t now_ms)
{
	struct m46_tib_group *group;

	tib->now_ms = now_ms;
	LIST_FOREACH(group, &tib->groups, link)
		for_each_entry(entry, group)
			forget_joiner(tib, entry, link, addr);
	m46_tib_reroute(tib);
}

static void run_timers(struct m46_tib *tib, struct m46_tib_entry *entry, struct m46_tib_want *want)
{
	bool pruned = expired(tib, entry->parent, want->join.pending);

	if (pruned && !is_agent(want->link) && tib->ops->lan(want->link).neighbours > 1)
		m46_upstream_send(tib, entry, want->link, &none, true);
	if (pruned || expired(tib, entry->parent, want->join.expiry))
		want->join = (struct m46_tib_machine){};
	if (expired(tib, entry->parent, want->rpt.pending))
		want->rpt.pending = 0;
	if (expired(tib, entry->parent, want->rpt.expiry))
		want->rpt = (struct m46_tib_machine){};
}

static void add_want(const struct m46_tib *tib, struct m46_tib_entry *entry,
		     const struct m46_tib_want *want)
{
	struct m46_tib_olist *sum = &entry->olist;
	uint64_t bit = M46_TIB_BIT(want->link);

	if (is_agent(want->link)) {
		sum->pes++;
		return;
	}
	if (want->join.expiry)
		sum->joins |= bit;
	if (want->rpt.expiry && !want->rpt.pending)
		sum->rpt_prunes |= bit;
	if (want->member == M46_TIB_EXCLUDE)
		sum->exclude |= bit;
	if (want->member == M46_TIB_INCLUDE &&
	    (tib->ops->lan(want->link).dr || m46_assert_won(entry, want->link)))
		sum->include |= bit;
}

void m46_downstream_settle(struct m46_tib *tib, struct m46_tib_entry *entry)
{
	entry->olist = (struct m46_tib_olist){};
	for (struct m46_tib_want **place = &entry->wants, *want; (want = *place);) {
		run_timers(tib, entry, want);
		if (want->join.expiry || want->rpt.expiry || want->member) {
			add_want(tib, entry, want);
			place = &want->next;
		} else {
			drop_want(tib, place);
		}
	}
}

void m46_downstream_clear(struct m46_tib *tib, struct m46_tib_entry *entry)
{
	while (entry->wants)
		drop_want(tib, &entry->wants);
}
