/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * An update group: the peers that have the same output in one family. They share one Adj-RIB-Out,
 * which follows the RIB whatever they do. Each has only a few bits for an NLRI: whether it has
 * it, and whether it is yet to be sent it or its withdrawal. So a slow peer holds up nobody.
 */
#ifndef M46_BGP_RIBOUT_H
#define M46_BGP_RIBOUT_H

#include "tools/4map6d/base/hashset.h"
#include "tools/4map6d/bgp/advert.h"

/* What the NLRIs that are announced alike share. */
struct m46_offer {
	struct m46_hashset_node node;
	uint32_t refs;
	uint32_t last;	      /* of its live NLRIs, which are in the order of their changes */
	uint16_t next_hop_at; /* where in the attributes our own IPv4 address goes, or 0 */
	struct m46_advert advert;
};

/* Its id is its index, and never 0. */
struct m46_nlri {
	struct m46_offer *offer; /* NULL in a free one */
	__be32 addr;
	uint8_t len;
	uint8_t rank : 3;    /* among the readings of one NLRI, the lowest is sent */
	bool live : 1;	     /* otherwise it is kept only for its withdrawal */
	uint16_t holders;    /* at least as many as the members that are yet to be sent that */
	uint32_t prev, next; /* of the same offer */
	uint32_t sibling;    /* the next of the same block, or the next free one */
	uint32_t from;	     /* the identity of the peer that gave the path, or 0 */
};

struct m46_member {
	struct m46_session *session;
	struct m46_group *group;
	struct m46_addr next_hop; /* ours; of length 0 if we have none that the peer takes */
	struct m46_idset has, pending, withdrawing;
	bool started;	  /* until then, changes do not concern it */
	bool awaits_pass; /* so it is woken after each, news or none */
	bool recheck_next_hop;
	bool out_of_memory;
	LIST_ENTRY(m46_member) link;
};

struct m46_ribout {
	struct m46_audience audience;
	LIST_HEAD(, m46_member) members;
	struct m46_nlri *nlris;
	uint32_t end, room, first_free;
	uint32_t *by_block, block_room; /* the first NLRI, by the block's id */
	struct m46_hashset offers;
	uint32_t cuts;	 /* bit N: a mapping prefix of N octets has been announced */
	bool incomplete; /* memory has run out since the last whole survey */
	bool changed;	 /* some member has news */

	/* Blocks with the same attributes mostly come together. */
	struct m46_choice latest_choice;
	struct m46_offer *latest_offer;
};

/* ribout.c. Brings the record of @block up to date. If memory runs out, every member is marked. */
void m46_ribout_reconcile(struct m46_ribout *out, const struct m46_block *block);
/* Call it after some of the above, before the RIB can change. */
void m46_ribout_pause(struct m46_ribout *out);
/* After members have left: frees the withdrawn NLRIs that only they needed. False at the end. */
bool m46_ribout_sweep(struct m46_ribout *out, uint32_t *place);
/* Frees a part of a record that has no members. False once nothing is left. */
bool m46_ribout_dismantle(struct m46_ribout *out);

/* Whether @nlri is live, and for that peer. */
bool m46_member_wants(const struct m46_member *member, const struct m46_nlri *nlri);
/* The member has been sent the withdrawal, or needs it no more. */
void m46_member_withdrawn(struct m46_ribout *out, struct m46_member *member, uint32_t id);
/* The id of the live NLRI of @prefix behind @via, or 0. */
uint32_t m46_ribout_find(const struct m46_ribout *out, struct m46_prefix4 prefix,
			 const struct m46_prefix6 *via);

/* group.c. Returns 0 or -ENOMEM. */
int m46_group_join(struct m46_member *member, const struct m46_audience *audience);
void m46_group_leave(struct m46_member *member);
struct m46_ribout *m46_group_record(struct m46_group *group);
/* A number that has been reached once the record has all that the RIB has now. */
uint64_t m46_group_ticket(struct m46_group *group);
bool m46_group_reached(const struct m46_group *group, uint64_t ticket);

#endif /* M46_BGP_RIBOUT_H */
