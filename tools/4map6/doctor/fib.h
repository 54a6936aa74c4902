/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Where the kernel's routes lead. */
#ifndef M46_CLI_DOCTOR_FIB_H
#define M46_CLI_DOCTOR_FIB_H

#include "tools/lib/addr.h"
#include "tools/lib/netlink/request.h"

#define M46_FIB_HOPS 64

struct m46_fib_route {
	struct m46_prefix6 dst;	 /* an IPv4 one is in the first word */
	struct m46_addr gateway; /* if there is one next hop */
	uint8_t type, protocol;
	bool encap;
	uint32_t table, metric, mtu;
	uint32_t hops; /* those in @oifs: next hops whose links work */
	uint32_t oifs[M46_FIB_HOPS];
};

/* Returns -ENETUNREACH with no route, and another error for one that discards. */
int m46_fib_lookup(struct m46_nl *nl, int family, const void *addr, struct m46_fib_route *route);
/* The same for an IPv4 packet that arrives on @iif, which routing rules may treat otherwise. */
int m46_fib_lookup_arriving(struct m46_nl *nl, __be32 dst, __be32 src, uint32_t iif,
			    struct m46_fib_route *route);
bool m46_fib_leads_to(const struct m46_fib_route *route, uint32_t ifindex);

/* The IPv4 routes that do not enter the VIF, in address order, once for each next hop. */
struct m46_exits {
	struct m46_exit_route {
		uint32_t addr; /* in host order */
		uint32_t oif;
		uint8_t len;
		bool encap;
		bool main; /* in that table, or in the local one */
	} * list;
	size_t count, room;
	uint32_t vif;
	bool daemon_routes; /* 4map6d has written some route to the VIF */
};

/* @exits starts zeroed but for @vif. The caller frees @list, also after a failure. */
int m46_exits_read(struct m46_nl *nl, struct m46_exits *exits);
/* The index of the first at or after @addr. */
size_t m46_exits_find(const struct m46_exits *exits, uint32_t addr);

#endif /* M46_CLI_DOCTOR_FIB_H */
