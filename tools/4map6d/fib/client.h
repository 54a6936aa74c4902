/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How the layers above take part in the data plane's life. It starts on demand, and may take
 * over from an earlier daemon or from the module, so it calls them, in the order of main.c.
 */
#ifndef M46_FIB_CLIENT_H
#define M46_FIB_CLIENT_H

#include "core/table/table.h"
#include "tools/4map6d/base/request.h"

/* The maps of an earlier daemon, which may be of another version. */
struct m46_old_maps {
	const struct m46_view *view;
	int state_fd;
	bool superseded; /* the module has been adopted, and has the later word */
};

/* How far a comparison with the module has got. It starts as zero. */
struct m46_module_place {
	unsigned int phase;
	__u64 at;
};

/* The @fib of a part. Any member may be NULL. The first four are the steps of the start. */
struct m46_fib_client {
	/* The table is ready: put in what is configured. */
	int (*install)(struct m46_req *req);
	/* The module's link was there before us: take over what it has. */
	int (*adopt_module)(void);
	int (*adopt_maps)(const struct m46_old_maps *old);
	/* The last step before the VIF and the hooks use the table. */
	int (*start)(struct m46_req *req);

	/* Make the module's copy equal to ours: what is small after any change, the rest seldom. */
	int (*configure_module)(void);
	/* One step of a job. Returns 1 while there is more. */
	int (*sync_module)(struct m46_module_place *place);

	/* An egress has been added. */
	void (*new_egress)(void);
	/* NULL, or why no rule applies to @addr, whose route to the VIF is then the client's. */
	const char *(*claims)(__be32 addr);
};

/* The keeper of the exact rules, which the trie does not hold. */
struct m46_fib_rules {
	/* A rule of an earlier daemon. Only -ENOMEM ends the adoption. */
	int (*adopt)(struct m46_prefix4 block, const struct m46_target *target,
		     enum m46_owner owner);
	/* What m46_dataplane_set() was last given for @block; 0 if it is not set. */
	uint32_t (*value)(struct m46_prefix4 block);
	/* Gives the next block that is set, and its value; or 0. Start @place at 0. */
	uint32_t (*next)(uint64_t *place, struct m46_prefix4 *block);
	/* The prefix of some MAP rule that lies inside @prefix, or NULL. */
	const struct m46_prefix6 *(*map_inside)(const struct m46_prefix6 *prefix);
};

/* Before the configuration is read. */
void m46_fib_set_rules(const struct m46_fib_rules *rules);

#endif /* M46_FIB_CLIENT_H */
