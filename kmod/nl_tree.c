// SPDX-License-Identifier: GPL-2.0-or-later
/* The link's multicast table. 4map6d writes it, and packets read it under RCU. */
#include <linux/random.h>

#include "kmod/netlink.h"

struct entry {
	struct m46_mroute mroute;
	struct rcu_head rcu;
};

struct version {
	struct m46_tree tree;
	struct rcu_head rcu;
};

const struct nla_policy m46_tree_policy[M46_TREE_A_ENTRY + 1] = {
	[M46_TREE_A_ENTRY] = NLA_POLICY_EXACT_LEN(sizeof(struct m46_tree)),
};

static void retire(struct m46_tree *tree)
{
	struct version *version = container_of(tree, struct version, tree);

	kfree_rcu(version, rcu);
}

static void remove(struct m46_link *link, struct m46_mroute *mroute)
{
	struct entry *entry = container_of(mroute, struct entry, mroute);

	m46_mroute_unlink(link->table.view.mroutes, mroute);
	link->mroute_count--;
	retire(mroute->tree);
	kfree_rcu(entry, rcu);
}

static void remove_all(struct m46_link *link)
{
	struct m46_mroutes *all = link->table.view.mroutes;
	u32 i;

	for (i = 0; link->mroute_count; i++) {
		while (all->buckets[i])
			remove(link, all->buckets[i]);
		cond_resched();
	}
}

void m46_trees_free(struct m46_link *link)
{
	remove_all(link);
	kvfree(link->table.view.mroutes);
}

static struct m46_mroute *find(struct m46_link *link, const struct m46_tree *key)
{
	struct m46_mroutes *all = link->table.view.mroutes;

	return all ? m46_mroute_find(all, key->source, key->group) : NULL;
}

static int insert(struct m46_link *link, struct m46_tree *tree)
{
	struct m46_mroutes *all = link->table.view.mroutes;
	struct entry *entry;

	if (!all) {
		all = kvzalloc(sizeof(*all), GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
		if (!all)
			return -ENOMEM;
		all->seed = get_random_u64();
		m46_publish(link->table.view.mroutes, all);
	}
	entry = kzalloc(sizeof(*entry), GFP_KERNEL_ACCOUNT);
	if (!entry)
		return -ENOMEM;
	entry->mroute.tree = tree;
	m46_mroute_link(all, &entry->mroute);
	link->mroute_count++;
	return 0;
}

int m46_nl_tree_set(struct sk_buff *skb, struct genl_info *info)
{
	const struct nlattr *attr = info->attrs[M46_TREE_A_ENTRY];
	const char *why = attr ? m46_tree_check(nla_data(attr)) : "expected an entry";
	struct m46_link *link = m46_nl_link(info);
	struct m46_mroute *mroute;
	struct version *version;
	struct m46_tree *old;
	int err;

	if (why)
		return m46_nl_refuse(info->extack, attr, -EINVAL, why);
	mroute = find(link, nla_data(attr));
	if (!mroute && link->mroute_count >= M46_MROUTES_MAX)
		return m46_nl_refuse(info->extack, attr, -ENOSPC, "the multicast table is full");
	version = kmalloc(sizeof(*version), GFP_KERNEL_ACCOUNT);
	if (!version)
		return -ENOMEM;
	nla_memcpy(&version->tree, attr, sizeof(version->tree));
	if (mroute) {
		old = mroute->tree;
		m46_publish(mroute->tree, &version->tree);
		retire(old);
		return 0;
	}
	err = insert(link, &version->tree);
	if (err)
		kfree(version);
	return err;
}

static struct m46_mroute *find_asked(struct genl_info *info)
{
	const struct nlattr *attr = info->attrs[M46_TREE_A_ENTRY];
	struct m46_mroute *mroute = attr ? find(m46_nl_link(info), nla_data(attr)) : NULL;

	if (!mroute)
		NL_SET_ERR_MSG_ATTR(info->extack, attr, "no entry has that source and group");
	return mroute;
}

int m46_nl_tree_del(struct sk_buff *skb, struct genl_info *info)
{
	struct m46_mroute *mroute;

	if (!info->attrs[M46_TREE_A_ENTRY]) {
		remove_all(m46_nl_link(info));
		return 0;
	}
	mroute = find_asked(info);
	if (!mroute)
		return -ENOENT;
	remove(m46_nl_link(info), mroute);
	return 0;
}

static int fill(struct sk_buff *skb, const struct m46_link *link, const void *object)
{
	const struct m46_mroute *mroute = object;

	return nla_put(skb, M46_TREE_A_ENTRY, sizeof(*mroute->tree), mroute->tree) ||
	       nla_put_u64_64bit(skb, M46_TREE_A_PACKETS, m46_count_read(&mroute->packets),
				 M46_TREE_A_UNSPEC) ||
	       nla_put_u64_64bit(skb, M46_TREE_A_OCTETS, m46_count_read(&mroute->octets),
				 M46_TREE_A_UNSPEC);
}

int m46_nl_tree_get(struct sk_buff *skb, struct genl_info *info)
{
	const struct m46_mroute *mroute = find_asked(info);

	return mroute ? m46_nl_reply(info, fill, mroute) : -ENOENT;
}
