/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reference-counted copies of gateways. */
#ifndef M46_KERNEL_GATEWAY_H
#define M46_KERNEL_GATEWAY_H

#include "tools/lib/netlink/gateway.h"

/* One counted copy serves all the routes to a gateway. Callers take turns. NULL without memory. */
struct m46_gateway *m46_gateway_get(const struct m46_gateway *like);
/* @gateway may be NULL. */
void m46_gateway_put(struct m46_gateway *gateway);

#endif /* M46_KERNEL_GATEWAY_H */
