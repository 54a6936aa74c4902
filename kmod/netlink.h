/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What the family's files share. A handler runs with the namespace's mutex held,
 * and its link is there.
 */
#ifndef M46_KMOD_NETLINK_H
#define M46_KMOD_NETLINK_H

#include <net/genetlink.h>

#include "kmod/link.h"
#include "uapi/4map6_aftr.h"

#define M46_POLICY_PREFIX4 NLA_POLICY_EXACT_LEN(sizeof(struct m46_prefix4))
#define M46_POLICY_PREFIX6 NLA_POLICY_EXACT_LEN(sizeof(struct m46_prefix6))
#define M46_POLICY_ADDR6 NLA_POLICY_EXACT_LEN(sizeof(__be32[4]))

/* Writes one object's attributes. */
typedef int m46_fill_fn(struct sk_buff *skb, const struct m46_link *link, const void *object);

static inline struct m46_link *m46_nl_link(const struct genl_info *info)
{
	return info->user_ptr[0];
}

/* NL_SET_ERR_MSG_ATTR() takes only a literal, and these texts come from core/. */
static inline int m46_nl_refuse(struct netlink_ext_ack *extack, const struct nlattr *attr, int err,
				const char *why)
{
	if (extack)
		extack->_msg = why;
	NL_SET_BAD_ATTR(extack, attr);
	return err;
}

/* An m46_put_fn. */
static inline int m46_nl_put(void *skb, u16 type, u32 len, const void *payload)
{
	return nla_put(skb, type, len, payload);
}

int m46_nl_reply(struct genl_info *info, m46_fill_fn *fill, const void *object);
/* Tells the listeners of a change, by a message with the command that made it. */
void m46_nl_notify(struct genl_info *info, m46_fill_fn *fill, const void *object);
/* The same for a change that nobody asked for. */
void m46_nl_announce(struct m46_link *link, u8 cmd, m46_fill_fn *fill, const void *object);
/* Adds to a dump. Returns -EMSGSIZE when the buffer is full. */
int m46_nl_dump_one(struct sk_buff *skb, struct netlink_callback *cb, const struct m46_link *link,
		    m46_fill_fn *fill, const void *object);

/* nl_rule.c */
extern const struct nla_policy m46_rule_add_policy[__M46_RULE_A_COUNT];
extern const struct nla_policy m46_rule_del_policy[M46_RULE_A_BATCH + 1];
extern const struct nla_policy m46_rule_get_policy[M46_RULE_A_MOV + 1];
extern const struct nla_policy m46_source_policy[M46_RULE_A_SID + 1];
int m46_nl_rule_add(struct sk_buff *skb, struct genl_info *info);
int m46_nl_rule_del(struct sk_buff *skb, struct genl_info *info);
int m46_nl_rule_get(struct sk_buff *skb, struct genl_info *info);
int m46_nl_rule_dump(struct sk_buff *skb, struct netlink_callback *cb, struct m46_link *link);

/* nl_prefix.c */
extern const struct nla_policy m46_prefix_policy[__M46_PREFIX_A_COUNT];
extern const struct nla_policy m46_sid_policy[__M46_SID_A_COUNT];
int m46_nl_prefix_add(struct sk_buff *skb, struct genl_info *info);
int m46_nl_sid_add(struct sk_buff *skb, struct genl_info *info);
int m46_nl_own_del(struct sk_buff *skb, struct genl_info *info);
int m46_nl_own_dump(struct sk_buff *skb, struct netlink_callback *cb, struct m46_link *link);
int m46_nl_source_change(struct sk_buff *skb, struct genl_info *info);
int m46_nl_source_dump(struct sk_buff *skb, struct netlink_callback *cb, struct m46_link *link);

/* nl_aftr.c */
extern const struct nla_policy m46_tunnel_policy[__M46_TUNNEL_A_COUNT];
int m46_nl_tunnel_set(struct sk_buff *skb, struct genl_info *info);
int m46_nl_tunnel_query(struct sk_buff *skb, struct genl_info *info);

/* nl_tree.c */
extern const struct nla_policy m46_tree_policy[M46_TREE_A_ENTRY + 1];
int m46_nl_tree_set(struct sk_buff *skb, struct genl_info *info);
int m46_nl_tree_del(struct sk_buff *skb, struct genl_info *info);
int m46_nl_tree_get(struct sk_buff *skb, struct genl_info *info);

/* nl_ce.c */
extern const struct nla_policy m46_ce_policy[M46_CE_A_OWNER + 1];
int m46_nl_ce_set(struct sk_buff *skb, struct genl_info *info);
int m46_nl_ce_del(struct sk_buff *skb, struct genl_info *info);
int m46_nl_ce_dump(struct sk_buff *skb, struct netlink_callback *cb, struct m46_link *link);

/* nl_binding.c */
extern const struct nla_policy m46_binding_add_policy[__M46_BINDING_A_COUNT];
extern const struct nla_policy m46_binding_del_policy[__M46_BINDING_A_COUNT];
extern const struct nla_policy m46_binding_get_policy[M46_BINDING_A_BLOCK + 1];
int m46_nl_binding_change(struct sk_buff *skb, struct genl_info *info);
int m46_nl_binding_get(struct sk_buff *skb, struct genl_info *info);
int m46_nl_binding_dump(struct sk_buff *skb, struct netlink_callback *cb, struct m46_link *link);
int m46_nl_binding_status(struct sk_buff *skb, const struct m46_link *link);

/* nl_egress.c */
extern const struct nla_policy m46_egress_policy[M46_EGRESS_A_LIMIT + 1];
int m46_nl_egress_get(struct sk_buff *skb, struct genl_info *info);
int m46_nl_egress_dump(struct sk_buff *skb, struct netlink_callback *cb, struct m46_link *link);

/* nl_guard.c */
extern const struct nla_policy m46_guard_policy[__M46_GUARD_A_COUNT];
int m46_nl_guard_set(struct sk_buff *skb, struct genl_info *info);
int m46_nl_guard_flush(struct sk_buff *skb, struct genl_info *info);
/* Empties the source guard, unless the request comes from the socket that wrote it. */
void m46_nl_guard_check_author(struct genl_info *info);

/* nl_settings.c */
extern struct nla_policy m46_settings_policy[__M46_SET_COUNT];
extern struct nla_policy m46_settings_del_policy[__M46_SET_COUNT];
void m46_nl_settings_make_policies(void);
int m46_nl_settings_change(struct sk_buff *skb, struct genl_info *info);
int m46_nl_settings_get(struct sk_buff *skb, struct genl_info *info);
int m46_nl_status_get(struct sk_buff *skb, struct genl_info *info);
int m46_nl_stats_get(struct sk_buff *skb, struct genl_info *info);

static inline u8 m46_nl_cmd(const struct nlmsghdr *nlh)
{
	return ((const struct genlmsghdr *)nlmsg_data(nlh))->cmd;
}

#endif /* M46_KMOD_NETLINK_H */
