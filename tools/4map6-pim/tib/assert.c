// SPDX-License-Identifier: GPL-2.0-or-later
/* Which of two routers forwards onto a link: the Assert state machines, RFC 7761 section 4.6. */
#include <stdlib.h>

#include "tools/4map6-pim/tib/internal.h"

#define ASSERT_TIME_MS 180000
#define OVERRIDE_MS 3000
/* Linux gives routes no preference. An attached source has 0, and all others this. */
#define PREFERENCE 101

struct m46_tib_contest {
	struct m46_tib_contest *next;
	uint8_t link;
	bool won;
	struct m46_tib_metric winner;
	uint64_t timer;
};

static const struct m46_tib_metric infinite = { true, INT32_MAX, UINT32_MAX };

static bool is_infinite(const struct m46_tib_metric *metric)
{
	return metric->rpt && metric->preference == infinite.preference &&
	       metric->metric == infinite.metric;
}

static bool beats(const struct m46_tib_metric *a, const struct m46_tib_metric *b)
{
	if (is_infinite(a))
		return false;
	if (a->rpt != b->rpt)
		return b->rpt;
	if (a->preference != b->preference)
		return a->preference < b->preference;
	if (a->metric != b->metric)
		return a->metric < b->metric;
	return memcmp(&a->addr, &b->addr, sizeof(a->addr)) > 0;
}

static bool could_assert(const struct m46_tib_entry *entry, uint8_t link)
{
	return entry && entry->could_assert & M46_TIB_BIT(link);
}

static struct m46_tib_metric my_metric(const struct m46_tib *tib, const struct m46_tib_entry *entry,
				       uint8_t link)
{
	struct m46_tib_metric mine = { .addr = tib->ops->lan(link).addr };

	if (!could_assert(entry, link) && !is_core(entry))
		entry = entry->parent->star;
	if (!could_assert(entry, link))
		return infinite;
	mine.rpt = !entry->source.len;
	if (entry->rpf.way == M46_WAY_NEIGHBOUR || entry->rpf.way == M46_WAY_CORE) {
		mine.preference = PREFERENCE;
		mine.metric = entry->rpf.metric;
	}
	return mine;
}

static struct m46_tib_contest *find(const struct m46_tib_entry *entry, uint8_t link)
{
	struct m46_tib_contest *contest = entry->contests;

	while (contest && contest->link != link)
		contest = contest->next;
	return contest;
}

/* Without memory, the next packet or Assert brings us here again. */
static struct m46_tib_contest *enter(struct m46_tib_entry *entry, uint8_t link)
{
	struct m46_tib_contest *contest = find(entry, link);

	if (contest)
		return contest;
	contest = malloc(sizeof(*contest));
	if (contest) {
		*contest = (struct m46_tib_contest){ entry->contests, link };
		entry->contests = contest;
	}
	return contest;
}

static void leave(struct m46_tib_entry *entry, struct m46_tib_contest *contest)
{
	struct m46_tib_contest **place = &entry->contests;

	while (*place != contest)
		place = &(*place)->next;
	*place = contest->next;
	entry->up.asserted |= contest->link == entry->rpf.link;
	free(contest);
}

static void claim(struct m46_tib *tib, const struct m46_tib_entry *entry, uint8_t link,
		  const struct m46_tib_metric *metric)
{
	tib->ops->claim(link, entry->source.len ? &entry->source : &(struct m46_addr){ 4 },
			&entry->group, metric);
}

static void win(struct m46_tib *tib, struct m46_tib_entry *entry, uint8_t link)
{
	struct m46_tib_contest *contest = enter(entry, link);

	if (!contest)
		return;
	contest->won = true;
	contest->winner = my_metric(tib, entry, link);
	contest->timer = tib->now_ms + ASSERT_TIME_MS - OVERRIDE_MS;
	claim(tib, entry, link, &contest->winner);
}

static void lose(struct m46_tib *tib, struct m46_tib_entry *entry, uint8_t link,
		 const struct m46_tib_metric *winner)
{
	struct m46_tib_contest *contest = enter(entry, link);

	if (!contest)
		return;
	contest->won = false;
	contest->winner = *winner;
	contest->timer = tib->now_ms + ASSERT_TIME_MS;
	entry->up.asserted |= link == entry->rpf.link;
}

