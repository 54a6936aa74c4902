/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The MTU of the kernel's route to an address, remembered briefly. One for each thread. */
#ifndef M46_KERNEL_ROUTE_MTU_H
#define M46_KERNEL_ROUTE_MTU_H

#include "tools/lib/addr.h"

#define M46_MTU_SLOTS 256

struct m46_mtu_cache {
	int socket4, socket6;
	struct {
		struct m46_addr addr;
		uint32_t mtu;
		uint64_t until_ms;
	} slots[M46_MTU_SLOTS];
};

/* @cache starts zeroed. Close it even after a failure. */
int m46_mtu_open(struct m46_mtu_cache *cache);
void m46_mtu_close(struct m46_mtu_cache *cache);

/* @len is 4 or 16. Gives M46_VIF_MTU if there is no route. */
uint32_t m46_mtu_of(struct m46_mtu_cache *cache, const void *addr, uint8_t len);

#endif /* M46_KERNEL_ROUTE_MTU_H */
