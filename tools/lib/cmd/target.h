/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What core/ writes as attributes, such as a rule's target, in a message of libmnl's. */
#ifndef M46_LIB_CMD_TARGET_H
#define M46_LIB_CMD_TARGET_H

#include <libmnl/libmnl.h>

#include "core/table/target.h"

/* The message must have room. */
m46_put_fn m46_mnl_put;
void m46_target_put(struct nlmsghdr *nlh, struct m46_prefix4 block,
		    const struct m46_target *target);

#endif /* M46_LIB_CMD_TARGET_H */
