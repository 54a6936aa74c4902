// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The family's commands on the source guard. 4map6d derives it from paths that we do not see, so
 * it holds only while that daemon alone changes the rules. A daemon that is too old to know of
 * it must not inherit it either.
 */
#include "core/table/guard.h"
#include "kmod/netlink.h"

const struct nla_policy m46_guard_policy[__M46_GUARD_A_COUNT] = {
	[M46_GUARD_A_DROP] = M46_POLICY_PREFIX4,
	[M46_GUARD_A_ACCEPT] = M46_POLICY_PREFIX4,
	[M46_GUARD_A_REMOVE] = M46_POLICY_PREFIX4,
};

static void flush(struct m46_link *link)
{
	struct m46_pmap_entry *entry;
	u64 place = 0;

	while ((entry = m46_pmap_next(&link->guards, (struct m46_prefix4){}, &place))) {
		m46_guard_write(&link->table, &link->guards, entry, 0);
		cond_resched();
	}
	m46_pmap_clear(&link->guards);
}

void m46_nl_guard_check_author(struct genl_info *info)
{
	struct m46_link *link = m46_nl_link(info);

	if (link->guards.count && link->guard_portid != info->snd_portid)
		flush(link);
}

static int change(struct genl_info *info, const struct nlattr *attr, u32 verdict)
{
	struct m46_link *link = m46_nl_link(info);
	struct m46_pmap_entry *entry;
	struct m46_prefix4 prefix;
	const char *why;
	int err;

	nla_memcpy(&prefix, attr, sizeof(prefix));
	why = m46_check_prefix4(&prefix);
	if (why)
		return m46_nl_refuse(info->extack, attr, -EINVAL, why);
	entry = m46_pmap_find(&link->guards, prefix);
	if (!entry && !verdict)
		return 0;
	if (!entry && link->guards.count >= m46_setting_at(&link->table.view, M46_SET_MAX_RULES))
		return m46_nl_refuse(info->extack, attr, -ENOSPC,
				     "the source guard is full: see max-rules");
	entry = m46_pmap_add(&link->guards, prefix);
	err = entry ? m46_guard_write(&link->table, &link->guards, entry, verdict) : -ENOMEM;
	if (entry && !entry->flags)
		m46_pmap_del(&link->guards, entry);
	if (err == -ENOSPC)
		return m46_nl_refuse(info->extack, attr, err, "the table is full: see table-size");
	return err ? m46_nl_refuse(info->extack, attr, err, "out of memory") : 0;
}

int m46_nl_guard_set(struct sk_buff *skb, struct genl_info *info)
{
	const struct nlattr *attr;
	int left, err = 0;

	m46_nl_guard_check_author(info);
	m46_nl_link(info)->guard_portid = info->snd_portid;
	nla_for_each_attr(attr, genlmsg_data(info->genlhdr), genlmsg_len(info->genlhdr), left) {
		if (nla_type(attr) == M46_GUARD_A_DROP)
			err = change(info, attr, M46_GUARD_DROP);
		else if (nla_type(attr) == M46_GUARD_A_ACCEPT)
			err = change(info, attr, M46_GUARD_ACCEPT);
		else if (nla_type(attr) == M46_GUARD_A_REMOVE)
			err = change(info, attr, 0);
		if (err)
			return err;
		cond_resched();
	}
	return 0;
}

int m46_nl_guard_flush(struct sk_buff *skb, struct genl_info *info)
{
	flush(m46_nl_link(info));
	return 0;
}
