// SPDX-License-Identifier: GPL-2.0-or-later
/* A rule's target, from and to a message. */
#include "tools/lib/rtnl.h"
#include "tools/lib/target.h"

const char *m46_target_read(const struct nlattr *const *tb, struct m46_target *target)
{
	unsigned int kinds = 0;

	*target = (struct m46_target){ .mode = m46_nl_u32(tb[M46_RULE_A_MODE], M46_MODE_ANY),
				       .local = tb[M46_RULE_A_LOCAL] };
	for (int kind = M46_KIND_PREFIX; kind <= M46_KIND_EAM; kind++) {
		if (!tb[m46_kind_attr(kind)])
			continue;
		memcpy(&target->prefix, mnl_attr_get_payload(tb[m46_kind_attr(kind)]),
		       sizeof(target->prefix));
		target->kind = kind;
		kinds++;
	}
	return m46_target_complete(target, kinds, tb[M46_RULE_A_MODE]);
}

void m46_target_put(struct nlmsghdr *nlh, const struct m46_target *target)
{
	if (target->kind != M46_KIND_LOCAL)
		mnl_attr_put(nlh, m46_kind_attr(target->kind), sizeof(target->prefix),
			     &target->prefix);
	if (target->local)
		mnl_attr_put(nlh, M46_RULE_A_LOCAL, 0, "");
	mnl_attr_put_u32(nlh, M46_RULE_A_MODE, target->mode);
}
