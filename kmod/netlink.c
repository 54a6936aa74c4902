// SPDX-License-Identifier: GPL-2.0-or-later
/* The generic netlink family: its table of commands, its locking, and its three kinds of message.
 */
#include <linux/module.h>
#include <net/sock.h>

#include "kmod/netlink.h"

#define NO_LINK "no 4map6 link in this network namespace: \"ip link add 4map6 type 4map6\" makes it"

enum {
	GROUP_CHANGES,
	GROUP_DROPS
};

static struct genl_family family;

static int put(struct sk_buff *skb, u32 portid, const struct nlmsghdr *request, int flags,
	       const struct m46_link *link, m46_fill_fn *fill, const void *object)
{
	void *header =
		genlmsg_put(skb, portid, request->nlmsg_seq, &family, flags, m46_nl_cmd(request));

	if (!header)
		return -EMSGSIZE;
	if (fill(skb, link, object)) {
		genlmsg_cancel(skb, header);
		return -EMSGSIZE;
	}
	genlmsg_end(skb, header);
	return 0;
}

static struct sk_buff *message(struct genl_info *info, m46_fill_fn *fill, const void *object)
{
	struct sk_buff *skb = genlmsg_new(GENLMSG_DEFAULT_SIZE, GFP_KERNEL);

	if (!skb || !put(skb, info->snd_portid, info->nlhdr, 0, m46_nl_link(info), fill, object))
		return skb;
	nlmsg_free(skb);
	return NULL;
}

int m46_nl_reply(struct genl_info *info, m46_fill_fn *fill, const void *object)
{
	struct sk_buff *skb = message(info, fill, object);

	return skb ? genlmsg_reply(skb, info) : -ENOMEM;
}

void m46_nl_notify(struct genl_info *info, m46_fill_fn *fill, const void *object)
{
	struct net *net = genl_info_net(info);
	struct sk_buff *skb;

	if (!genl_has_listeners(&family, net, GROUP_CHANGES))
		return;
	skb = message(info, fill, object);
	if (skb)
		genlmsg_multicast_netns(&family, net, skb, 0, GROUP_CHANGES, GFP_KERNEL);
	else
		genl_set_err(&family, net, 0, GROUP_CHANGES, -ENOBUFS);
}

void m46_nl_announce(struct m46_link *link, u8 cmd, m46_fill_fn *fill, const void *object)
{
	struct {
		struct nlmsghdr nlh;
		struct genlmsghdr genl;
	} request = { .genl.cmd = cmd };
	struct genl_info info = { .nlhdr = &request.nlh, .user_ptr = { link } };

	genl_info_net_set(&info, dev_net(link->dev));
	m46_nl_notify(&info, fill, object);
}

static bool sample_due(struct m46_link *link, enum m46_reason why)
{
	bool due;

	if (!m46_reason_is_drop(why) ||
	    !genl_has_listeners(&family, dev_net(link->dev), GROUP_DROPS))
		return false;
	spin_lock(&link->lock);
	due = m46_sampler_take(&link->sampler, m46_now_ms(), why);
	spin_unlock(&link->lock);
	return due;
}

void m46_nl_sample(struct m46_link *link, enum m46_reason why, const void *head, u32 len)
{
	struct sk_buff *skb;
	void *header;

	if (!sample_due(link, why))
		return;
	skb = genlmsg_new(nla_total_size(sizeof(u32)) + nla_total_size(M46_SAMPLE_OCTETS),
			  GFP_ATOMIC | __GFP_NOWARN);
	header = skb ? genlmsg_put(skb, 0, 0, &family, 0, M46_CMD_SAMPLE) : NULL;
	if (!header || nla_put_u32(skb, M46_SAMPLE_A_REASON, why) ||
	    nla_put(skb, M46_SAMPLE_A_HEAD, m46_min(len, M46_SAMPLE_OCTETS), head)) {
		nlmsg_free(skb);
		return;
	}
	genlmsg_end(skb, header);
	genlmsg_multicast_netns(&family, dev_net(link->dev), skb, 0, GROUP_DROPS, GFP_ATOMIC);
}

