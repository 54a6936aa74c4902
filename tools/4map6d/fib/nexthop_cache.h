/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Next-hop groups: far ends that the kernel routes alike, so that one entry of the fast path's
 * next-hop cache serves them all. Their user sorts them, and numbers the groups from 1.
 */
#ifndef M46_FIB_NEXTHOP_CACHE_H
#define M46_FIB_NEXTHOP_CACHE_H

#include <stdint.h>

#include "uapi/4map6.h"

/* Asks the kernel where @member leads, and lets the group share that if it leads to gateways. */
void m46_nexthop_group_follow(uint32_t id, const struct m46_prefix6 *member);
/* Until the next call of the above, each flow is looked up by itself. */
void m46_nexthop_group_invalidate(uint32_t id);

#endif /* M46_FIB_NEXTHOP_CACHE_H */
