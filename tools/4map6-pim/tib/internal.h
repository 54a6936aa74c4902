/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The TIB's records. A timer is the time at which it expires, or 0 when it is not running. */
#ifndef M46_PIM_TIB_INTERNAL_H
#define M46_PIM_TIB_INTERNAL_H

#include <string.h>

#include "tools/4map6-pim/tib/tib.h"

#define VIF_BIT M46_TIB_BIT(M46_TIB_VIF)
#define HOLD_FOR_EVER 0xffff

/* A downstream state machine. It is in NoInfo without @expiry, and Prune-Pending with @pending. */
struct m46_tib_machine {
	uint64_t expiry, pending;
};

/* What one link wants of an entry or, on the VIF, what one downstream PE has told the agent. */
struct m46_tib_want {
	struct m46_tib_want *next;
	uint8_t link;
	struct m46_addr from; /* the PE, or the neighbour that joined last */
	struct m46_tib_machine join, rpt;
	bool rpt_tmp;
	enum m46_tib_member member;
};

/* The wants of an entry, summed. */
struct m46_tib_olist {
	uint64_t joins, rpt_prunes, include, exclude;
	unsigned int pes; /* on the shared tree; for a source, those that have pruned it */
};

struct m46_tib_upstream {
	uint8_t link;
	struct m46_addr peer; /* empty in NotJoined */
	uint64_t timer;
	unsigned int repeats;
	bool asserted; /* an Assert may have changed RPF' */
};

/* (*,G), or (S,G) with (S,G,rpt), or (S',G'). */
struct m46_tib_entry {
	struct m46_addr source, group; /* the key */
	LIST_ENTRY(m46_tib_entry) link;
	struct m46_tib_group *parent;
	struct m46_tib_want *wants;
	struct m46_tib_contest *contests; /* on the links that have had an Assert */
	struct m46_tib_rpf rpf;
	bool located;
	struct m46_tib_upstream up;

	/* Made anew each time that the group is settled. */
	struct m46_tib_olist olist;
	struct m46_addr exported; /* IPv4: our S' that the core has joined */
	bool imported;		  /* IPv6: an IPv4 entry needs it */
	bool desired;
	uint64_t could_assert, assert_tracked;

	bool spt, rpt_pruned, rpt_rejoin;
	uint8_t arrival; /* the link of its first packet */
	uint64_t keepalive, packets, spt_deadline, rpt_override;

	struct m46_tib_route route; /* as last written */
	struct m46_tib_carry carry;
	bool rewrite;
};

/* The entries of both families whose groups end in the same 32 bits. They change together. */
struct m46_tib_group {
	struct m46_addr addr; /* the key */
	LIST_ENTRY(m46_tib_group) link, dirty_link;
	LIST_HEAD(, m46_tib_entry) entries;
	struct m46_tib_entry *star;
	struct m46_addr rp, group6;
	bool dirty;
	uint64_t due;
	uint64_t agent_unsure; /* until then, there may be PEs that the agent does not know */
};

#define for_each_entry(entry, group)                                             \
	for (struct m46_tib_entry *entry = LIST_FIRST(&(group)->entries); entry; \
	     entry = LIST_NEXT(entry, link))

static inline bool same(const struct m46_addr *a, const struct m46_addr *b)
{
	return !memcmp(a, b, sizeof(*a));
}

static inline bool is_core(const struct m46_tib_entry *entry)
{
	return entry->group.len == 16;
}

static inline struct m46_addr last32(const struct m46_addr *addr)
{
	struct m46_addr end = { .len = 4 };

	memcpy(end.bytes, addr->bytes + addr->len - 4, 4);
	return end;
}

static inline uint64_t period_ms(const struct m46_tib *tib)
{
	return tib->join_interval_s * 1000ULL;
}

/* Whether @timer has expired. One that has not will wake the group. */
static inline bool expired(const struct m46_tib *tib, struct m46_tib_group *group, uint64_t timer)
{
	if (timer > tib->now_ms && timer < group->due)
		group->due = timer;
	return timer && timer <= tib->now_ms;
}

static inline void wake_at(struct m46_tib_group *group, uint64_t timer)
{
	if (timer && timer < group->due)
		group->due = timer;
}

/* table.c */
struct m46_tib_group *m46_tib_group_find(struct m46_tib *tib, const struct m46_addr *group);
struct m46_tib_entry *m46_tib_find(struct m46_tib *tib, const struct m46_addr *source,
				   const struct m46_addr *group);
/* Finds or makes it, but makes none once there is @limit state. */
struct m46_tib_entry *m46_tib_get(struct m46_tib *tib, const struct m46_addr *source,
				  const struct m46_addr *group, size_t limit);
void m46_tib_refuse(struct m46_tib *tib, const struct m46_addr *source,
		    const struct m46_addr *group);
void m46_tib_touch(struct m46_tib *tib, struct m46_tib_group *group);

/* downstream.c */
void m46_downstream_receive(struct m46_tib *tib, const struct m46_tib_message *msg);
/* Runs the timers, and sums what is left in entry->olist. */
void m46_downstream_settle(struct m46_tib *tib, struct m46_tib_entry *entry);
void m46_downstream_clear(struct m46_tib *tib, struct m46_tib_entry *entry);

/* upstream.c */
void m46_upstream_overhear(struct m46_tib *tib, const struct m46_tib_message *msg);
/* Be joined to @peer on @link, or with NULL to nobody. @changed: the (S,G,rpt) prunes have. */
void m46_upstream_settle(struct m46_tib *tib, struct m46_tib_entry *entry, uint8_t link,
			 const struct m46_addr *peer, bool changed);
/* Sends a Join or Prune of this entry alone. */
void m46_upstream_send(struct m46_tib *tib, const struct m46_tib_entry *entry, uint8_t link,
		       const struct m46_addr *peer, bool prune);

/* Brings @timer forward to t_override. */
void m46_upstream_hasten(struct m46_tib *tib, uint64_t *timer, uint8_t link);

/* assert.c */
void m46_assert_data(struct m46_tib *tib, struct m46_tib_entry *entry, uint8_t link);
/* Leaves the Loser state, if we lost to @winner or, with NULL, to anyone. */
void m46_assert_forget(struct m46_tib_entry *entry, uint8_t link, const struct m46_addr *winner);
bool m46_assert_won(const struct m46_tib_entry *entry, uint8_t link);
/* RFC 7761's lost_assert() and RPF'. */
uint64_t m46_assert_lost(const struct m46_tib_entry *entry);
const struct m46_addr *m46_assert_upstream(const struct m46_tib_entry *entry);
/* Takes CouldAssert and AssertTrackingDesired, and runs the timers. */
void m46_assert_settle(struct m46_tib *tib, struct m46_tib_entry *entry, uint64_t could,
		       uint64_t tracked);

/* settle.c */
void m46_tib_settle(struct m46_tib *tib, struct m46_tib_group *group);

#endif /* M46_PIM_TIB_INTERNAL_H */
