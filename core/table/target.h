/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A rule's target as netlink attributes, for the module and for user space alike. */
#ifndef M46_CORE_TABLE_TARGET_H
#define M46_CORE_TABLE_TARGET_H

#include "core/table/rule.h"

struct nlattr;

/*
 * @tb has every enum m46_rule_attr, and each payload has the right size. Returns NULL, or what
 * was expected. What it gives has yet to pass m46_check_target().
 */
const char *m46_target_read(const struct nlattr *const *tb, struct m46_target *target);
/* Returns 0, or the first failure of @put. */
int m46_target_write(const struct m46_target *target, struct m46_prefix4 block, m46_put_fn *put,
		     void *message);

#endif /* M46_CORE_TABLE_TARGET_H */
