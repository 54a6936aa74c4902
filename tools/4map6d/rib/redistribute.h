/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Kernel routes as a source of local rules. The data plane's mirror of them asks and tells. */
#ifndef M46_RIB_REDISTRIBUTE_H
#define M46_RIB_REDISTRIBUTE_H

#include <stdbool.h>
#include <stdint.h>

#include "uapi/4map6.h"

/* Whether routes are selected, or rules from an earlier selection remain. */
bool m46_redistributing(void);
bool m46_redistribute_selects(uint32_t table, uint8_t protocol);
/* The kernel has, or has not, a selected route for @block. This may change the RIB. */
void m46_redistribute_block(struct m46_prefix4 block, bool routed);
/* A scan of all the kernel's routes has ended, and no other is due. */
void m46_redistribute_scanned(void);

#endif /* M46_RIB_REDISTRIBUTE_H */
