/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Named prefix lists. The lines of a file are in no order, so the most specific
 * entry that matches a block decides: the longest prefix, then the narrowest range
 * of lengths, then deny before permit. A block that none matches is denied.
 */
#ifndef M46_POLICY_LIST_H
#define M46_POLICY_LIST_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

#include "uapi/4map6_policy.h"

struct m46_req;

/* True to permit. An entry with a local preference stores it in @local_pref, which may be NULL. */
bool m46_prefix_list_match(const char *name, struct m46_prefix4 block, uint32_t *local_pref);

/*
 * Whoever names a list holds it, so that it cannot be deleted. A list that does not exist is
 * refused in @req: at once while live, and otherwise when the whole file has been read.
 */
int m46_prefix_list_hold(struct m46_req *req, const char *name);
void m46_prefix_list_release(const char *name);

/* Told of a change to a list that is held. It matters only to the blocks inside @within. */
struct m46_list_watcher {
	void (*changed)(const char *name, struct m46_prefix4 within);
	LIST_ENTRY(m46_list_watcher) link;
};

void m46_prefix_list_subscribe(struct m46_list_watcher *watcher);

/* A reload's changes are told only now, so that no path meets a list that is half changed. */
void m46_prefix_lists_commit(void);

#endif /* M46_POLICY_LIST_H */
