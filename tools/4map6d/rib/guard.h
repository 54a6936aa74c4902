/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files of the source guard share. */
#ifndef M46_RIB_GUARD_H
#define M46_RIB_GUARD_H

#include "core/table/guard.h"
#include "tools/4map6d/fib/client.h"

/* guard.c. They count the addresses that put @prefix on a link of ours. */
int m46_guard_link_get(struct m46_prefix4 prefix);
void m46_guard_link_put(struct m46_prefix4 prefix);
/* The paths that an earlier daemon had have been learnt again, or are not waited for. */
void m46_guard_converged(void);

/* guard_links.c. Reads the kernel's IPv4 addresses, and follows them from then on; or -ENOMEM. */
int m46_guard_links_start(void);

/* guard_module.c */
void m46_guard_module_send(const struct m46_pmap_entry *entry);
int m46_guard_module_sync(const struct m46_pmap *prefixes, struct m46_module_place *place);

#endif /* M46_RIB_GUARD_H */
