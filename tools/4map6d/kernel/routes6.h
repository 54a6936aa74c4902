/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The kernel's IPv6 routes in the main and local tables. */
#ifndef M46_KERNEL_ROUTES6_H
#define M46_KERNEL_ROUTES6_H

#include "tools/4map6d/base/request.h"
#include "tools/lib/netlink/route.h"

int m46_routes6_start(struct m46_req *req);
/* Has the kernel any route for a part of @prefix only? */
bool m46_routes6_divide(const struct m46_prefix6 *prefix);
/* The prefix of the longest route that covers @addr, if that is known. */
bool m46_routes6_longest(const struct m46_prefix6 *addr, struct m46_prefix6 *route);
/* The route that the kernel would use for an address in @prefix; it is alive only if it is unicast.
 */
int m46_route6_ask(const struct m46_prefix6 *prefix, struct m46_route *route);

#endif /* M46_KERNEL_ROUTES6_H */
