/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What an AFTR leaves outside the daemon, besides its nftables table. The tool removes it too. */
#ifndef M46_LIB_ATTACH_AFTR_KERNEL_H
#define M46_LIB_ATTACH_AFTR_KERNEL_H

#include "tools/lib/netlink/request.h"
#include "uapi/4map6_aftr.h"

/* Adds whichever of its routes and routing rules are missing. */
int m46_aftr_routes_add(struct m46_nl *nl, const struct m46_aftr_config *config, uint32_t vif);
void m46_aftr_routes_del(struct m46_nl *nl, const struct m46_aftr_config *config);

/* Deletes the connections of the subscriber @number, or with 0 those of all. */
int m46_aftr_flush(uint32_t number);

int m46_aftr_state_path(char *path, size_t size);

/* Once the VIF has gone, and its routes with it. */
int m46_aftr_teardown(struct m46_nl *nl);

#endif /* M46_LIB_ATTACH_AFTR_KERNEL_H */
