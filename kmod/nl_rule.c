// SPDX-License-Identifier: GPL-2.0-or-later
/* The family's commands on rules. */
#include "core/table/target.h"
#include "kmod/netlink.h"

/* clang-format off */
#define AS_POLICY(name, number, traits, mode, attr, type, ...) [attr] = M46_POLICY_##type,
#define ONE_RULE \
	[M46_RULE_A_PREFIX] = M46_POLICY_PREFIX4, [M46_RULE_A_LOCAL] = { .type = NLA_FLAG }, \
	M46_RULE_KINDS(AS_POLICY) \
	[M46_RULE_A_EA_LEN] = NLA_POLICY_MAX(NLA_U32, 48), \
	[M46_RULE_A_PSID_OFFSET] = NLA_POLICY_MAX(NLA_U32, 16), \
	[M46_RULE_A_PSID_LEN] = NLA_POLICY_MAX(NLA_U32, 16), \
	[M46_RULE_A_PSID] = { .type = NLA_U32 }, \
	[M46_RULE_A_IID] = NLA_POLICY_MAX(NLA_U32, M46_IID_DRAFT_03), \
	[M46_RULE_A_MODE] = NLA_POLICY_MAX(NLA_U32, M46_MODE_TRANSLATE), \
	[M46_RULE_A_REPLACE] = { .type = NLA_FLAG }, \
	[M46_RULE_A_OWNER] = NLA_POLICY_MAX(NLA_U32, M46_OWNER_COMMAND)
/* clang-format on */

/* A batch's members are checked as they are reached, so that those before a bad one count. */
static const struct nla_policy add_member_policy[__M46_RULE_A_COUNT] = { ONE_RULE };
static const struct nla_policy del_member_policy[__M46_RULE_A_COUNT] = {
	[M46_RULE_A_PREFIX] = M46_POLICY_PREFIX4,
};

const struct nla_policy m46_rule_add_policy[__M46_RULE_A_COUNT] = {
	ONE_RULE,
	[M46_RULE_A_BATCH] = { .type = NLA_NESTED },
};

const struct nla_policy m46_rule_del_policy[M46_RULE_A_BATCH + 1] = {
	[M46_RULE_A_PREFIX] = M46_POLICY_PREFIX4,
	[M46_RULE_A_BATCH] = { .type = NLA_NESTED },
};

const struct nla_policy m46_rule_get_policy[M46_RULE_A_MOV + 1] = {
	[M46_RULE_A_PREFIX] = M46_POLICY_PREFIX4,
	[M46_RULE_A_VIA] = M46_POLICY_PREFIX6,
	[M46_RULE_A_ADDRESS] = { .type = NLA_BE32 },
	[M46_RULE_A_SOURCE] = NLA_POLICY_MAX(NLA_U32, M46_ORIGIN_KERNEL),
	[M46_RULE_A_PEER] = NLA_POLICY_RANGE(NLA_BINARY, 4, 16),
	[M46_RULE_A_MOV] = NLA_POLICY_MAX(NLA_U32, M46_MOV_INVALID),
};

static enum m46_origin origin_of(const struct m46_pmap_entry *entry)
{
	return m46_leaf_owner(entry->value) == M46_OWNER_LEARNT ? M46_ORIGIN_BGP :
								  M46_ORIGIN_STATIC;
}

static int fill_rule(struct sk_buff *skb, const struct m46_link *link, const void *object)
{
	const struct m46_pmap_entry *entry = object;
	struct m46_target target = m46_leaf_target(&link->table.view, entry->value);
	struct m46_prefix4 block = m46_pmap_key(entry);

	return nla_put(skb, M46_RULE_A_PREFIX, sizeof(block), &block) ||
	       m46_target_write(&target, block, m46_nl_put, skb) ||
	       nla_put_u32(skb, M46_RULE_A_SOURCE, origin_of(entry)) ||
	       nla_put_u32(skb, M46_RULE_A_MOV, M46_MOV_UNCHECKED) ||
	       nla_put_u32(skb, M46_RULE_A_STATE, M46_PATH_ACTIVE) ||
	       nla_put_u32(skb, M46_RULE_A_OWNER, m46_leaf_owner(entry->value));
}

static const char *read_block(struct nlattr *const *tb, struct m46_prefix4 *block)
{
	if (!tb[M46_RULE_A_PREFIX])
		return "expected an IPv4 prefix";
	nla_memcpy(block, tb[M46_RULE_A_PREFIX], sizeof(*block));
	return m46_check_prefix4(block);
}

/* A refusal points at @blame. */
typedef int change_fn(struct genl_info *info, struct nlattr *const *tb, const struct nlattr *blame);

static int add_one(struct genl_info *info, struct nlattr *const *tb, const struct nlattr *blame)
{
	u32 owner = tb[M46_RULE_A_OWNER] ? nla_get_u32(tb[M46_RULE_A_OWNER]) : M46_OWNER_COMMAND;
	struct m46_link *link = m46_nl_link(info);
	struct m46_prefix4 block;
	struct m46_target target;
	const char *why;
	int err;

	why = read_block(tb, &block);
	if (!why)
		why = m46_target_read((const struct nlattr *const *)tb, &target);
	if (!why)
		why = m46_check_target(&block, &target);
	if (why)
		return m46_nl_refuse(info->extack, blame, -EINVAL, why);
	err = m46_store_set(link, block, &target, owner, tb[M46_RULE_A_REPLACE], &why);
	if (err)
		return m46_nl_refuse(info->extack, blame, err, why);
	m46_nl_guard_check_author(info);
	m46_nl_notify(info, fill_rule, m46_pmap_find(&link->rules, block));
	return 0;
}

