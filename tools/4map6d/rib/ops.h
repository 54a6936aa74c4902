/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * All that the RIB asks of the rest of the daemon. part.c fills it in; a test has its own, and
 * links nothing but the RIB and base/.
 */
#ifndef M46_RIB_OPS_H
#define M46_RIB_OPS_H

#include "core/pmap.h"
#include "tools/4map6d/rib/rib.h"

struct m46_rib_ops {
	/* As in fib/fib.h. The rest are called only while it is running. */
	struct {
		bool (*running)(void);
		int (*hold)(const struct m46_target *target, struct m46_prefix4 block);
		void (*release)(uint32_t mapping);
		int (*set)(struct m46_prefix4 block, uint32_t value,
			   const struct m46_gateway *gateway);
		int (*steer)(struct m46_prefix4 block, const struct m46_gateway *gateway);
		void (*unset)(struct m46_prefix4 block, uint32_t cover);
	} fib;

	/* As in kernel/reach.h. */
	struct {
		bool (*prefix)(const struct m46_prefix6 *prefix);
		struct m46_gateway (*next_hop)(const struct m46_gateway *next_hop);
	} reach;

	/* As in rpki/rpki.h. */
	struct {
		enum m46_mov (*mov)(struct m46_prefix4 block, const struct m46_prefix6 *prefix);
		enum m46_mov (*rov)(const struct m46_prefix6 *prefix, uint32_t asn);
		bool (*rov_changed)(const struct m46_prefix6 *prefix);
	} validate;

	/* For monitors: some of a block's paths may have changed, or one is about to go. */
	void (*block_changed)(struct m46_pmap_entry *entry);
	void (*path_ends)(const struct m46_pmap_entry *entry, const struct m46_path *path);
	/* Room has come free, or memory may: m46_rib_refresh() is worth calling soon. */
	void (*retry_soon)(void);
};

extern struct m46_rib_ops m46_rib_ops;

/* What the RIB must be told. MOAs have changed for @block and all inside it. */
void m46_rib_revalidate(struct m46_prefix4 block);
/* IPv6 ROAs have changed. Paths are walked only if rov_changed() holds for some egress. */
void m46_rib_roas_changed(void);
/* Routes to egresses or next hops have changed. */
void m46_rib_recheck_reach(void);
/* Judges every path afresh, and tries again what found no room. */
void m46_rib_refresh(bool new_policy);

#endif /* M46_RIB_OPS_H */
