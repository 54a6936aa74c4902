/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The neighbour that a route leads to. */
#ifndef M46_LIB_NETLINK_GATEWAY_H
#define M46_LIB_NETLINK_GATEWAY_H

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

#endif /* M46_LIB_NETLINK_GATEWAY_H */
