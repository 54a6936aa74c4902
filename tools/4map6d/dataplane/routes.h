/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The kernel's routes from remote blocks to the VIF. A thread writes them, so that
 * the fast path never waits. The queue holds a block at most once.
 */
#ifndef M46_DATAPLANE_ROUTES_H
#define M46_DATAPLANE_ROUTES_H

#include "tools/4map6d/ctl/request.h"

/* Opens the socket, and returns its port id, by which its notifications are known. */
int m46_routes_open(struct m46_req *req, uint32_t *portid);
int m46_routes_start(struct m46_req *req);
void m46_routes_stop(void);

/* Only wanting a new block can fail, with -ENOMEM. */
int m46_routes_want(struct m46_prefix4 block, bool wanted);
/* The kernel has, or has lost, a route of ours without the thread's doing. */
void m46_routes_seen(struct m46_prefix4 block, bool present);
/* Writes every route again: to a new VIF, under a new setting, or after lost events. */
void m46_routes_rewrite(uint32_t vif, bool enabled);

/* See m46_dataplane_commit(). */
void m46_routes_commit(bool wait);
/* NULL, or why the configuration's routes are not all there. */
const char *m46_routes_trouble(void);
uint32_t m46_routes_pending(void);

/* Begins a message about a route of ours to the VIF. */
struct nlmsghdr *m46_route_begin(void *buf, bool add, uint8_t family, const void *dst, uint8_t len,
				 uint8_t table, uint32_t vif);

#endif /* M46_DATAPLANE_ROUTES_H */
