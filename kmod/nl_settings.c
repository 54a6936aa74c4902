// SPDX-License-Identifier: GPL-2.0-or-later
/* The family's commands on the link as a whole: settings, status and counters. */
#include "kmod/netlink.h"

struct nla_policy m46_settings_policy[__M46_SET_COUNT] __ro_after_init;
struct nla_policy m46_settings_del_policy[__M46_SET_COUNT] __ro_after_init;

/* A policy has const members, so it cannot be assigned. */
void __init m46_nl_settings_make_policies(void)
{
	static const struct nla_policy for_daemon = { .type = NLA_REJECT,
						      .reject_message =
							      "that setting needs 4map6d" };
	static const struct nla_policy addr6 = M46_POLICY_ADDR6;
	const struct m46_setting_info *setting;

	m46_for_each_setting(setting) {
		struct nla_policy *set = &m46_settings_policy[setting->id];
		struct nla_policy *del = &m46_settings_del_policy[setting->id];

		set->type = NLA_U32;
		del->type = NLA_FLAG;
		if (setting->sync == M46_SYNC_NO_MODULE) {
			memcpy(set, &for_daemon, sizeof(*set));
			memcpy(del, &for_daemon, sizeof(*del));
		} else if (setting->type == M46_SETTING_ADDR6) {
			memcpy(set, &addr6, sizeof(*set));
		}
	}
}

/* The module writes no routes. */
static union m46_setting_value default_of(const struct m46_setting_info *setting)
{
	union m46_setting_value value = m46_setting_default(setting);

	if (setting->id == M46_SET_ROUTES)
		value.number = M46_ROUTES_NONE;
	return value;
}

void m46_settings_init(struct m46_link *link)
{
	const struct m46_setting_info *setting;

	m46_for_each_setting(setting) {
		union m46_setting_value value = default_of(setting);

		m46_table_configure(&link->table, setting->id, &value);
	}
}

static int fill_settings(struct sk_buff *skb, const struct m46_link *link, const void *object)
{
	return m46_settings_write(link->table.view.state->settings, true, m46_nl_put, skb);
}

static u32 table_kib(const struct m46_link *link)
{
	return link->table.segments * (M46_SEGMENT_BYTES >> 10);
}

static const char *check_link(const struct m46_link *link, enum m46_setting id, u32 value)
{
	if ((id == M46_SET_SLOW_PATH && value != M46_SLOW_PATH_AUTO &&
	     value != M46_SLOW_PATH_MODULE) ||
	    (id == M46_SET_ROUTES && value != M46_ROUTES_NONE))
		return "that value needs 4map6d";
	if ((id == M46_SET_MAX_RULES && value < link->rules.count) ||
	    (id == M46_SET_MAX_BINDINGS && value < link->table.bindings) ||
	    (id == M46_SET_TABLE_SIZE && value < table_kib(link) >> 10))
		return "the table is larger than that already";
	return NULL;
}

static bool to_default(const struct genl_info *info)
{
	return info->genlhdr->cmd == M46_CMD_SETTINGS_DEL;
}

static union m46_setting_value value_of(const struct genl_info *info,
					const struct m46_setting_info *setting)
{
	if (to_default(info))
		return default_of(setting);
	return m46_setting_read(setting, nla_data(info->attrs[setting->id]));
}

static int check(struct genl_info *info, const struct m46_setting_info *setting)
{
	union m46_setting_value value = value_of(info, setting);
	const char *why = to_default(info) ? NULL : m46_setting_check(setting, &value);

	if (!why)
		why = check_link(m46_nl_link(info), setting->id, value.number);
	return why ? m46_nl_refuse(info->extack, info->attrs[setting->id], -EINVAL, why) : 0;
}

/* The one step that can fail after the checks, so it is the first. */
static int map_br_address(struct genl_info *info)
{
	const struct nlattr *attr = info->attrs[M46_SET_BR_ADDRESS];

	if (attr &&
	    m46_table_set_br(&m46_nl_link(info)->table, to_default(info) ? NULL : nla_data(attr)))
		return m46_nl_refuse(info->extack, attr, -ENOSPC,
				     "the limit is 16 prefixes, SIDs and tunnel ends of our own");
	return 0;
}

int m46_nl_settings_change(struct sk_buff *skb, struct genl_info *info)
{
	const struct m46_setting_info *setting;
	union m46_setting_value value;
	int err;

	m46_for_each_setting(setting) {
		err = info->attrs[setting->id] ? check(info, setting) : 0;
		if (err)
			return err;
	}
	err = map_br_address(info);
	if (err)
		return err;
	m46_for_each_setting(setting) {
		if (!info->attrs[setting->id])
			continue;
		value = value_of(info, setting);
		m46_table_configure(&m46_nl_link(info)->table, setting->id, &value);
	}
	m46_nl_notify(info, fill_settings, NULL);
	return 0;
}

int m46_nl_settings_get(struct sk_buff *skb, struct genl_info *info)
{
	return m46_nl_reply(info, fill_settings, NULL);
}

static int fill_status(struct sk_buff *skb, const struct m46_link *link, const void *object)
{
	bool up = netif_running(link->dev);

	return nla_put_u8(skb, M46_STATUS_A_READY, up) ||
	       (!up && nla_put_string(skb, M46_STATUS_A_WHY, "the link is down")) ||
	       nla_put_string(skb, M46_STATUS_A_VERSION, M46_VERSION) ||
	       nla_put_u32(skb, M46_STATUS_A_SLOW_PATH, M46_SLOW_PATH_MODULE) ||
	       nla_put_u32(skb, M46_STATUS_A_RULES, link->rules.count) ||
	       m46_nl_binding_status(skb, link) ||
	       nla_put_u32(skb, M46_STATUS_A_TABLE_KIB, table_kib(link));
}

int m46_nl_status_get(struct sk_buff *skb, struct genl_info *info)
{
	return m46_nl_reply(info, fill_status, NULL);
}

static int fill_stats(struct sk_buff *skb, const struct m46_link *link, const void *object)
{
	struct nlattr *nest = nla_nest_start(skb, M46_STATS_A_VIF);
	int reason, cpu;

	if (!nest)
		return -EMSGSIZE;
	for (reason = M46_OK + 1; reason < __M46_REASON_COUNT; reason++) {
		u64 sum = 0;

		for_each_possible_cpu(cpu)
			sum += data_race(per_cpu_ptr(link->vifs, cpu)->packets[reason]);
		/* Type 0 is no reason, and so can pad. */
		if (nla_put_u64_64bit(skb, reason, sum, M46_OK))
			return -EMSGSIZE;
	}
	nla_nest_end(skb, nest);
	return 0;
}

int m46_nl_stats_get(struct sk_buff *skb, struct genl_info *info)
{
	struct m46_link *link = m46_nl_link(info);

	spin_lock_bh(&link->lock);
	m46_reassembly_expire(link->reassembly, m46_now_ms(), this_cpu_ptr(link->vifs)->packets);
	m46_fragments_expire(link->fragments, m46_now_ms(), this_cpu_ptr(link->vifs)->packets);
	spin_unlock_bh(&link->lock);
	return m46_nl_reply(info, fill_stats, NULL);
}
