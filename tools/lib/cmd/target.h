/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A rule's target as netlink attributes. */
#ifndef M46_LIB_CMD_TARGET_H
#define M46_LIB_CMD_TARGET_H

#include <libmnl/libmnl.h>

#include "core/table/rule.h"

/* @tb is indexed by enum m46_rule_attr. Returns NULL, or what was expected. */
const char *m46_target_read(const struct nlattr *const *tb, struct m46_target *target);
void m46_target_put(struct nlmsghdr *nlh, struct m46_prefix4 block,
		    const struct m46_target *target);

#endif /* M46_LIB_CMD_TARGET_H */
