/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The kernel's routes from remote blocks to the VIF, and from the blocks of IPv4 peers
 * to their gateways. A thread writes them, so that the fast path never waits. The
 * queue holds a block at most once.
 */
#ifndef M46_KERNEL_ROUTE_WRITER_H
#define M46_KERNEL_ROUTE_WRITER_H

#include "tools/4map6d/base/request.h"
#include "tools/4map6d/kernel/gateway.h"

/* Opens the socket, and returns its port id, by which its notifications are known. */
int m46_routes_open(struct m46_req *req, uint32_t *portid);
int m46_routes_start(struct m46_req *req);
void m46_routes_stop(void);

/* A NULL @gateway means the VIF. Only a new block or gateway can fail, with -ENOMEM. */
int m46_routes_want(struct m46_prefix4 block, const struct m46_gateway *gateway);
void m46_routes_unwant(struct m46_prefix4 block);
/* The kernel has, or has lost, a route of ours without the thread's doing. */
void m46_routes_found(struct m46_prefix4 block, const struct m46_gateway *gateway);
void m46_routes_lost(struct m46_prefix4 block);
void m46_routes_log_loss(struct m46_log_limit *limit, const char *route);
/* A scan missed the route, which is gone or was being written. */
void m46_routes_recheck(struct m46_prefix4 block);
/* Where the block's route goes, or went under an earlier daemon; zero for the VIF or none. */
struct m46_gateway m46_routes_gateway(struct m46_prefix4 block);
/* Writes the routes to the VIF again: it is new, the setting is, or events were lost. */
void m46_routes_rewrite(uint32_t vif, bool enabled);

/* The configuration now includes the routes queued so far. With @wait, a few are written first. */
void m46_routes_commit(bool wait);
/* NULL, or why the configuration's routes are not all there. */
const char *m46_routes_trouble(void);
uint32_t m46_routes_pending(void);

/* Begins a message about a route of ours. An @oif of 0 deletes it wherever it leads. */
struct nlmsghdr *m46_route_begin(void *buf, bool add, uint8_t family, const void *dst, uint8_t len,
				 uint8_t table, uint32_t oif);

#endif /* M46_KERNEL_ROUTE_WRITER_H */
