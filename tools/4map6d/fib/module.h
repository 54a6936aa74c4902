/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The kernel module as the VIF. It has a table of its own, which we keep equal to
 * ours: change by change, and by a full comparison at the start and after any failure.
 * The comparison is a job, and changes are passed on while it runs.
 * While the VIF is not the module, the functions that tell it something do nothing.
 */
#ifndef M46_FIB_MODULE_H
#define M46_FIB_MODULE_H

#include <linux/genetlink.h>

#include "core/table/table.h"
#include "core/table/tally.h"
#include "tools/4map6d/fib/client.h"
#include "tools/lib/cmd/target.h"
#include "tools/lib/netlink/request.h"

/* module.c. Finds the family, once the link is there. */
int m46_module_open(void);
/* Loads it if it is installed. */
bool m46_module_exists(void);
void m46_module_close(void);
bool m46_module_is_open(void);
const char *m46_module_trouble(void);

/* A @value of 0 removes the rule. Rules go in batches, by the end of the loop's turn. */
void m46_module_rule(struct m46_prefix4 block, uint32_t value);
/* The batch for @cmd, with room for one more nest; NULL if the module needs none. */
struct nlmsghdr *m46_module_batch(uint8_t cmd);
void m46_module_source(uint32_t mapping, bool known);
void m46_module_flush(void);
/* Our settings or prefixes have changed. */
void m46_module_configure(void);
/* Starts to compare everything; changes are passed on from now. A command waits for the end. */
void m46_module_sync(void);
/* At start-up, when nobody else is waiting: takes that comparison to its end. */
void m46_module_sync_finish(void);
/* For its steps: gives @fn, which may send, a part of a dump. Returns 1 while there is more. */
int m46_module_dump_some(uint8_t cmd, m46_nl_fn *fn, void *arg);
int m46_module_count(__u64 *packets);
/* Adds what the module has sent to @target. */
int m46_module_tally(const struct m46_target *target, struct m46_tally sums[M46_DIRECTIONS]);

#define M46_MODULE_STEP 256 /* objects that a step sends in a batch */

/* For module_sync.c and module_settings.c */
struct nlmsghdr *m46_module_begin(void *buf, uint8_t cmd, uint16_t flags);
int m46_module_talk(struct nlmsghdr *request, m46_nl_fn *fn, void *arg);
int m46_module_send_source(const struct m46_target *target, bool known);

/* module_sync.c */
int m46_module_adopt(void);
int m46_module_compare_config(void);
int m46_module_compare_rules(struct m46_module_place *place);

/* module_settings.c */
int m46_module_send_settings(void);

#endif /* M46_FIB_MODULE_H */
