/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The configured interfaces, their PIM neighbours, and what is sent on them. */
#ifndef M46_PIM_LINK_H
#define M46_PIM_LINK_H

#include <event2/event.h>
#include <sys/queue.h>

#include "tools/4map6-pim/codec.h"
#include "tools/4map6-pim/config.h"
#include "tools/4map6-pim/igmp.h"

#define M46_PIM_VIF 0		    /* the VIF's number */
#define M46_PIM_NEIGHBOURS_MAX 1024 /* on each link */
#define M46_PIM_ADDRS_MAX 256	    /* of ours, on each link */

struct m46_pim_neighbour {
	LIST_ENTRY(m46_pim_neighbour) entry;
	struct m46_pim_link *link;
	struct m46_addr addr;
	struct m46_pim_hello hello;
	struct event *expiry;
};

struct m46_pim_link {
	struct m46_pim_interface config;
	unsigned int number; /* in m46_pim_links, and in the kernel's multicast routing */
	uint32_t ifindex;    /* 0 unless the link is up and has an address */
	uint32_t mtu;
	struct m46_addr addr; /* the primary one: link-local in the core, and none on the VIF */
	bool dr;	      /* we are; always so without PIM */
	/* The effective values of RFC 7761 section 4.3.3. */
	uint32_t propagation_ms, override_ms;
	LIST_HEAD(, m46_pim_neighbour) neighbours;
	unsigned int neighbour_count;
	struct m46_igmp igmp; /* empty unless it runs here */

	struct m46_pim_subnet {
		struct m46_addr own, net;
		uint8_t len;
	} subnets[M46_PIM_ADDRS_MAX];
	unsigned int subnet_count;
	int fd; /* holds the link's group memberships */
	uint32_t generation;
	bool hello_owed;
	struct event *hello_timer, *triggered_timer, *igmp_timer;
};

extern struct event_base *m46_pim_loop;
/* A link keeps its place for good, whether or not its interface exists. */
extern struct m46_pim_link m46_pim_links[M46_PIM_LINKS];
extern unsigned int m46_pim_link_count;

int m46_pim_links_open(void);
void m46_pim_links_start(void);
/* Says goodbye, and tells the trees nothing. */
void m46_pim_links_stop(void);
void m46_pim_links_log(void);

struct m46_pim_link *m46_pim_link_at(uint32_t ifindex);
/* Whether @addr is one of ours there, and whether it is in one of the link's subnets. */
bool m46_pim_link_owns(const struct m46_pim_link *link, const struct m46_addr *addr);
bool m46_pim_link_reaches(const struct m46_pim_link *link, const struct m46_addr *addr);

/* NBR() of RFC 7761: the neighbour with this primary or secondary address, or NULL. */
struct m46_pim_neighbour *m46_pim_neighbour_find(const struct m46_pim_link *link,
						 const struct m46_addr *addr);

/* These send a Hello first if one is owed. @entries is sorted, and split to the MTU. */
void m46_pim_send_join_prune(struct m46_pim_link *link, const struct m46_addr *upstream,
			     uint16_t hold_s, struct m46_pim_entry *entries, size_t count);
void m46_pim_send_assert(struct m46_pim_link *link, const struct m46_pim_assert *what);
/* The same message to a distant router, over IPv6. */
void m46_pim_send_unicast(const struct m46_addr *src, const struct m46_addr *dst,
			  const struct m46_addr *upstream, uint16_t hold_s,
			  struct m46_pim_entry *entries, size_t count);

/* From 0 to @max. */
uint32_t m46_pim_random(uint32_t max);

#endif /* M46_PIM_LINK_H */
