/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The mirror of the kernel's IPv4 routes, other than ours to the VIF. */
#ifndef M46_KERNEL_ROUTES4_H
#define M46_KERNEL_ROUTES4_H

#include "core/pmap.h"
#include "tools/4map6d/base/request.h"
#include "tools/4map6d/kernel/gateway.h"

struct m46_route4 {
	struct m46_route4 *next; /* of the same prefix */
	struct m46_gateway hop;	 /* its first live one */
	uint32_t table;
	uint32_t metric;
	uint32_t via_id;
	uint32_t scan; /* the last in which it was heard of */
	uint16_t mtu;
	uint16_t hop_set; /* if it is not plain: see hop_sets.h */
	uint8_t protocol;
	uint8_t tos;
	bool gone : 1; /* deleted during this scan, whose older news is not to be believed */
	bool ours : 1; /* to the next hop of an IPv4 peer's path; the kernel may not have it yet */
	bool serves : 1; /* it ends on the IPv4 side: at a live link, or in a black hole */
	bool plain : 1;	 /* as in struct m46_route */
	bool local : 1;	 /* to the router itself, or a broadcast */
	bool feeds_vif : 1;
};

/* Whether it is in a table that the kernel forwards by, unless policy routing says otherwise. */
bool m46_route4_forwards(const struct m46_route4 *route);

/* Keeps a copy of the prefixes that have a route which forwards. */
struct m46_routes4_copy {
	/* The prefix is new, or its routes have changed. A failure is tried again after a scan. */
	int (*set)(struct m46_prefix4 prefix, const struct m46_route4 *routes);
	/* @cover has the routes of the next shorter prefix in the copy, or is NULL. */
	void (*unset)(struct m46_prefix4 prefix, uint8_t cover_len, const struct m46_route4 *cover);
	/* While it is not @current, routes may have gone unannounced. */
	void (*trust)(bool current);
};

/* Makes rules of some routes, which may be in any table. */
struct m46_routes4_importer {
	/* Whether routes are selected, or rules from an earlier selection remain. */
	bool (*active)(void);
	bool (*selects)(uint32_t table, uint8_t protocol);
	/* The kernel has, or has not, a selected route for @prefix. This may change the mirror. */
	void (*routed)(struct m46_prefix4 prefix, bool routed);
	/* A scan of all routes has ended, and no other is due. */
	void (*scanned)(void);
};

/* Reads all the routes before it returns. */
int m46_routes4_start(const struct m46_routes4_copy *copy, struct m46_req *req);
void m46_routes4_import(const struct m46_routes4_importer *importer);
/* Reads them again, soon. */
void m46_routes4_rescan(void);
/* False while some route has found no memory here, or no room in the copy. */
bool m46_routes4_complete(void);

/* The routes of the longest prefix that covers @addr and is shorter than @len, which it updates. */
const struct m46_route4 *m46_routes4_cover(uint32_t addr, uint32_t *len);

/* Our own route for @block goes to @gateway, or with NULL to the VIF or nowhere. */
int m46_routes4_steer(struct m46_prefix4 block, const struct m46_gateway *gateway);

#endif /* M46_KERNEL_ROUTES4_H */
