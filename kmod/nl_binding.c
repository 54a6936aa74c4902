// SPDX-License-Identifier: GPL-2.0-or-later
/* The family's commands on bindings, and the end of their lifetimes. */
#include <linux/ktime.h>

#include "kmod/netlink.h"

#define EXPIRY_SLICE 8192

#define ADDRESS6 NLA_POLICY_EXACT_LEN(sizeof(struct in6_addr))
#define KEY                                                \
	[M46_BINDING_A_ADDRESS] = { .type = NLA_BE32 },    \
	[M46_BINDING_A_PSID] = { .type = NLA_U32 },        \
	[M46_BINDING_A_PSID_LEN] = { .type = NLA_U32 },    \
	[M46_BINDING_A_PSID_OFFSET] = { .type = NLA_U32 }, \
	[M46_BINDING_A_REPLACE] = { .type = NLA_FLAG }

/* B4_ADDRESS is ignored, so that a reply can be sent back as it is. */
const struct nla_policy m46_binding_add_policy[__M46_BINDING_A_COUNT] = {
	KEY,
	[M46_BINDING_A_B4] = M46_POLICY_PREFIX6,
	[M46_BINDING_A_BR_ADDRESS] = ADDRESS6,
	[M46_BINDING_A_LIFETIME] = { .type = NLA_U32 },
	[M46_BINDING_A_BATCH] = { .type = NLA_NESTED },
	[M46_BINDING_A_B4_ADDRESS] = ADDRESS6,
	[M46_BINDING_A_EXPIRES_IN] = { .type = NLA_U32 },
	[M46_BINDING_A_OWNER] = NLA_POLICY_RANGE(NLA_U32, M46_OWNER_FILE, M46_OWNER_COMMAND),
};

const struct nla_policy m46_binding_del_policy[__M46_BINDING_A_COUNT] = {
	KEY,
	[M46_BINDING_A_BATCH] = { .type = NLA_NESTED },
};

const struct nla_policy m46_binding_get_policy[M46_BINDING_A_BLOCK + 1] = {
	[M46_BINDING_A_ADDRESS] = { .type = NLA_BE32 }, [M46_BINDING_A_PSID] = { .type = NLA_U32 },
	[M46_BINDING_A_B4] = M46_POLICY_PREFIX6,	[M46_BINDING_A_BR_ADDRESS] = ADDRESS6,
	[M46_BINDING_A_PORT] = { .type = NLA_U32 },	[M46_BINDING_A_BLOCK] = M46_POLICY_PREFIX4,
};

static u32 now_s(void)
{
	return ktime_get_boottime_seconds();
}

static int fill_binding(struct sk_buff *skb, const struct m46_link *link, const void *object)
{
	const struct m46_binding *binding = object;
	struct m46_prefix6 b4 = m46_binding_b4(binding);

	return nla_put_be32(skb, M46_BINDING_A_ADDRESS, htonl(binding->addr)) ||
	       (binding->psid_len &&
		(nla_put_u32(skb, M46_BINDING_A_PSID, binding->psid) ||
		 nla_put_u32(skb, M46_BINDING_A_PSID_LEN, binding->psid_len) ||
		 nla_put_u32(skb, M46_BINDING_A_PSID_OFFSET, binding->psid_offset))) ||
	       nla_put(skb, M46_BINDING_A_B4, sizeof(binding->b4), &binding->b4) ||
	       nla_put(skb, M46_BINDING_A_B4_ADDRESS, sizeof(b4.addr), b4.addr) ||
	       (m46_binding_has_br(binding) &&
		nla_put(skb, M46_BINDING_A_BR_ADDRESS, sizeof(binding->br), binding->br)) ||
	       (binding->lifetime_s &&
		(nla_put_u32(skb, M46_BINDING_A_LIFETIME, binding->lifetime_s) ||
		 nla_put_u32(skb, M46_BINDING_A_EXPIRES_IN,
			     m46_binding_left_s(binding, now_s())))) ||
	       nla_put_u32(skb, M46_BINDING_A_OWNER, binding->owner);
}

static int fill_expired(struct sk_buff *skb, const struct m46_link *link, const void *object)
{
	return fill_binding(skb, link, object) || nla_put_flag(skb, M46_BINDING_A_EXPIRED);
}

int m46_nl_binding_status(struct sk_buff *skb, const struct m46_link *link)
{
	const struct m46_bindings *all = &link->table.view.state->bindings;

	return nla_put_u32(skb, M46_STATUS_A_BINDINGS, link->table.bindings) ||
	       (all->version &&
		(nla_put_u64_64bit(skb, M46_STATUS_A_BINDINGS_VERSION, all->version, 0) ||
		 nla_put_u64_64bit(skb, M46_STATUS_A_BINDINGS_CHANGED, all->changed_s, 0) ||
		 nla_put_u64_64bit(skb, M46_STATUS_A_BINDINGS_EXPIRED, all->expired, 0)));
}

