/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Offloads done in software, for a host that has no kernel to do them. */
#ifndef M46_CORE_VIF_OFFLOAD_H
#define M46_CORE_VIF_OFFLOAD_H

#include "core/vif/vif.h"

/* Finishes the checksum of a linear packet, which covers all from @start on. */
void m46_offload_finish(struct m46_pkt *pkt, const __u8 *start);

/*
 * Writes segment @index of a linear TCP packet to @out, with its checksum finished.
 * @out has room for the whole packet. Returns the length, or 0 if there is no such segment.
 */
__u32 m46_offload_segment(const struct m46_pkt *pkt, __u32 index, __u8 *out);

#endif /* M46_CORE_VIF_OFFLOAD_H */
