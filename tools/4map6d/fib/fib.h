/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The data plane, as the rest of the daemon sees it. It starts when the
 * configuration first has a prefix, a rule or an interface, or when an earlier
 * daemon left one; a router with none of these only passes rules on.
 */
#ifndef M46_FIB_FIB_H
#define M46_FIB_FIB_H

#include "core/table/table.h"
#include "tools/4map6d/ctl/request.h"
#include "tools/4map6d/kernel/gateway.h"

bool m46_dataplane_running(void);
/* Whether this daemon took over one that was forwarding all along. */
bool m46_dataplane_adopted(void);

/* As many as "stats egress" lists. */
uint32_t m46_dataplane_egresses(void);

/* Starts it now or, while the file is being read, with the daemon. */
int m46_dataplane_need(struct m46_req *req);

/* The rest is for a running data plane. The first two are m46_mapping_get() and _put(). */
int m46_dataplane_hold(const struct m46_target *target, struct m46_prefix4 block);
void m46_dataplane_release(uint32_t mapping);

/*
 * @value is from m46_rule_value(), and @before is the block's last one, or 0. A local rule
 * with a @gateway gets a kernel route to it. After a failure, a new rule is absent and an old one
 * must be unset.
 */
int m46_dataplane_set(struct m46_prefix4 block, uint32_t before, uint32_t value,
		      const struct m46_gateway *gateway);
/* The same for a local rule that is set already. */
int m46_dataplane_steer(struct m46_prefix4 block, const struct m46_gateway *gateway);
/* @cover is the leaf of the next shorter rule in force, or 0. */
void m46_dataplane_unset(struct m46_prefix4 block, uint32_t cover);
void m46_dataplane_prefetch(const struct m46_prefix4 *blocks, uint32_t count);

/*
 * The configuration now includes the kernel routes queued so far. With @wait,
 * a few of them, and the routes of our own IPv6 prefixes, are written before this returns.
 */
void m46_dataplane_commit(bool wait);

/* NULL, or why no rule applies to @addr. */
const char *m46_fib_claimed(__be32 addr);
/* The hooks drop nothing that is sent to this IPv6 address, which only the full path knows. */
void m46_fib_spare_address(const __be32 *addr);
/* The hook that is attached to a link; M46_HOOK_AUTO if none is. */
enum m46_hook m46_interface_hook(uint32_t ifindex);

/* For clients that keep objects of their own in the table. Valid from their install() on. */
struct m46_table *m46_fib_table(void);

static inline struct m46_view *m46_fib_view(void)
{
	return &m46_fib_table()->view;
}

#endif /* M46_FIB_FIB_H */
