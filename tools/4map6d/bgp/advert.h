/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The export policy: which paths a peer hears of in one family, and with what attributes. */
#ifndef M46_BGP_ADVERT_H
#define M46_BGP_ADVERT_H

#include "tools/4map6d/bgp/peer.h"

struct m46_audience {
	struct m46_session *session;
	const struct m46_bgp_family *family;
	struct m46_addr next_hop; /* ours; of length 0 if we have none that the peer takes */
};

/* All that an announcement says, but for the block. */
struct m46_advert {
	struct m46_prefix6 via; /* what the NLRI has before the block, if anything */
	struct m46_addr next_hop;
	struct m46_cur attrs; /* encoded */
};

/* Sets @next_hop, or logs why there is none. */
void m46_audience_find_next_hop(struct m46_audience *audience);

/* False if none of a block's @paths can go to @audience. It is quicker than to try them. */
bool m46_advert_possible(const struct m46_audience *audience, const struct m46_path *paths);

/*
 * True if @path, one of @block's @paths, is announced: no two with one NLRI are. @advert's
 * attributes last until the next call.
 */
bool m46_advert_make(const struct m46_audience *audience, struct m46_prefix4 block,
		     const struct m46_path *paths, const struct m46_path *path,
		     struct m46_advert *advert);

#endif /* M46_BGP_ADVERT_H */
