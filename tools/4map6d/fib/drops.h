/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Samples of dropped packets, which are taken only while a monitor wants them. */
#ifndef M46_FIB_DROPS_H
#define M46_FIB_DROPS_H

#include <stdatomic.h>

#include "core/vif/sample.h"
#include "core/vif/vif.h"

extern atomic_bool m46_drops_wanted;
void m46_drops_take(const struct m46_pkt *pkt, enum m46_reason why);

/* For the TUN threads: @pkt has met its end, of whatever kind. */
static inline void m46_drops_offer(const struct m46_pkt *pkt, enum m46_reason why)
{
	if (m46_drops_wanted && m46_reason_is_drop(why))
		m46_drops_take(pkt, why);
}

#endif /* M46_FIB_DROPS_H */
