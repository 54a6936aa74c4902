/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What m46_mov_check() consults: every authorized pair of IPv4 prefix and mapping
 * prefix, with a count of the tuples, from all caches, that name it. The RIB hears
 * nothing until m46_mov_commit(), so make a whole change before returning to the loop.
 */
#ifndef M46_RTR_MOV_H
#define M46_RTR_MOV_H

#include <stdint.h>

#include "uapi/4map6.h"

#define M46_MOV_MAX_MAPPINGS 4096 /* for one IPv4 prefix */

/* Returns -ENOMEM or -ENOSPC, and then nothing has changed. */
int m46_mov_hold(struct m46_prefix4 block, const struct m46_prefix6 *mapping_prefix);
/* Undoes one hold. */
void m46_mov_release(struct m46_prefix4 block, const struct m46_prefix6 *mapping_prefix);
/* Has the RIB validate again what lies under the pairs that came or went. */
void m46_mov_commit(void);

uint32_t m46_mov_pairs(void);

#endif /* M46_RTR_MOV_H */