int m46_nl_dump_one(struct sk_buff *skb, struct netlink_callback *cb, const struct m46_link *link,
		    m46_fill_fn *fill, const void *object)
{
	return put(skb, NETLINK_CB(cb->skb).portid, cb->nlh, NLM_F_MULTI, link, fill, object);
}

static int run(struct sk_buff *skb, struct genl_info *info)
{
	static int (*const handlers[])(struct sk_buff *, struct genl_info *) = {
		[M46_CMD_SETTINGS_GET] = m46_nl_settings_get,
		[M46_CMD_SETTINGS_SET] = m46_nl_settings_change,
		[M46_CMD_SETTINGS_DEL] = m46_nl_settings_change,
		[M46_CMD_PREFIX_ADD] = m46_nl_prefix_add,
		[M46_CMD_PREFIX_DEL] = m46_nl_own_del,
		[M46_CMD_SID_ADD] = m46_nl_sid_add,
		[M46_CMD_SID_DEL] = m46_nl_own_del,
		[M46_CMD_CE_ADD] = m46_nl_ce_set,
		[M46_CMD_CE_REPLACE] = m46_nl_ce_set,
		[M46_CMD_CE_DEL] = m46_nl_ce_del,
		[M46_CMD_RULE_ADD] = m46_nl_rule_add,
		[M46_CMD_RULE_DEL] = m46_nl_rule_del,
		[M46_CMD_RULE_GET] = m46_nl_rule_get,
		[M46_CMD_SOURCE_ADD] = m46_nl_source_change,
		[M46_CMD_SOURCE_DEL] = m46_nl_source_change,
		[M46_CMD_TUNNEL_SET] = m46_nl_tunnel_set,
		[M46_CMD_TUNNEL_QUERY] = m46_nl_tunnel_query,
		[M46_CMD_STATUS_GET] = m46_nl_status_get,
		[M46_CMD_STATS_GET] = m46_nl_stats_get,
		[M46_CMD_EGRESS_GET] = m46_nl_egress_get,
		[M46_CMD_GUARD_SET] = m46_nl_guard_set,
		[M46_CMD_GUARD_FLUSH] = m46_nl_guard_flush,
		[M46_CMD_BINDING_ADD] = m46_nl_binding_change,
		[M46_CMD_BINDING_DEL] = m46_nl_binding_change,
		[M46_CMD_BINDING_GET] = m46_nl_binding_get,
		[M46_CMD_TREE_SET] = m46_nl_tree_set,
		[M46_CMD_TREE_DEL] = m46_nl_tree_del,
		[M46_CMD_TREE_GET] = m46_nl_tree_get,
	};
	struct m46_net *net = m46_net(genl_info_net(info));
	int err;

	mutex_lock(&net->lock);
	info->user_ptr[0] = net->link;
	if (net->link)
		err = handlers[info->genlhdr->cmd](skb, info);
	else
		err = m46_nl_refuse(info->extack, NULL, -ENODEV, NO_LINK);
	mutex_unlock(&net->lock);
	return err;
}

/* The mutex is dropped between buffers, so a dump goes on from a key and never a pointer. */
static int dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	struct m46_net *net = m46_net(sock_net(skb->sk));
	u8 cmd = m46_nl_cmd(cb->nlh);
	int err;

	mutex_lock(&net->lock);
	if (!net->link)
		err = m46_nl_refuse(cb->extack, NULL, -ENODEV, NO_LINK);
	else if (cmd == M46_CMD_RULE_GET)
		err = m46_nl_rule_dump(skb, cb, net->link);
	else if (cmd == M46_CMD_CE_GET)
		err = m46_nl_ce_dump(skb, cb, net->link);
	else if (cmd == M46_CMD_SOURCE_GET)
		err = m46_nl_source_dump(skb, cb, net->link);
	else if (cmd == M46_CMD_BINDING_GET)
		err = m46_nl_binding_dump(skb, cb, net->link);
	else if (cmd == M46_CMD_EGRESS_GET)
		err = m46_nl_egress_dump(skb, cb, net->link);
	else
		err = m46_nl_own_dump(skb, cb, net->link);
	mutex_unlock(&net->lock);
	return err == -EMSGSIZE && skb->len ? skb->len : err;
}

