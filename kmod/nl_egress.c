// SPDX-License-Identifier: GPL-2.0-or-later
/* The family's command on egresses: what has been sent to each, and received from it. */
#include "kmod/netlink.h"

const struct nla_policy m46_egress_policy[M46_EGRESS_A_LIMIT + 1] = {
	[M46_EGRESS_A_PREFIX] = M46_POLICY_PREFIX6,
	[M46_EGRESS_A_KIND] = NLA_POLICY_RANGE(NLA_U32, M46_EGRESS_PREFIX, M46_EGRESS_BINDING),
	[M46_EGRESS_A_LIMIT] = { .type = NLA_U32 },
};

static int fill_egress(struct sk_buff *skb, const struct m46_link *link, const void *object)
{
	u32 index = *(const u32 *)object;
	struct m46_target target = m46_leaf_target(&link->table.view, index);
	struct m46_tally sum = m46_tallies_sum(&link->tallies[M46_SENT], index);
	struct m46_tally back = m46_tallies_sum(&link->tallies[M46_RECEIVED], index);

	return nla_put(skb, M46_EGRESS_A_PREFIX, sizeof(target.prefix), &target.prefix) ||
	       nla_put_u32(skb, M46_EGRESS_A_KIND, target.kind) ||
	       nla_put_u64_64bit(skb, M46_EGRESS_A_PACKETS, sum.packets, M46_EGRESS_A_UNSPEC) ||
	       nla_put_u64_64bit(skb, M46_EGRESS_A_OCTETS, sum.octets, M46_EGRESS_A_UNSPEC) ||
	       nla_put_u64_64bit(skb, M46_EGRESS_A_RX_PACKETS, back.packets, M46_EGRESS_A_UNSPEC) ||
	       nla_put_u64_64bit(skb, M46_EGRESS_A_RX_OCTETS, back.octets, M46_EGRESS_A_UNSPEC);
}

int m46_nl_egress_get(struct sk_buff *skb, struct genl_info *info)
{
	const struct nlattr *prefix = info->attrs[M46_EGRESS_A_PREFIX];
	struct m46_table *table = &m46_nl_link(info)->table;
	struct m46_target target = {};
	const char *why;
	u32 index;

	if (!prefix || !info->attrs[M46_EGRESS_A_KIND])
		return m46_nl_refuse(info->extack, NULL, -EINVAL, "expected a prefix and its kind");
	nla_memcpy(&target.prefix, prefix, sizeof(target.prefix));
	target.kind = nla_get_u32(info->attrs[M46_EGRESS_A_KIND]);
	why = m46_check_prefix6(&target.prefix);
	if (why)
		return m46_nl_refuse(info->extack, prefix, -EINVAL, why);
	index = target.prefix.len > (target.kind == M46_KIND_SID) ?
			m46_mapping_find(table, &target) :
			0;
	if (!m46_mapping_is_egress(&table->view, index))
		return m46_nl_refuse(info->extack, prefix, -ENOENT, "no such egress");
	return m46_nl_reply(info, fill_egress, &index);
}

int m46_nl_egress_dump(struct sk_buff *skb, struct netlink_callback *cb, struct m46_link *link)
{
	struct nlattr *tb[ARRAY_SIZE(m46_egress_policy)];
	long *next = &cb->args[0], *listed = &cb->args[1];
	u32 limit;
	int err;

	err = nlmsg_parse(cb->nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb) - 1, m46_egress_policy,
			  cb->extack);
	if (err)
		return err;
	limit = tb[M46_EGRESS_A_LIMIT] ? nla_get_u32(tb[M46_EGRESS_A_LIMIT]) : M46_MAPPINGS;
	for (; *next < link->table.mappings.fresh && (u32)*listed < limit; ++*next) {
		u32 index = *next;

		if (!m46_mapping_is_egress(&link->table.view, index))
			continue;
		err = m46_nl_dump_one(skb, cb, link, fill_egress, &index);
		if (err)
			return err;
		++*listed;
		cond_resched();
	}
	return 0;
}
