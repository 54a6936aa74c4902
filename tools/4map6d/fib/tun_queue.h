/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One queue of the TUN device, and the host that it is to core/. */
#ifndef M46_FIB_TUN_QUEUE_H
#define M46_FIB_TUN_QUEUE_H

#include <pthread.h>
#include <stdatomic.h>

#include "core/vif/reassembly.h"
#include "tools/4map6d/kernel/route_mtu.h"

/* In front of a packet: the core's headroom, and then the virtio header of the result. */
#define M46_TUN_FRONT (M46_HEADROOM + 16)
#define M46_TUN_PACKET_MAX (M46_REASSEMBLED_MAX + 1)

struct m46_tun_queue {
	struct m46_vif vif;
	uint32_t number;
	int fd;
	pthread_t thread;
	atomic_uint epoch; /* odd while it works on a packet */
	struct m46_mtu_cache mtus;
	uint32_t buffer[(M46_TUN_FRONT + M46_TUN_PACKET_MAX) / 4];
	uint32_t segment[(M46_TUN_FRONT + M46_TUN_PACKET_MAX) / 4];
};

extern const struct m46_vif_ops m46_tun_ops;

/* Reads one packet and deals with it. Returns 0, or the negative errno of the read. */
int m46_tun_queue_step(struct m46_tun_queue *queue);

/* The cache that the queues share. The first call comes before any of them runs. */
struct m46_fragments *m46_tun_fragments(void);

/* Drops the fragments that have waited too long, and counts them in @packets. */
void m46_tun_expire(__u64 *packets);

#endif /* M46_FIB_TUN_QUEUE_H */
