// SPDX-License-Identifier: GPL-2.0-or-later
/* The family's commands on prefixes, SIDs, and the sources that 4map6d vouches for. */
#include "kmod/netlink.h"

static_assert((int)M46_PREFIX_A_PREFIX == (int)M46_SID_A_PREFIX);

const struct nla_policy m46_prefix_policy[__M46_PREFIX_A_COUNT] = {
	[M46_PREFIX_A_PREFIX] = M46_POLICY_PREFIX6,
	[M46_PREFIX_A_MODE] = NLA_POLICY_MAX(NLA_U32, M46_MODE_TRANSLATE),
	[M46_PREFIX_A_REMOTE] = { .type = NLA_FLAG },
	[M46_PREFIX_A_OWNER] = NLA_POLICY_MAX(NLA_U32, M46_OWNER_COMMAND),
};

const struct nla_policy m46_sid_policy[__M46_SID_A_COUNT] = {
	[M46_SID_A_PREFIX] = M46_POLICY_PREFIX6,
	[M46_SID_A_LOCATOR_LEN] = NLA_POLICY_MAX(NLA_U32, 128),
	[M46_SID_A_OWNER] = NLA_POLICY_MAX(NLA_U32, M46_OWNER_COMMAND),
};

const struct nla_policy m46_source_policy[M46_RULE_A_SID + 1] = {
	[M46_RULE_A_VIA] = M46_POLICY_PREFIX6,
	[M46_RULE_A_SID] = M46_POLICY_PREFIX6,
};

static u32 number(const struct genl_info *info, u16 attr, u32 absent)
{
	return info->attrs[attr] ? nla_get_u32(info->attrs[attr]) : absent;
}

static int refuse(struct genl_info *info, int err, const char *why)
{
	return m46_nl_refuse(info->extack, info->attrs[M46_PREFIX_A_PREFIX], err, why);
}

static int fill_own(struct sk_buff *skb, const struct m46_link *link, const void *object)
{
	const struct m46_own *own = object;

	if (nla_put(skb, M46_PREFIX_A_PREFIX, sizeof(own->target.prefix), &own->target.prefix))
		return -EMSGSIZE;
	if (own->target.kind == M46_KIND_SID)
		return nla_put_u32(skb, M46_SID_A_LOCATOR_LEN, own->locator_len) ||
		       nla_put_u32(skb, M46_SID_A_OWNER, own->owner);
	return (own->remote ? nla_put_flag(skb, M46_PREFIX_A_REMOTE) :
			      nla_put_u32(skb, M46_PREFIX_A_MODE, own->target.mode)) ||
	       nla_put_u32(skb, M46_PREFIX_A_OWNER, own->owner);
}

static const char *read_prefix(const struct genl_info *info, struct m46_target *target)
{
	if (!info->attrs[M46_PREFIX_A_PREFIX])
		return "expected an IPv6 prefix";
	nla_memcpy(&target->prefix, info->attrs[M46_PREFIX_A_PREFIX], sizeof(target->prefix));
	return NULL;
}

static struct m46_own *find(struct m46_link *link, const struct m46_target *target)
{
	struct m46_own *own;

	list_for_each_entry(own, &link->owns, list)
		if (own->target.kind == target->kind &&
		    m46_prefix6_equal(&own->target.prefix, &target->prefix))
			return own;
	return NULL;
}

static int add(struct genl_info *info, const struct m46_own *wanted)
{
	struct m46_link *link = m46_nl_link(info);
	struct m46_own *own;
	int index;

	if (find(link, &wanted->target))
		return refuse(info, -EEXIST, "already added");
	if (wanted->remote && link->remote_count == M46_REMOTE_MAX)
		return refuse(info, -ENOSPC, "the limit is 8192 remote prefixes");
	own = kmemdup(wanted, sizeof(*own), GFP_KERNEL_ACCOUNT);
	if (!own)
		return -ENOMEM;
	index = own->remote ? m46_mapping_get(&link->table, &own->target, (struct m46_prefix4){}) :
			      m46_own_add(&link->table, &own->target);
	if (index < 0) {
		kfree(own);
		return refuse(info, index,
			      wanted->remote ? "the table of egresses is full" :
					       "the limit is 16 prefixes and SIDs of our own");
	}
	own->mapping = index;
	link->remote_count += own->remote;
	list_add_tail(&own->list, &link->owns);
	m46_nl_notify(info, fill_own, own);
	return 0;
}

