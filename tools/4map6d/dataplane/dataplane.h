/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The data plane, as the rest of the daemon sees it. It starts when the
 * configuration first has a prefix, a rule or an interface, or when an earlier
 * daemon left one; a router with none of these only passes rules on.
 */
#ifndef M46_DATAPLANE_H
#define M46_DATAPLANE_H

#include "core/table.h"
#include "tools/4map6d/ctl/request.h"

bool m46_dataplane_running(void);
/* Whether this daemon took over one that was forwarding all along. */
bool m46_dataplane_adopted(void);

/* Starts it now or, while the file is being read, with the daemon. */
int m46_dataplane_need(struct m46_req *req);

/* The rest is for a running data plane. The first two are m46_mapping_get() and _put(). */
int m46_dataplane_hold(const struct m46_target *target, struct m46_prefix4 block);
void m46_dataplane_release(uint32_t mapping);

/* @value is from m46_rule_value(). Only a new rule can fail, and then nothing has changed. */
int m46_dataplane_set(struct m46_prefix4 block, uint32_t value);
/* @cover is the leaf of the next shorter rule in force, or 0. */
void m46_dataplane_unset(struct m46_prefix4 block, uint32_t cover);

/*
 * The configuration now includes the kernel routes queued so far. With @wait,
 * a few of them are written before this returns.
 */
void m46_dataplane_commit(bool wait);

/* Does the kernel have a live IPv6 route that takes @prefix away from this router? */
bool m46_dataplane_reaches(const struct m46_prefix6 *prefix);

#endif /* M46_DATAPLANE_H */
