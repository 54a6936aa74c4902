/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The neighbour that a route leads to. */
#ifndef M46_KERNEL_GATEWAY_H
#define M46_KERNEL_GATEWAY_H

#include <string.h>

#include "tools/lib/addr.h"

/* It has no padding, so memcmp() orders these. All zero is none. */
struct m46_gateway {
	uint32_t oif;
	struct m46_addr addr; /* empty where the destination is on the link */
	bool onlink;	      /* no route says that it is a neighbour */
	uint8_t zero[2];
};

static inline bool m46_gateway_equal(const struct m46_gateway *a, const struct m46_gateway *b)
{
	return !memcmp(a, b, sizeof(*a));
}

/* One counted copy serves all the routes to a gateway. Callers take turns. NULL without memory. */
struct m46_gateway *m46_gateway_get(const struct m46_gateway *like);
/* @gateway may be NULL. */
void m46_gateway_put(struct m46_gateway *gateway);

#endif /* M46_KERNEL_GATEWAY_H */