int m46_nl_prefix_add(struct sk_buff *skb, struct genl_info *info)
{
	struct m46_own own = { .target.kind = M46_KIND_PREFIX,
			       .target.mode = number(info, M46_PREFIX_A_MODE, M46_MODE_ANY),
			       .owner = number(info, M46_PREFIX_A_OWNER, M46_OWNER_COMMAND),
			       .remote = info->attrs[M46_PREFIX_A_REMOTE] };
	const char *why =
		read_prefix(info, &own.target) ?: m46_check_mapping_prefix(&own.target.prefix);

	if (!why && own.remote && own.target.mode != M46_MODE_ANY)
		why = "a remote prefix has no mode";
	return why ? refuse(info, -EINVAL, why) : add(info, &own);
}

int m46_nl_sid_add(struct sk_buff *skb, struct genl_info *info)
{
	struct m46_own own = { .target.kind = M46_KIND_SID,
			       .locator_len = number(info, M46_SID_A_LOCATOR_LEN, 0),
			       .owner = number(info, M46_SID_A_OWNER, M46_OWNER_COMMAND) };
	const char *why = read_prefix(info, &own.target) ?:
				  m46_check_own_sid(&own.target.prefix, own.locator_len);

	return why ? refuse(info, -EINVAL, why) : add(info, &own);
}

int m46_nl_own_del(struct sk_buff *skb, struct genl_info *info)
{
	struct m46_target target = { .kind = info->genlhdr->cmd == M46_CMD_SID_DEL ?
						     M46_KIND_SID :
						     M46_KIND_PREFIX };
	const char *why = read_prefix(info, &target);
	struct m46_link *link = m46_nl_link(info);
	struct m46_own *own;

	if (why)
		return refuse(info, -EINVAL, why);
	own = find(link, &target);
	if (!own)
		return refuse(info, -ENOENT, "was not added");
	if (own->remote)
		m46_mapping_put(&link->table, own->mapping);
	else
		m46_own_del(&link->table, own->mapping);
	link->remote_count -= own->remote;
	list_del(&own->list);
	m46_nl_notify(info, fill_own, own);
	kfree(own);
	return 0;
}

int m46_nl_own_dump(struct sk_buff *skb, struct netlink_callback *cb, struct m46_link *link)
{
	enum m46_kind kind =
		m46_nl_cmd(cb->nlh) == M46_CMD_SID_GET ? M46_KIND_SID : M46_KIND_PREFIX;
	const struct m46_own *own;
	long at = 0;

	list_for_each_entry(own, &link->owns, list) {
		if (own->target.kind != kind || at++ < cb->args[0])
			continue;
		if (m46_nl_dump_one(skb, cb, link, fill_own, own))
			return -EMSGSIZE;
		cb->args[0] = at;
	}
	return 0;
}

/* A pinned mapping holds one reference for that. Both commands may be repeated. */
int m46_nl_source_change(struct sk_buff *skb, struct genl_info *info)
{
	struct m46_target target = { .kind = info->attrs[M46_RULE_A_SID] ? M46_KIND_SID :
									   M46_KIND_PREFIX };
	const struct nlattr *attr = info->attrs[m46_kind_attr(target.kind)];
	struct m46_table *table = &m46_nl_link(info)->table;
	bool pin = info->genlhdr->cmd == M46_CMD_SOURCE_ADD;
	struct m46_prefix4 no_block = {};
	struct m46_mapping *mapping;
	const char *why;
	int index;

	if (!attr)
		return m46_nl_refuse(info->extack, NULL, -EINVAL,
				     "expected a mapping prefix or a SID");
	nla_memcpy(&target.prefix, attr, sizeof(target.prefix));
	why = m46_check_target(&no_block, &target);
	if (why)
		return m46_nl_refuse(info->extack, attr, -EINVAL, why);
	index = m46_mapping_get(table, &target, no_block);
	if (index < 0)
		return m46_nl_refuse(info->extack, attr, index, "the table of egresses is full");
	mapping = m46_mapping_at(&table->view, index);
	if (mapping->flags & M46_MAPPING_PINNED)
		m46_mapping_put(table, index);
	m46_mapping_mark(mapping, M46_MAPPING_PINNED, pin);
	if (!pin)
		m46_mapping_put(table, index);
	return 0;
}

static int fill_source(struct sk_buff *skb, const struct m46_link *link, const void *index)
{
	struct m46_target target = m46_leaf_target(&link->table.view, *(const long *)index);

	return nla_put(skb, m46_kind_attr(target.kind), sizeof(target.prefix), &target.prefix);
}

int m46_nl_source_dump(struct sk_buff *skb, struct netlink_callback *cb, struct m46_link *link)
{
	long *index = &cb->args[0];

	for (; *index < link->table.mappings.fresh; ++*index)
		if (m46_mapping_at(&link->table.view, *index)->flags & M46_MAPPING_PINNED &&
		    m46_nl_dump_one(skb, cb, link, fill_source, index))
			return -EMSGSIZE;
	return 0;
}
