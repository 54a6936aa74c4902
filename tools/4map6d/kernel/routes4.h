/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The routes in the mirror of the kernel's IPv4 tables, for those who ask about them. */
#ifndef M46_KERNEL_ROUTES4_H
#define M46_KERNEL_ROUTES4_H

#include "core/pmap.h"
#include "tools/4map6d/kernel/gateway.h"

struct m46_native {
	struct m46_native *next; /* of the same prefix */
	struct m46_gateway hop;	 /* its first live one */
	uint32_t table;
	uint32_t metric;
	uint32_t via_id;
	uint32_t scan; /* the last in which it was heard of */
	uint16_t via;  /* see m46_vouch_via() */
	uint16_t mtu;
	uint8_t protocol;
	uint8_t tos;
	uint8_t flags; /* enum m46_native_flag */
	bool gone : 1; /* deleted during this scan, whose older news is not to be believed */
	bool ours : 1; /* to the next hop of an IPv4 peer's path; the kernel may not have it yet */
	bool serves : 1; /* it ends on the IPv4 side: at a live link, or in a black hole */
};

/* The routes of the longest prefix that covers @addr and is shorter than @len, which it updates. */
const struct m46_native *m46_native_cover(uint32_t addr, uint32_t *len);

/* Our own route for @block goes to @gateway, or with NULL to the VIF or nowhere. */
int m46_native_steer(struct m46_prefix4 block, const struct m46_gateway *gateway);

/* Whether anything depends on the carrier of links, or on which route covers an address. */
bool m46_next_hops_in_use(void);

#endif /* M46_KERNEL_ROUTES4_H */