/* Returns false if the machine was in NoInfo, and stays there. */
static bool hear(struct m46_tib *tib, struct m46_tib_entry *entry, uint8_t link,
		 const struct m46_tib_metric *theirs)
{
	struct m46_tib_metric mine = my_metric(tib, entry, link);
	struct m46_tib_contest *contest = find(entry, link);
	bool fits = theirs->rpt == !entry->source.len;
	bool better = beats(theirs, &mine);

	if (contest && !contest->won) {
		bool from_winner = same(&theirs->addr, &contest->winner.addr);

		if (from_winner && !better)
			leave(entry, contest);
		else if (fits && (from_winner || beats(theirs, &contest->winner)))
			lose(tib, entry, link, theirs);
	} else if (!better && could_assert(entry, link)) {
		win(tib, entry, link);
	} else if (better && fits && entry->assert_tracked & M46_TIB_BIT(link)) {
		lose(tib, entry, link, theirs);
	} else {
		return contest;
	}
	return true;
}

void m46_tib_assert(struct m46_tib *tib, uint8_t link, const struct m46_addr *source,
		    const struct m46_addr *group, const struct m46_tib_metric *theirs,
		    uint64_t now_ms)
{
	struct m46_tib_group *parent = m46_tib_group_find(tib, group);
	struct m46_tib_entry *entry = m46_tib_find(tib, source, group);

	if (!parent)
		return;
	tib->now_ms = now_ms;
	if ((!entry || !hear(tib, entry, link, theirs)) && theirs->rpt && group->len == 4 &&
	    parent->star)
		hear(tib, parent->star, link, theirs);
	m46_tib_touch(tib, parent);
}

void m46_assert_data(struct m46_tib *tib, struct m46_tib_entry *entry, uint8_t link)
{
	if (!could_assert(entry, link) && !is_core(entry))
		entry = entry->parent->star;
	if (could_assert(entry, link) && !find(entry, link))
		win(tib, entry, link);
}

void m46_assert_forget(struct m46_tib_entry *entry, uint8_t link, const struct m46_addr *winner)
{
	struct m46_tib_contest *contest = find(entry, link);

	if (contest && !contest->won && (!winner || same(winner, &contest->winner.addr)))
		leave(entry, contest);
}

bool m46_assert_won(const struct m46_tib_entry *entry, uint8_t link)
{
	const struct m46_tib_contest *contest = find(entry, link);

	return contest && contest->won;
}

uint64_t m46_assert_lost(const struct m46_tib_entry *entry)
{
	uint64_t lost = 0;

	for (const struct m46_tib_contest *one = entry->contests; one; one = one->next)
		if (!one->won && one->link != entry->rpf.link)
			lost |= M46_TIB_BIT(one->link);
	return lost;
}

const struct m46_addr *m46_assert_upstream(const struct m46_tib_entry *entry)
{
	const struct m46_tib_contest *contest = find(entry, entry->rpf.link);

	return contest && !contest->won ? &contest->winner.addr : &entry->rpf.next;
}

void m46_assert_settle(struct m46_tib *tib, struct m46_tib_entry *entry, uint64_t could,
		       uint64_t tracked)
{
	entry->could_assert = could & ~VIF_BIT & ~M46_TIB_BIT(entry->rpf.link);
	entry->assert_tracked = tracked & ~VIF_BIT;
	for (struct m46_tib_contest *one = entry->contests, *next; one; one = next) {
		struct m46_tib_metric mine = my_metric(tib, entry, one->link);
		bool due = expired(tib, entry->parent, one->timer);

		next = one->next;
		if (one->won && !could_assert(entry, one->link)) {
			claim(tib, entry, one->link, &infinite);
			leave(entry, one);
		} else if (one->won && due) {
			win(tib, entry, one->link);
			wake_at(entry->parent, one->timer);
		} else if (!one->won && (due || !(tracked & M46_TIB_BIT(one->link)) ||
					 beats(&mine, &one->winner))) {
			leave(entry, one);
			wake_at(entry->parent, tib->now_ms);
		}
	}
}
