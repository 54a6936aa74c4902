// SPDX-License-Identifier: GPL-2.0-or-later
/* A rule's target, from and to a message. */
#include "tools/lib/cmd/target.h"
#include "tools/lib/netlink/request.h"

const char *m46_target_read(const struct nlattr *const *tb, struct m46_target *target)
{
	const struct nlattr *block = tb[M46_RULE_A_PREFIX];
	struct m46_share_args args;
	unsigned int kinds = 0;

	*target = (struct m46_target){ .mode = m46_nl_u32(tb[M46_RULE_A_MODE], M46_MODE_ANY),
				       .local = tb[M46_RULE_A_LOCAL] };
	for (int kind = M46_KIND_PREFIX; kind <= M46_KIND_BR; kind++) {
		if (!tb[m46_kind_attr(kind)])
			continue;
		memcpy(&target->prefix, mnl_attr_get_payload(tb[m46_kind_attr(kind)]),
		       m46_kind_attr_len(kind));
		target->kind = kind;
		kinds++;
	}
	for (int i = 0; i < M46_SHARE_ARGS; i++)
		M46_SHARE_ARG(&args, i) = m46_nl_u32(tb[M46_RULE_A_EA_LEN + i], M46_ABSENT);
	return m46_target_complete(target, kinds, tb[M46_RULE_A_MODE]) ?:
		       m46_target_share(target, block ? mnl_attr_get_payload(block) : NULL, &args);
}

void m46_target_put(struct nlmsghdr *nlh, struct m46_prefix4 block, const struct m46_target *target)
{
	struct m46_share_args args = m46_share_args_of(&target->share, block.len);

	if (target->kind != M46_KIND_LOCAL)
		mnl_attr_put(nlh, m46_kind_attr(target->kind), m46_kind_attr_len(target->kind),
			     &target->prefix);
	for (int i = 0; i < M46_SHARE_ARGS && target->kind == M46_KIND_MAP; i++)
		if (M46_SHARE_ARG(&args, i) != M46_ABSENT)
			mnl_attr_put_u32(nlh, M46_RULE_A_EA_LEN + i, M46_SHARE_ARG(&args, i));
	if (target->local)
		mnl_attr_put(nlh, M46_RULE_A_LOCAL, 0, "");
	mnl_attr_put_u32(nlh, M46_RULE_A_MODE, target->mode);
}