#define POLICY(name) .policy = name, .maxattr = ARRAY_SIZE(name) - 1
#define CHANGE(command, name)                                                                     \
	{                                                                                         \
		.cmd = M46_CMD_##command, .doit = run, .flags = GENL_UNS_ADMIN_PERM, POLICY(name) \
	}

/* A command with no policy takes no attribute. */
static const struct genl_ops ops[] = {
	{ .cmd = M46_CMD_SETTINGS_GET, .doit = run },
	CHANGE(SETTINGS_SET, m46_settings_policy),
	CHANGE(SETTINGS_DEL, m46_settings_del_policy),
	CHANGE(PREFIX_ADD, m46_prefix_policy),
	CHANGE(PREFIX_DEL, m46_prefix_policy),
	{ .cmd = M46_CMD_PREFIX_GET, .dumpit = dump },
	CHANGE(SID_ADD, m46_sid_policy),
	CHANGE(SID_DEL, m46_sid_policy),
	{ .cmd = M46_CMD_SID_GET, .dumpit = dump },
	CHANGE(CE_ADD, m46_ce_policy),
	CHANGE(CE_REPLACE, m46_ce_policy),
	CHANGE(CE_DEL, m46_ce_policy),
	{ .cmd = M46_CMD_CE_GET, .dumpit = dump },
	CHANGE(RULE_ADD, m46_rule_add_policy),
	CHANGE(RULE_DEL, m46_rule_del_policy),
	{ .cmd = M46_CMD_RULE_GET, .doit = run, .dumpit = dump, POLICY(m46_rule_get_policy) },
	CHANGE(SOURCE_ADD, m46_source_policy),
	CHANGE(SOURCE_DEL, m46_source_policy),
	{ .cmd = M46_CMD_SOURCE_GET, .dumpit = dump },
	CHANGE(TUNNEL_SET, m46_tunnel_policy),
	CHANGE(TUNNEL_QUERY, m46_tunnel_policy),
	{ .cmd = M46_CMD_STATUS_GET, .doit = run },
	{ .cmd = M46_CMD_STATS_GET, .doit = run },
	{ .cmd = M46_CMD_EGRESS_GET, .doit = run, .dumpit = dump, POLICY(m46_egress_policy) },
	CHANGE(GUARD_SET, m46_guard_policy),
	CHANGE(GUARD_FLUSH, m46_guard_policy),
	CHANGE(BINDING_ADD, m46_binding_add_policy),
	CHANGE(BINDING_DEL, m46_binding_del_policy),
	{ .cmd = M46_CMD_BINDING_GET, .doit = run, .dumpit = dump, POLICY(m46_binding_get_policy) },
	CHANGE(TREE_SET, m46_tree_policy),
	CHANGE(TREE_DEL, m46_tree_policy),
	{ .cmd = M46_CMD_TREE_GET, .doit = run, POLICY(m46_tree_policy) },
};

static const struct genl_multicast_group groups[] = {
	[GROUP_CHANGES] = { .name = M46_GENL_GROUP },
	[GROUP_DROPS] = { .name = M46_GENL_GROUP_DROPS, .flags = GENL_MCAST_CAP_NET_ADMIN },
};

static struct genl_family family __ro_after_init = {
	.name = M46_GENL_NAME,
	.version = M46_GENL_VERSION,
	.module = THIS_MODULE,
	.netnsok = true,
	.parallel_ops = true,
	.ops = ops,
	.n_ops = ARRAY_SIZE(ops),
	.mcgrps = groups,
	.n_mcgrps = ARRAY_SIZE(groups),
};

int __init m46_netlink_init(void)
{
	m46_nl_settings_make_policies();
	return genl_register_family(&family);
}

void m46_netlink_exit(void)
{
	genl_unregister_family(&family);
}
