// SPDX-License-Identifier: GPL-2.0-or-later
/* The family's commands on the link as a whole: settings, status and counters. */
#include "core/defaults.h"
#include "kmod/netlink.h"

#define FOR_DAEMON                                                                \
	{                                                                         \
		.type = NLA_REJECT, .reject_message = "that setting needs 4map6d" \
	}
#define DAEMON_SETTINGS                                                                           \
	[M46_SET_ASN] = FOR_DAEMON, [M46_SET_ROUTER_ID] = FOR_DAEMON, [M46_SET_MOV] = FOR_DAEMON, \
	[M46_SET_BGP_SAFI] = FOR_DAEMON, [M46_SET_BGP_ATTRIBUTE] = FOR_DAEMON,                    \
	[M46_SET_SRV6_TLV] = FOR_DAEMON, [M46_SET_SRV6_BEHAVIOR] = FOR_DAEMON,                    \
	[M46_SET_BGP_RESTART_TIME] = FOR_DAEMON, [M46_SET_BGP_DEFER_TIME] = FOR_DAEMON,           \
	[M46_SET_RTR_PDU_TYPE] = FOR_DAEMON, [M46_SET_CLUSTER_ID] = FOR_DAEMON,                   \
	[M46_SET_ROV] = FOR_DAEMON, [M46_SET_MAX_MROUTES] = FOR_DAEMON

/* The id, least value, greatest value and default of each setting that the module has. */
/* clang-format off */
#define SETTINGS(X) \
	X(SLOW_PATH, M46_SLOW_PATH_AUTO, M46_SLOW_PATH_MODULE, M46_SLOW_PATH_AUTO) \
	X(ROUTES, M46_ROUTES_NONE, M46_ROUTES_NONE, M46_ROUTES_NONE) \
	X(PREFER, M46_MODE_ENCAP, M46_MODE_TRANSLATE, M46_DEFAULT_PREFER) \
	X(SOURCE_CHECK, 0, M46_SOURCE_CHECK_OFF, M46_SOURCE_CHECK_LOOSE) \
	X(IPV6_MIN_MTU, M46_IP6_MIN_MTU, M46_VIF_MTU, M46_DEFAULT_MIN_MTU) \
	X(UDP_ZERO_CHECKSUM, 0, M46_UDP_ZERO_KEEP, M46_UDP_ZERO_COMPUTE) \
	X(ICMP_SOURCE, 0, U32_MAX, (__force u32)cpu_to_be32(M46_DEFAULT_ICMP_SOURCE)) \
	X(ICMP_RATE, 0, 1000000, M46_DEFAULT_ICMP_RATE) \
	X(MSS_CLAMP, 0, 65495, 0) \
	X(HAIRPIN, M46_OFF, M46_ON, M46_ON) \
	X(SOFTWIRE_ERRORS, M46_ERRORS_OFF, M46_ERRORS_ICMPV6, M46_ERRORS_OFF) \
	X(SOFTWIRE_ICMP, M46_OFF, M46_ON, M46_ON) \
	X(SOFTWIRE_MTU, 0, 65535, 0) \
	X(MULTICAST_HOP_LIMIT, 2, 254, M46_DEFAULT_MULTICAST_HOP_LIMIT) \
	X(MULTICAST_SCOPE, M46_OFF, M46_ON, M46_ON) \
	X(MAX_RULES, 1, U32_MAX, M46_DEFAULT_MAX_RULES) \
	X(MAX_BINDINGS, 1, U32_MAX, M46_DEFAULT_MAX_BINDINGS) \
	X(TABLE_SIZE, 4, 2048, M46_DEFAULT_TABLE_SIZE)

#define AS_NUMBER(id, least, most, initial) [M46_SET_##id] = { .type = NLA_U32 },
#define AS_FLAG(id, least, most, initial) [M46_SET_##id] = { .type = NLA_FLAG },
#define AS_RANGE(id, least, most, initial) [M46_SET_##id] = { least, most, initial },

const struct nla_policy m46_settings_policy[__M46_SET_COUNT] = {
	SETTINGS(AS_NUMBER) DAEMON_SETTINGS,
	[M46_SET_BR_ADDRESS] = NLA_POLICY_EXACT_LEN(16),
};
const struct nla_policy m46_settings_del_policy[__M46_SET_COUNT] = {
	SETTINGS(AS_FLAG) DAEMON_SETTINGS,
	[M46_SET_BR_ADDRESS] = { .type = NLA_FLAG },
};

