/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What m46_mov_check() consults: every authorized pair of IPv4 prefix and mapping
 * prefix, with a count of each source's tuples that name it. The RIB hears
 * nothing until m46_mov_commit(), so make a whole change before returning to the loop.
 */
#ifndef M46_RPKI_MOV_H
#define M46_RPKI_MOV_H

#include "tools/4map6d/rpki/grants.h"

/* Maps of struct m46_grants, for others to read. */
extern struct m46_pmap m46_mov_blocks, m46_mov_filters;

/* Returns -ENOMEM, or -ENOSPC for a local one, and then nothing has changed. */
int m46_mov_hold(struct m46_prefix4 block, const struct m46_prefix6 *mapping_prefix,
		 unsigned int source);
/* Undoes one hold. */
void m46_mov_release(struct m46_prefix4 block, const struct m46_prefix6 *mapping_prefix,
		     unsigned int source);

/* Sets aside the caches' pairs that lie within both prefixes. It must be new; fails as a hold does.
 */
int m46_mov_filter(struct m46_prefix4 block, const struct m46_prefix6 *within);
void m46_mov_unfilter(struct m46_prefix4 block, const struct m46_prefix6 *within);

/* Has the RIB validate again what lies under the pairs that came or went. */
void m46_mov_commit(void);

/* Distinct ones, that no filter sets aside. */
uint32_t m46_mov_pairs(void);

#endif /* M46_RPKI_MOV_H */
