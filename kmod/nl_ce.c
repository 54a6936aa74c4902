// SPDX-License-Identifier: GPL-2.0-or-later
/* The family's commands on the CE. Its NAT is netfilter's, and 4map6d's to set up. */
#include "kmod/netlink.h"

const struct nla_policy m46_ce_policy[M46_CE_A_OWNER + 1] = {
	[M46_CE_A_PREFIX] = M46_POLICY_PREFIX6,
	[M46_CE_A_MAP] = M46_POLICY_PREFIX6,
	[M46_CE_A_BLOCK] = M46_POLICY_PREFIX4,
	[M46_CE_A_LW4O6] = { .type = NLA_U32 },
	[M46_CE_A_DS_LITE] = { .type = NLA_FLAG },
	[M46_CE_A_EA_LEN] = NLA_POLICY_MAX(NLA_U32, 48),
	[M46_CE_A_PSID_OFFSET] = NLA_POLICY_MAX(NLA_U32, 16),
	[M46_CE_A_PSID_LEN] = NLA_POLICY_MAX(NLA_U32, 16),
	[M46_CE_A_PSID] = { .type = NLA_U32 },
	[M46_CE_A_MODE] = NLA_POLICY_MAX(NLA_U32, M46_MODE_TRANSLATE),
	[M46_CE_A_IID] = NLA_POLICY_MAX(NLA_U32, M46_IID_DRAFT_03),
	[M46_CE_A_NAT] = NLA_POLICY_MAX(NLA_U32, M46_ON),
	[M46_CE_A_OWNER] = NLA_POLICY_MAX(NLA_U32, M46_OWNER_COMMAND),
};

static int refuse(struct genl_info *info, int err, const char *why)
{
	return m46_nl_refuse(info->extack, info->attrs[M46_CE_A_PREFIX], err, why);
}

static int put_attr(void *skb, u16 attr, u32 len, const void *payload)
{
	return nla_put(skb, attr, len, payload);
}

static int fill_ce(struct sk_buff *skb, const struct m46_link *link, const void *unused)
{
	return m46_ce_put_all(&link->ce_spec, &link->ce, put_attr, skb);
}

static struct m46_ce_spec read_spec(const struct genl_info *info)
{
	struct m46_ce_spec spec = {};
	int attr;

	for (attr = M46_CE_A_PREFIX; attr <= M46_CE_A_OWNER; attr++)
		if (info->attrs[attr])
			m46_ce_take(&spec, attr, nla_data(info->attrs[attr]));
	return spec;
}

int m46_nl_ce_set(struct sk_buff *skb, struct genl_info *info)
{
	struct m46_ce_spec spec = read_spec(info);
	struct m46_link *link = m46_nl_link(info);
	u32 by_command = M46_OWNER_COMMAND;
	struct m46_ce ce;
	const char *why = m46_ce_make(&ce, &spec);
	int index;

	if (why)
		return refuse(info, -EINVAL, why);
	if (link->ce_mapping && info->genlhdr->cmd == M46_CMD_CE_ADD)
		return refuse(info, -EEXIST, "there is a CE already; \"ce replace\" changes it");
	if (!info->attrs[M46_CE_A_OWNER]) {
		if (spec.nat)
			return refuse(info, -EINVAL,
				      "only 4map6d sets up NAT: start it, or say \"nat off\"");
		m46_ce_take(&spec, M46_CE_A_OWNER, &by_command);
	}
	if (!memcmp(&spec, &link->ce_spec, sizeof(spec)))
		return 0;
	index = m46_own_add_ce(&link->table, &ce);
	if (index < 0)
		return refuse(info, index,
			      "the limit is 16 prefixes, SIDs and tunnel ends of our own");
	if (link->ce_mapping)
		m46_own_del(&link->table, link->ce_mapping);
	link->ce_mapping = index;
	link->ce_spec = spec;
	link->ce = ce;
	m46_nl_notify(info, fill_ce, NULL);
	return 0;
}

int m46_nl_ce_del(struct sk_buff *skb, struct genl_info *info)
{
	struct m46_ce_spec spec = read_spec(info);
	struct m46_link *link = m46_nl_link(info);

	if (!link->ce_mapping || (m46_ce_has(&spec, M46_CE_A_PREFIX) &&
				  !m46_prefix6_equal(&spec.prefix, &link->ce_spec.prefix)))
		return refuse(info, -ENOENT, "was not added");
	m46_own_del(&link->table, link->ce_mapping);
	m46_nl_notify(info, fill_ce, NULL);
	link->ce_mapping = 0;
	link->ce_spec = (struct m46_ce_spec){};
	return 0;
}

int m46_nl_ce_dump(struct sk_buff *skb, struct netlink_callback *cb, struct m46_link *link)
{
	if (!link->ce_mapping || cb->args[0])
		return 0;
	if (m46_nl_dump_one(skb, cb, link, fill_ce, NULL))
		return -EMSGSIZE;
	cb->args[0] = 1;
	return 0;
}