static int del_one(struct genl_info *info, struct nlattr *const *tb, const struct nlattr *blame)
{
	struct m46_link *link = m46_nl_link(info);
	struct m46_pmap_entry *entry;
	struct m46_prefix4 block;
	const char *why = read_block(tb, &block);

	if (why)
		return m46_nl_refuse(info->extack, blame, -EINVAL, why);
	entry = m46_pmap_find(&link->rules, block);
	if (!entry)
		return m46_nl_refuse(info->extack, blame, -ENOENT, "no such rule");
	m46_nl_notify(info, fill_rule, entry);
	m46_nl_guard_check_author(info);
	m46_store_unset(link, entry);
	return 0;
}

static int change(struct genl_info *info, const struct nla_policy *member_policy, change_fn *fn)
{
	struct nlattr *tb[__M46_RULE_A_COUNT], *attr;
	int err, left;

	if (!info->attrs[M46_RULE_A_BATCH])
		return fn(info, info->attrs, info->attrs[M46_RULE_A_PREFIX]);
	nla_for_each_attr(attr, genlmsg_data(info->genlhdr), genlmsg_len(info->genlhdr), left)
		if (nla_type(attr) != M46_RULE_A_BATCH)
			return m46_nl_refuse(info->extack, attr, -EINVAL,
					     "a batch takes nothing beside its rules");
	nla_for_each_attr(attr, genlmsg_data(info->genlhdr), genlmsg_len(info->genlhdr), left) {
		err = nla_parse_nested(tb, ARRAY_SIZE(tb) - 1, attr, member_policy, info->extack) ?:
			      fn(info, tb, attr);
		if (err)
			return err;
		cond_resched();
	}
	return 0;
}

int m46_nl_rule_add(struct sk_buff *skb, struct genl_info *info)
{
	return change(info, add_member_policy, add_one);
}

int m46_nl_rule_del(struct sk_buff *skb, struct genl_info *info)
{
	return change(info, del_member_policy, del_one);
}

int m46_nl_rule_get(struct sk_buff *skb, struct genl_info *info)
{
	const struct nlattr *address = info->attrs[M46_RULE_A_ADDRESS];
	const struct m46_pmap_entry *entry;

	if (!address)
		return m46_nl_refuse(info->extack, NULL, -EINVAL, "expected an IPv4 address");
	entry = m46_pmap_cover(&m46_nl_link(info)->rules, ntohl(nla_get_be32(address)), 33);
	if (!entry)
		return m46_nl_refuse(info->extack, address, -ENOENT, "no rule covers that address");
	return m46_nl_reply(info, fill_rule, entry);
}

/* The module knows no peers, and validates nothing. */
static bool selected(struct nlattr *const *tb, const struct m46_link *link,
		     const struct m46_pmap_entry *entry)
{
	struct m46_target target = m46_leaf_target(&link->table.view, entry->value);

	return !tb[M46_RULE_A_PEER] &&
	       (!tb[M46_RULE_A_MOV] || nla_get_u32(tb[M46_RULE_A_MOV]) == M46_MOV_UNCHECKED) &&
	       (!tb[M46_RULE_A_SOURCE] || nla_get_u32(tb[M46_RULE_A_SOURCE]) == origin_of(entry)) &&
	       (!tb[M46_RULE_A_VIA] ||
		m46_prefix6_covers(nla_data(tb[M46_RULE_A_VIA]), &target.prefix));
}

int m46_nl_rule_dump(struct sk_buff *skb, struct netlink_callback *cb, struct m46_link *link)
{
	struct nlattr *tb[ARRAY_SIZE(m46_rule_get_policy)];
	const struct m46_pmap_entry *entry;
	struct m46_prefix4 within = {};
	const char *why = NULL;
	int err;

	err = nlmsg_parse(cb->nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb) - 1, m46_rule_get_policy,
			  cb->extack);
	if (err)
		return err;
	if (tb[M46_RULE_A_PREFIX])
		why = read_block(tb, &within);
	if (!why && tb[M46_RULE_A_VIA])
		why = m46_check_prefix6(nla_data(tb[M46_RULE_A_VIA]));
	if (why)
		return m46_nl_refuse(cb->extack, NULL, -EINVAL, why);
	if (!cb->args[0] && !cb->args[1]) {
		cb->args[0] = ntohl(within.addr);
		cb->args[1] = within.len;
	}
	while ((entry = m46_pmap_seek(&link->rules, cb->args[0], cb->args[1])) &&
	       m46_prefix4_covers(within, m46_pmap_key(entry))) {
		err = selected(tb, link, entry) ? m46_nl_dump_one(skb, cb, link, fill_rule, entry) :
						  0;
		if (err)
			return err;
		cb->args[0] = entry->addr;
		cb->args[1] = entry->len + 1;
		cond_resched();
	}
	return 0;
}
