/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The export policy: which paths a group of peers hears of, and with what attributes. */
#ifndef M46_BGP_ADVERT_H
#define M46_BGP_ADVERT_H

#include "tools/4map6d/bgp/peer.h"

/* All that a peer's output in one family depends on, but for who it is. Its padding is zero. */
struct m46_audience {
	const struct m46_bgp_family *family;
	struct m46_bgp_dialect dialect; /* with only that family */
	bool reflector_client;
	uint8_t next_hop_len; /* of our own */
	char export_list[M46_PEER_LIST_MAX + 1];
};

/* All that the announcement of a path follows from. Equal ones make equal adverts. */
struct m46_choice {
	const struct m46_metrics *metrics;
	const struct m46_egress *egress;
	uint32_t local_pref;
	uint16_t source_id;
	uint16_t role;
};

/* All that an announcement says, but for the block. */
struct m46_advert {
	struct m46_prefix6 via;	  /* what the NLRI has before the block, if anything */
	struct m46_addr next_hop; /* of length 0 for our own, which @attrs has as zeros if at all */
	struct m46_cur attrs;	  /* encoded */
};

/* Ours in that session and family. If there is none, its length is 0, and the log says why. */
struct m46_addr m46_next_hop_find(const struct m46_session *session,
				  const struct m46_bgp_family *family);

/* Whether the export list lets @block out. */
bool m46_advert_permitted(const struct m46_audience *audience, const struct m46_block *block);
/* True if @path, of a permitted @block, is announced. No two with one NLRI are. */
bool m46_advert_choose(const struct m46_audience *audience, const struct m46_block *block,
		       const struct m46_path *path, struct m46_choice *choice);
/* Returns NULL, or why it cannot be sent. @advert's attributes last until the next call. */
const char *m46_advert_make(const struct m46_audience *audience, const struct m46_path *path,
			    const struct m46_choice *choice, struct m46_advert *advert);

#endif /* M46_BGP_ADVERT_H */
