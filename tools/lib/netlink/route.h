/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Asking the kernel for routes, and reading its messages about them. */
#ifndef M46_LIB_NETLINK_ROUTE_H
#define M46_LIB_NETLINK_ROUTE_H

#include <stdbool.h>

#include "tools/lib/netlink/nexthop.h"
#include "uapi/4map6.h"

/*
 * The gateway of our IPv6 routes to the VIF. Nobody has that address: without one, the kernel makes
 * a neighbour entry for each destination. IPv4 has one entry for a point-to-point link anyway.
 */
#define M46_VIF_GATEWAY "fe80::46"

struct m46_route {
	const struct rtmsg *rtm; /* this and the next point into the message */
	const struct nlattr *multipath;
	const struct m46_nh_object *object; /* once resolved; it points into the cache */
	uint32_t nh_id;			    /* of its nexthop object, or 0 */
	struct m46_prefix4 dst4;	    /* by family */
	struct m46_prefix6 dst6;
	uint32_t table;
	uint32_t metric;
	uint32_t oif;		/* 0 with several next hops */
	uint32_t via_id;	/* tells apart routes that differ only in their next hops */
	uint32_t gateway[4];	/* of the one next hop, in either family; or zero */
	uint32_t mtu;		/* the route's own, or 0 */
	struct m46_gateway hop; /* the first that is alive */
	uint16_t hop_set;	/* for whoever numbers the sets of next hops */
	bool enters_vif;	/* by any next hop */
	bool encap;		/* by any next hop */
	bool plain; /* unicast, by one next hop, with no tunnel, for every source and TOS */
	bool alive; /* some next hop's link is up */
	bool ours;  /* as 4map6d writes them */
};

/*
 * @vif is the VIF's index, or 0 if there is none. Returns false for a cached route, which is
 * not part of any table.
 */
bool m46_route_parse(const struct nlmsghdr *nlh, uint32_t vif, struct m46_route *route);

/*
 * Fills in the next hops of a route that has a nexthop object, which under nexthop_compat_mode=0
 * the message lacks. After a failure the route is as it was; -ENOENT means that it is out of date.
 */
int m46_route_resolve(struct m46_nh_cache *cache, uint32_t vif, struct m46_route *route);

/* Whether all that the route matches goes into the VIF as it is. */
bool m46_route_feeds_vif(const struct m46_route *route);

/*
 * Fills @hops with the first @max next hops that are alive, in the kernel's order and with their
 * weights, whether they are the route's own or its object's. Returns how many it has in all.
 */
uint32_t m46_route_hops(const struct m46_route *route, struct m46_nh *hops, uint32_t max);

/* A packet to route. All but @dst may be zero. */
struct m46_route_query {
	struct m46_addr dst, src;
	uint32_t iif;
	uint8_t tos;
	uint8_t proto; /* the kernel takes only TCP, UDP and the family's ICMP */
	bool has_ports;
	__be16 sport, dport;
	bool fib_match; /* give the table's entry with all its next hops, not the one chosen */
};

/* "ip route get": gives @fn the route. Returns -ENETUNREACH if there is none. */
int m46_route_get(struct m46_nl *nl, const struct m46_route_query *query, m46_nl_fn *fn, void *arg);
/* Gives @fn each route of @family, in every table. It may see one more than once. */
int m46_routes_dump(struct m46_nl *nl, int family, m46_nl_fn *fn, void *arg);
/* Asks for those of @table, or of all with 0, which m46_routes_receive() then gives. */
int m46_routes_request(struct m46_nl *nl, int family, uint8_t table);
/* As m46_nl_receive(), but an interrupted dump is requested again, and goes on from its start. */
int m46_routes_receive(struct m46_nl *nl, int family, uint8_t table, m46_nl_fn *fn);

#endif /* M46_LIB_NETLINK_ROUTE_H */
