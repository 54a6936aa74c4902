// SPDX-License-Identifier: GPL-2.0-or-later
/* What core/ writes as attributes, into a message of libmnl's. */
#include "tools/lib/cmd/target.h"

int m46_mnl_put(void *nlh, __u16 type, __u32 len, const void *payload)
{
	mnl_attr_put(nlh, type, len, payload);
	return 0;
}

void m46_target_put(struct nlmsghdr *nlh, struct m46_prefix4 block, const struct m46_target *target)
{
	m46_target_write(target, block, m46_mnl_put, nlh);
}
