/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A session's Adj-RIB-In: the RIB has the paths that its import list permits, and this the rest. */
#ifndef M46_BGP_RIBIN_H
#define M46_BGP_RIBIN_H

#include "tools/4map6d/bgp/attrset.h"
#include "tools/4map6d/bgp/peer.h"

/* A route on its way in. Its blocks share @set for as long as their preference is the same. */
struct m46_arrival {
	struct m46_bgp_route route;
	struct m46_attrset *set; /* NULL at first; the caller puts it at the end */
};

/*
 * Adds a path to the target in @arrival's carriage, in place of any with its NLRI. Fails
 * as m46_rib_update() does.
 */
int m46_ribin_put(struct m46_session *session, struct m46_prefix4 block,
		  struct m46_arrival *arrival);
/* @via counts only where it is a part of the NLRI. False if there was no such path. */
bool m46_ribin_remove(struct m46_session *session, const struct m46_bgp_family *family,
		      struct m46_prefix4 block, const struct m46_prefix6 *via);

#endif /* M46_BGP_RIBIN_H */
