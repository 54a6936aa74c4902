/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * All that the RIB asks of the rest of the daemon. part.c fills it in; a test has its own, and
 * links nothing but the RIB and base/.
 */
#ifndef M46_RIB_OPS_H
#define M46_RIB_OPS_H

#include "tools/4map6d/rib/rib.h"

struct m46_rib_ops {
	/* As in fib/fib.h. The rest are called only while it is running. */
	struct {
		bool (*running)(void);
		int (*hold)(const struct m46_target *target, struct m46_prefix4 block);
		void (*release)(uint32_t mapping);
		int (*set)(struct m46_prefix4 block, uint32_t before, uint32_t value,
			   const struct m46_gateway *gateway);
		int (*steer)(struct m46_prefix4 block, const struct m46_gateway *gateway);
		void (*unset)(struct m46_prefix4 block, uint32_t cover);
		void (*prefetch)(const struct m46_prefix4 *blocks, uint32_t count);
	} fib;

	/* As in kernel/reach.h. */
	struct {
		/* Returns whether it is reachable, or -ENOMEM. */
		int (*hold)(const struct m46_prefix6 *prefix);
		void (*release)(const struct m46_prefix6 *prefix);
		struct m46_gateway (*next_hop)(const struct m46_gateway *next_hop);
	} reach;

	/* As in rpki/rpki.h. */
	struct {
		enum m46_mov (*mov)(struct m46_prefix4 block, const struct m46_prefix6 *prefix);
		enum m46_mov (*rov)(const struct m46_prefix6 *prefix, uint32_t asn);
		uint64_t (*rov_version)(const struct m46_prefix6 *prefix);
		enum m46_mov (*rov4)(struct m46_prefix4 block, uint32_t asn);
	} validate;

	/* As in announce.c. The rest are called only while somebody is listening. */
	struct {
		bool (*listening)(void);
		void (*before)(struct m46_block *block);
		void (*after)(struct m46_block *block);
		void (*path_ends)(const struct m46_block *block, const struct m46_path *path);
	} monitor;

	/* Room has come free, or memory may: m46_rib_retry() is worth calling soon. */
	void (*retry_soon)(void);
};

extern struct m46_rib_ops m46_rib_ops;

/*
 * What the RIB must be told. Each starts a job, and none can fail.
 * MOAs have changed for @prefix and all inside it; with 0.0.0.0/0, so may the settings.
 */
void m46_rib_revalidate(struct m46_prefix4 prefix);
void m46_rib_roas_changed(void);
void m46_rib_roa4_changed(struct m46_prefix4 prefix);
/* A prefix that it holds may have gained or lost its route. */
void m46_rib_reach_changed(const struct m46_prefix6 *prefix, bool reachable);
/* The routes to IPv4 peers' next hops may have changed. */
void m46_rib_next_hops_changed(void);
/* Tries again what found no room, or no memory. */
void m46_rib_retry(void);

#endif /* M46_RIB_OPS_H */