static void note_deadline(struct m46_link *link, u32 expires_s)
{
	if (!expires_s || (link->earliest_s && link->earliest_s <= expires_s))
		return;
	link->earliest_s = expires_s;
	schedule_delayed_work(&link->expiry, HZ / 4);
}

static void unset(struct m46_link *link, const struct m46_binding *binding)
{
	m46_binding_unset(&link->table, binding);
	m46_bindings_touch(&link->table, ktime_get_real_seconds());
}

/* True while there is more. */
static bool expire_slice(struct m46_link *link, u64 *place)
{
	struct m46_binding binding;
	int i;

	for (i = 0; i < EXPIRY_SLICE; i++) {
		if (!m46_binding_next(M46_BINDINGS_OF(&link->table), place, &binding))
			return false;
		if (!m46_binding_is_due(&binding, now_s())) {
			note_deadline(link, binding.expires_s);
			continue;
		}
		unset(link, &binding);
		link->table.view.state->bindings.expired++;
		m46_nl_announce(link, M46_CMD_BINDING_DEL, fill_expired, &binding);
	}
	return true;
}

void m46_bindings_expire(struct work_struct *work)
{
	struct m46_link *link = container_of(work, struct m46_link, expiry.work);
	struct mutex *lock = &m46_net(dev_net(link->dev))->lock;
	u64 place = 0;

	mutex_lock(lock);
	if (link->earliest_s <= now_s()) {
		link->earliest_s = 0;
		while (expire_slice(link, &place)) {
			mutex_unlock(lock);
			cond_resched();
			mutex_lock(lock);
		}
	}
	if (link->earliest_s)
		schedule_delayed_work(&link->expiry, HZ / 4);
	mutex_unlock(lock);
}

static u32 number(const struct nlattr *attr, u32 absent)
{
	return attr ? nla_get_u32(attr) : absent;
}

static const char *read_key(struct nlattr *const *tb, struct m46_binding *binding)
{
	*binding = (struct m46_binding){ .psid = number(tb[M46_BINDING_A_PSID], 0),
					 .psid_len = number(tb[M46_BINDING_A_PSID_LEN], 0),
					 .psid_offset = number(tb[M46_BINDING_A_PSID_OFFSET], 0) };
	if (!tb[M46_BINDING_A_ADDRESS])
		return "expected an IPv4 address";
	binding->addr = ntohl(nla_get_be32(tb[M46_BINDING_A_ADDRESS]));
	return m46_binding_check_ports(binding);
}

static const char *read_rest(struct nlattr *const *tb, struct m46_binding *binding)
{
	u32 lifetime_s = number(tb[M46_BINDING_A_LIFETIME], 0);
	u32 left_s = min(number(tb[M46_BINDING_A_EXPIRES_IN], lifetime_s), lifetime_s);

	if (!tb[M46_BINDING_A_B4])
		return "expected b4";
	nla_memcpy(&binding->b4, tb[M46_BINDING_A_B4], sizeof(binding->b4));
	if (tb[M46_BINDING_A_BR_ADDRESS])
		nla_memcpy(binding->br, tb[M46_BINDING_A_BR_ADDRESS], sizeof(binding->br));
	binding->lifetime_s = lifetime_s;
	binding->expires_s = lifetime_s ? m46_binding_deadline(left_s, now_s()) : 0;
	binding->owner = number(tb[M46_BINDING_A_OWNER], M46_OWNER_COMMAND);
	return m46_binding_check(binding);
}

static int add_one(struct genl_info *info, struct nlattr *const *tb, const struct nlattr *blame)
{
	struct m46_link *link = m46_nl_link(info);
	struct m46_binding binding, old;
	const char *why = read_key(tb, &binding) ?: read_rest(tb, &binding);
	int found, err;

	if (why)
		return m46_nl_refuse(info->extack, blame, -EINVAL, why);
	found = m46_binding_find(M46_BINDINGS_OF(&link->table), &binding, &old);
	if (found == -EEXIST)
		why = "the address has port sets of another shape, which this one could overlap";
	else if (!found && !tb[M46_BINDING_A_REPLACE] && !m46_binding_same_ends(&binding, &old))
		why = "it overlaps another binding; \"replace\" moves the ports";
	if (why)
		return m46_nl_refuse(info->extack, blame, -EEXIST, why);
	if (found &&
	    link->table.bindings >= m46_setting_at(&link->table.view, M46_SET_MAX_BINDINGS))
		return m46_nl_refuse(info->extack, blame, -ENOSPC,
				     "the table is full: see max-bindings");
	err = m46_binding_set(&link->table, &binding);
	if (err)
		return m46_nl_refuse(info->extack, blame, err == -ENOMEM ? err : -ENOSPC,
				     m46_binding_strerror(err));
	note_deadline(link, binding.expires_s);
	if (found || !m46_binding_same(&binding, &old)) {
		m46_bindings_touch(&link->table, ktime_get_real_seconds());
		m46_nl_notify(info, fill_binding, &binding);
	}
	return 0;
}

