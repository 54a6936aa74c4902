/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The kernel's nexthop objects and groups, read on demand and cached by id. */
#ifndef M46_LIB_NETLINK_NEXTHOP_H
#define M46_LIB_NETLINK_NEXTHOP_H

#include "tools/lib/netlink/gateway.h"
#include "tools/lib/netlink/request.h"

#define M46_NH_LINK_BITS 4096

/* One next hop of a route. */
struct m46_nh {
	struct m46_gateway gateway; /* zero for a black hole */
	uint32_t weight;	    /* from 1 */
	bool alive;
	bool encap;
};

/* A single next hop, or a group's members in the kernel's order. */
struct m46_nh_object {
	uint32_t id; /* first, so that an id is a key to the tree */
	uint64_t generation;
	uint32_t count;
	bool resilient; /* a group whose flows keep their members when it changes */
	struct m46_nh *hops;
};

/* It starts zeroed. It has a socket of its own, so it can be used during a dump. */
struct m46_nh_cache {
	struct m46_nl nl;
	void *tree;
	uint64_t generation;
	uint8_t links[M46_NH_LINK_BITS / 8]; /* a bit for each object's link, by its index */
};

/* @object is valid until the cache is invalidated or flushed. Returns -ENOENT if there is none. */
int m46_nh_get(struct m46_nh_cache *cache, uint32_t id, const struct m46_nh_object **object);

/* Whether that object, or possibly one on that link, has been read since the last flush. */
bool m46_nh_cached(const struct m46_nh_cache *cache, uint32_t id);
bool m46_nh_cached_on(const struct m46_nh_cache *cache, uint32_t ifindex);

/* Each object is read again at its next use. */
void m46_nh_invalidate(struct m46_nh_cache *cache);
void m46_nh_flush(struct m46_nh_cache *cache);

/* The id in an RTM_NEWNEXTHOP or RTM_DELNEXTHOP. */
uint32_t m46_nh_message_id(const struct nlmsghdr *nlh);

#endif /* M46_LIB_NETLINK_NEXTHOP_H */