static const struct {
	u32 least, most, initial;
} ranges[__M46_SET_COUNT] = { SETTINGS(AS_RANGE) };
/* clang-format on */

static void store(struct m46_link *link, enum m46_setting setting, u32 value)
{
	link->settings[setting] = value;
	m46_table_configure(&link->table, setting, value);
}

void m46_settings_init(struct m46_link *link)
{
	int setting;

	for (setting = 0; setting < __M46_SET_COUNT; setting++)
		store(link, setting, ranges[setting].initial);
}

static int fill_settings(struct sk_buff *skb, const struct m46_link *link, const void *object)
{
	u32 br = link->table.view.state->br_address;
	struct m46_prefix6 end = m46_mapping_prefix(m46_mapping_at(&link->table.view, br));
	int setting;

	for (setting = 0; setting < __M46_SET_COUNT; setting++)
		if (ranges[setting].most && nla_put_u32(skb, setting, link->settings[setting]))
			return -EMSGSIZE;
	return br ? nla_put(skb, M46_SET_BR_ADDRESS, sizeof(end.addr), end.addr) : 0;
}

static u32 table_kib(const struct m46_link *link)
{
	return link->table.segments * (M46_SEGMENT_BYTES >> 10);
}

static const char *check(const struct m46_link *link, enum m46_setting setting, u32 value)
{
	if (value < ranges[setting].least || value > ranges[setting].most)
		return setting == M46_SET_SLOW_PATH || setting == M46_SET_ROUTES ?
			       "that value needs 4map6d" :
			       "the value is out of range";
	if (setting == M46_SET_ICMP_SOURCE && m46_addr4_is_illegal(ntohl((__force __be32)value)))
		return "must be a unicast address that routers forward";
	if (setting == M46_SET_MSS_CLAMP && value && value < 536)
		return "must be 0, for no clamp, or at least 536";
	if (setting == M46_SET_SOFTWIRE_MTU && value && value < M46_SOFTWIRE_MTU_MIN)
		return "must be 0, for the route's, or at least 1240";
	if ((setting == M46_SET_MAX_RULES && value < link->rules.count) ||
	    (setting == M46_SET_MAX_BINDINGS && value < link->table.bindings) ||
	    (setting == M46_SET_TABLE_SIZE && value < table_kib(link) >> 10))
		return "the table is larger than that already";
	return NULL;
}

static u32 value_of(const struct genl_info *info, enum m46_setting setting)
{
	return info->genlhdr->cmd == M46_CMD_SETTINGS_DEL ? ranges[setting].initial :
							    nla_get_u32(info->attrs[setting]);
}

static int change_br_address(struct genl_info *info, struct m46_link *link)
{
	const struct nlattr *attr = info->attrs[M46_SET_BR_ADDRESS];
	const __be32 *addr;
	const char *why;

	if (!attr)
		return 0;
	addr = info->genlhdr->cmd == M46_CMD_SETTINGS_DEL ? NULL : nla_data(attr);
	why = addr ? m46_check_address6(addr) : NULL;
	if (why)
		return m46_nl_refuse(info->extack, attr, -EINVAL, why);
	if (m46_table_set_br(&link->table, addr))
		return m46_nl_refuse(info->extack, attr, -ENOSPC,
				     "the limit is 16 prefixes, SIDs and tunnel ends of our own");
	return 0;
}

int m46_nl_settings_change(struct sk_buff *skb, struct genl_info *info)
{
	struct m46_link *link = m46_nl_link(info);
	int setting, err;

	for (setting = 1; setting < __M46_SET_COUNT; setting++) {
		const char *why = info->attrs[setting] && setting != M46_SET_BR_ADDRESS ?
					  check(link, setting, value_of(info, setting)) :
					  NULL;

		if (why)
			return m46_nl_refuse(info->extack, info->attrs[setting], -EINVAL, why);
	}
	err = change_br_address(info, link);
	if (err)
		return err;
	for (setting = 1; setting < __M46_SET_COUNT; setting++)
		if (info->attrs[setting] && setting != M46_SET_BR_ADDRESS)
			store(link, setting, value_of(info, setting));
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