static int del_one(struct genl_info *info, struct nlattr *const *tb, const struct nlattr *blame)
{
	struct m46_link *link = m46_nl_link(info);
	struct m46_binding key, old;
	const char *why = read_key(tb, &key);

	if (why)
		return m46_nl_refuse(info->extack, blame, -EINVAL, why);
	if (m46_binding_find(M46_BINDINGS_OF(&link->table), &key, &old))
		return tb[M46_BINDING_A_REPLACE] ?
			       0 :
			       m46_nl_refuse(info->extack, blame, -ENOENT, "no such binding");
	unset(link, &old);
	m46_nl_notify(info, fill_binding, &old);
	return 0;
}

int m46_nl_binding_change(struct sk_buff *skb, struct genl_info *info)
{
	bool add = info->genlhdr->cmd == M46_CMD_BINDING_ADD;
	const struct nla_policy *policy = add ? m46_binding_add_policy : m46_binding_del_policy;
	typeof(add_one) *fn = add ? add_one : del_one;
	struct nlattr *tb[__M46_BINDING_A_COUNT], *attr;
	int err, left;

	if (!info->attrs[M46_BINDING_A_BATCH])
		return fn(info, info->attrs, info->attrs[M46_BINDING_A_ADDRESS]);
	nla_for_each_attr(attr, genlmsg_data(info->genlhdr), genlmsg_len(info->genlhdr), left)
		if (nla_type(attr) != M46_BINDING_A_BATCH)
			return m46_nl_refuse(info->extack, attr, -EINVAL,
					     "a batch takes nothing beside its bindings");
	nla_for_each_attr(attr, genlmsg_data(info->genlhdr), genlmsg_len(info->genlhdr), left) {
		err = nla_parse_nested(tb, ARRAY_SIZE(tb) - 1, attr, policy, info->extack) ?:
			      fn(info, tb, attr);
		if (err)
			return err;
		cond_resched();
	}
	return 0;
}

int m46_nl_binding_get(struct sk_buff *skb, struct genl_info *info)
{
	const struct nlattr *address = info->attrs[M46_BINDING_A_ADDRESS];
	const struct nlattr *port = info->attrs[M46_BINDING_A_PORT];
	struct m46_table *table = &m46_nl_link(info)->table;
	struct m46_binding binding;
	u32 addr;

	if (!address || number(port, 0) > U16_MAX)
		return m46_nl_refuse(info->extack, port, -EINVAL,
				     "expected an IPv4 address, and a port up to 65535");
	addr = ntohl(nla_get_be32(address));
	if (!port && m46_bound_len(m46_bound(&table->view, addr)))
		return m46_nl_refuse(info->extack, address, -EINVAL,
				     "the address is shared: expected a port");
	if (!m46_binding_by_port(M46_BINDINGS_OF(table), addr, number(port, 0), &binding))
		return m46_nl_refuse(info->extack, address, -ENOENT, "no such binding");
	return m46_nl_reply(info, fill_binding, &binding);
}

static const void *payload(const struct nlattr *attr)
{
	return attr ? nla_data(attr) : NULL;
}

int m46_nl_binding_dump(struct sk_buff *skb, struct netlink_callback *cb, struct m46_link *link)
{
	struct nlattr *tb[ARRAY_SIZE(m46_binding_get_policy)];
	u64 place = m46_binding_place(cb->args[0], cb->args[1]);
	struct m46_binding_filter filter = {};
	struct m46_binding binding;
	const char *why;
	int err;

	err = nlmsg_parse(cb->nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb) - 1, m46_binding_get_policy,
			  cb->extack);
	if (err)
		return err;
	filter.b4 = payload(tb[M46_BINDING_A_B4]);
	filter.psid = payload(tb[M46_BINDING_A_PSID]);
	filter.br = payload(tb[M46_BINDING_A_BR_ADDRESS]);
	if (tb[M46_BINDING_A_BLOCK])
		nla_memcpy(&filter.block, tb[M46_BINDING_A_BLOCK], sizeof(filter.block));
	why = m46_check_prefix4(&filter.block) ?: filter.b4 ? m46_check_prefix6(filter.b4) : NULL;
	if (why)
		return m46_nl_refuse(cb->extack, NULL, -EINVAL, why);
	while (m46_binding_next_in(M46_BINDINGS_OF(&link->table), filter.block, &place, &binding)) {
		if (m46_binding_selected(&binding, &filter))
			err = m46_nl_dump_one(skb, cb, link, fill_binding, &binding);
		if (err)
			return err;
		cb->args[0] = place >> 16;
		cb->args[1] = place & 0xffff;
		cond_resched();
	}
	return 0;
}
