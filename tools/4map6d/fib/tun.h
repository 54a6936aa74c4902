/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The VIF as a TUN device: a thread for each queue, running core/ over the daemon's table. */
#ifndef M46_FIB_TUN_H
#define M46_FIB_TUN_H

#include <stdint.h>

#include "core/vif/vif.h"

#define M46_TUN_QUEUES_MAX 16

/* Makes the device, which outlives us, or attaches to the one that is there. */
int m46_tun_open(void);
int m46_tun_start(const struct m46_view *view);
/* Ends the threads and closes the queues. */
void m46_tun_stop(void);

/* Returns once no thread is still working on a packet that it had begun. */
void m46_tun_synchronize(void);
/* Adds to @packets, which has an entry for each reason. */
void m46_tun_count(__u64 *packets);

/* tally.c: for the thread of that queue */
void m46_tally_count(uint32_t queue, enum m46_direction direction, uint32_t mapping,
		     uint32_t octets);

#endif /* M46_FIB_TUN_H */
