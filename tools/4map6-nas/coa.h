/* SPDX-License-Identifier: GPL-2.0-or-later */
/* CoA and Disconnect requests (RFC 5176). */
#ifndef M46_NAS_COA_H
#define M46_NAS_COA_H

#include "tools/4map6-nas/session.h"

int m46_nas_coa_start(struct event_base *loop);
void m46_nas_coa_stop(void);

/* A request that has been verified. */
struct m46_nas_order {
	const struct m46_radius *packet;
	const struct m46_nas_server *server;
	const struct in6_addr *local;
	char why[200]; /* of a refusal */
};

/* Applies it to every session that it names, or to none. Returns 0, or an Error-Cause. */
uint32_t m46_nas_order_apply(struct m46_nas_order *order);

#endif /* M46_NAS_COA_H */
