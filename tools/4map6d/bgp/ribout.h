/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An Adj-RIB-Out of one family: what the peer has been told, or is about to be. */
#ifndef M46_BGP_RIBOUT_H
#define M46_BGP_RIBOUT_H

#include "core/pmap.h"
#include "tools/4map6d/base/hashset.h"
#include "tools/4map6d/bgp/advert.h"

/* Blocks that wait for an UPDATE. */
struct m46_ribout_queue {
	struct m46_prefix4 *blocks;
	uint32_t count, size;
	uint32_t octets; /* of their NLRIs */
};

struct m46_ribout {
	struct m46_audience audience;
	uint32_t nlris;
	bool out_of_memory;

	/* Its own. */
	struct m46_pmap sent;
	struct m46_hashset offers;
	TAILQ_HEAD(, m46_offer) waiting; /* those that fill an UPDATE come first */
	uint32_t queued;		 /* blocks, over all of them */
	struct m46_buf withdrawals;	 /* NLRIs */
	uint32_t cuts;			 /* bit N: a mapping prefix of N octets has been sent */
};

void m46_ribout_init(struct m46_ribout *out, struct m46_session *session,
		     const struct m46_bgp_family *family);
void m46_ribout_clear(struct m46_ribout *out);

/* Queues what the peer lacks of @block, whose @paths may be NULL; with @again, all of it. */
void m46_ribout_reconcile(struct m46_ribout *out, struct m46_prefix4 block,
			  const struct m46_path *paths, bool again);
/* Whether so much is queued that it should all be sent before more is. */
bool m46_ribout_crowded(const struct m46_ribout *out);
/* Writes at most one UPDATE; unless @all, only towards a full one. False if nothing is due. */
bool m46_ribout_send(struct m46_ribout *out, bool all);
void m46_ribout_send_end(struct m46_ribout *out);

#endif /* M46_BGP_RIBOUT_H */
