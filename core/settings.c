// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings, with their types, ranges and defaults. */
#include "core/settings.h"
#include "core/unicast.h"
#include "uapi/4map6_multicast.h"

#define SOFTWIRE_MTU_MIN 1240 /* what fills IPv6's least MTU */
#define NAMES(array) .names = (array), .max = ARRAY_SIZE(array) - 1

_Static_assert(__M46_SET_COUNT <= M46_SETTINGS_MAX, "too many settings");

const char *const m46_slow_path_names[] = {
	[M46_SLOW_PATH_AUTO] = "auto",
	[M46_SLOW_PATH_MODULE] = "module",
	[M46_SLOW_PATH_TUN] = "tun",
};

static const char *const mov_names[] = {
	[M46_MOV_REJECT_INVALID] = "reject-invalid",
	[M46_MOV_VALID_ONLY] = "valid-only",
	[M46_MOV_OFF] = "off",
};

static const char *const short_rules_names[] = {
	[M46_SHORT_RULES_ANY] = "any",
	[M46_SHORT_RULES_LISTED] = "listed",
};
static const char *const rov_names[] = {
	[M46_ROV_REJECT_INVALID] = "reject-invalid",
	[M46_ROV_OFF] = "off",
};

static const char *const prefer_names[] = {
	[M46_MODE_ENCAP] = "encap",
	[M46_MODE_TRANSLATE] = "translate",
};

static const char *const source_check_names[] = {
	[M46_SOURCE_CHECK_LOOSE] = "loose",
	[M46_SOURCE_CHECK_STRICT] = "strict",
	[M46_SOURCE_CHECK_OFF] = "off",
};

static const char *const routes_names[] = {
	[M46_ROUTES_EXACT] = "exact",
	[M46_ROUTES_NONE] = "none",
};

static const char *const udp_zero_names[] = {
	[M46_UDP_ZERO_COMPUTE] = "compute",
	[M46_UDP_ZERO_DROP] = "drop",
	[M46_UDP_ZERO_KEEP] = "keep",
};

static const char *const switch_names[] = {
	[M46_OFF] = "off",
	[M46_ON] = "on",
};

static const char *const errors_names[] = {
	[M46_ERRORS_OFF] = "off",
	[M46_ERRORS_ON] = "on",
	[M46_ERRORS_ICMPV4] = "icmpv4",
	[M46_ERRORS_ICMPV6] = "icmpv6",
};

static const char *check_address6(const void *value)
{
	return m46_check_address6(value);
}

static __u32 number(const void *value)
{
	return *(const __u32 *)value;
}

static const char *check_asn(const void *value)
{
	return number(value) == 23456 ? "is AS_TRANS, which no network may use (RFC 6793)" : NULL;
}

static const char *check_identifier(const void *value)
{
	return number(value) ? NULL : "must not be zero (RFC 6286)";
}

static const char *check_icmp_source(const void *value)
{
	const __u8 *octet = value;

	if (!octet[0] || octet[0] == 127 || octet[0] >= 224 || (octet[0] == 169 && octet[1] == 254))
		return "must be a unicast address that routers forward";
	return NULL;
}

static const char *check_mss(const void *value)
{
	return number(value) && number(value) < 536 ? "must be 0, for no clamp, or at least 536" :
						      NULL;
}

static const char *check_softwire_mtu(const void *value)
{
	if (number(value) && number(value) < SOFTWIRE_MTU_MIN)
		return "must be 0, for the route's, or at least 1240";
	return NULL;
}

static const char *check_attribute(const void *value)
{
	__u32 type = number(value);

	/* ORIGIN to CLUSTER_LIST, MP_REACH_NLRI to AS4_AGGREGATOR, large communities, Prefix-SID */
	if (type <= 10 || (type >= 14 && type <= 18) || type == 32 || type == 40)
		return "is the type of another attribute: avoid 1 to 10, 14 to 18, 32 and 40";
	return NULL;
}

static const char *check_pdu_type(const void *value)
{
	return number(value) <= 10 ? "must be 11 to 255; RFC 8210 has the lower types" : NULL;
}

/* clang-format off */
const struct m46_setting_info m46_settings[__M46_SET_COUNT] = {
	{ "asn", M46_SET_ASN, M46_SETTING_NUMBER, M46_SYNC_NO_MODULE,
	  .optional = true, .reload = M46_RELOAD_LAST, .min = 1, .max = ~0U, .check = check_asn,
	  .help = "Our autonomous system number" },
	{ "router-id", M46_SET_ROUTER_ID, M46_SETTING_ADDR4, M46_SYNC_NO_MODULE,
	  .optional = true, .reload = M46_RELOAD_LAST, .check = check_identifier,
	  .help = "Our BGP identifier" },
	{ "cluster-id", M46_SET_CLUSTER_ID, M46_SETTING_ADDR4, M46_SYNC_NO_MODULE,
	  .optional = true, .reload = M46_RELOAD_LAST, .check = check_identifier,
	  .help = "Our cluster as a route reflector; without it, the router-id" },
	{ "slow-path", M46_SET_SLOW_PATH, M46_SETTING_CHOICE, M46_SYNC_NONE,
	  .reload = M46_RELOAD_FIRST, NAMES(m46_slow_path_names),
	  .help = "What serves the VIF" },
	{ "mov", M46_SET_MOV, M46_SETTING_CHOICE, M46_SYNC_NO_MODULE,
	  NAMES(mov_names),
	  .help = "Which learnt rules mapping origin validation lets through" },
	{ "rov", M46_SET_ROV, M46_SETTING_CHOICE, M46_SYNC_NO_MODULE,
	  NAMES(rov_names),
	  .help = "Whether ROAs must allow the AS that a mapping prefix or IPv4 route comes from" },
	{ "short-rules", M46_SET_SHORT_RULES, M46_SETTING_CHOICE, M46_SYNC_NO_MODULE,
	  NAMES(short_rules_names),
	  .help = "Whether a learnt rule shorter than /8 needs a MOA or an import list" },
	{ "prefer", M46_SET_PREFER, M46_SETTING_CHOICE, M46_SYNC_BASE,
	  NAMES(prefer_names), .initial = M46_MODE_TRANSLATE,
	  .help = "The mode used when both ends allow either" },
	{ "source-check", M46_SET_SOURCE_CHECK, M46_SETTING_CHOICE, M46_SYNC_BASE,
	  NAMES(source_check_names),
	  .help = "An IPv6 source must lie in any known mapping prefix, or in its own rule's" },
	{ "routes", M46_SET_ROUTES, M46_SETTING_CHOICE, M46_SYNC_NONE,
	  .reload = M46_RELOAD_FIRST, NAMES(routes_names),
	  .help = "Write a kernel route to the VIF for each remote block, or leave that to you" },
	{ "ipv6-min-mtu", M46_SET_IPV6_MIN_MTU, M46_SETTING_NUMBER, M46_SYNC_BASE,
	  .min = 1280, .max = 65535, .initial = 1280,
	  .help = "The size to which packets without DF are split" },
	{ "udp-zero-checksum", M46_SET_UDP_ZERO_CHECKSUM, M46_SETTING_CHOICE, M46_SYNC_BASE,
	  NAMES(udp_zero_names),
	  .help = "What translation does with UDP that has no checksum" },
	{ "icmp-source", M46_SET_ICMP_SOURCE, M46_SETTING_ADDR4, M46_SYNC_BASE,
	  .initial = 0xc0000008 /* 192.0.0.8: RFC 7600 */, .check = check_icmp_source,
	  .help = "The source of ICMP errors from routers with no IPv4 address (RFC 6791)" },
	{ "icmp-rate", M46_SET_ICMP_RATE, M46_SETTING_NUMBER, M46_SYNC_BASE,
	  .max = 1000000, .initial = 1000,
	  .help = "The most ICMP errors generated in a second" },
	{ "mss-clamp", M46_SET_MSS_CLAMP, M46_SETTING_NUMBER, M46_SYNC_BASE,
	  .max = 65495, .check = check_mss,
	  .help = "The largest MSS that a TCP SYN may carry across; 0 for no clamp" },
	{ "br-address", M46_SET_BR_ADDRESS, M46_SETTING_ADDR6, M46_SYNC_SOFTWIRE,
	  .optional = true, .check = check_address6,
	  .help = "Where the tunnels of MAP-E and lw4o6 end. No interface may have this address" },
	{ "hairpin", M46_SET_HAIRPIN, M46_SETTING_CHOICE, M46_SYNC_SOFTWIRE,
	  NAMES(switch_names), .initial = M46_ON,
	  .help = "Whether one subscriber of a softwire may reach another through us" },
	{ "softwire-errors", M46_SET_SOFTWIRE_ERRORS, M46_SETTING_CHOICE, M46_SYNC_SOFTWIRE,
	  NAMES(errors_names),
	  .help = "Answer a spoofed source, or a port that nobody has, with an ICMP error" },
	{ "softwire-icmp", M46_SET_SOFTWIRE_ICMP, M46_SETTING_CHOICE, M46_SYNC_SOFTWIRE,
	  NAMES(switch_names), .initial = M46_ON,
	  .help = "Whether ICMP from outside reaches the B4s of bindings" },
	{ "softwire-mtu", M46_SET_SOFTWIRE_MTU, M46_SETTING_NUMBER, M46_SYNC_SOFTWIRE,
	  .max = 65535, .check = check_softwire_mtu,
	  .help = "The largest IPv4 packet in a softwire's tunnel; 0 for what the route takes" },
	{ "multicast-hop-limit", M46_SET_MULTICAST_HOP_LIMIT, M46_SETTING_NUMBER, M46_SYNC_MULTICAST,
	  .min = 2, .max = 254, .initial = 64,
	  .help = "The hop limit with which multicast enters the core" },
	{ "multicast-scope", M46_SET_MULTICAST_SCOPE, M46_SETTING_CHOICE, M46_SYNC_MULTICAST,
	  NAMES(switch_names), .initial = M46_ON,
	  .help = "Whether a scoped group (RFC 2365) needs an mprefix of no wider scope" },
	{ "max-mroutes", M46_SET_MAX_MROUTES, M46_SETTING_NUMBER, M46_SYNC_NO_MODULE,
	  .min = 1, .max = M46_MROUTES_MAX, .initial = 65536,
	  .help = "The most entries in the multicast table" },
	{ "max-rules", M46_SET_MAX_RULES, M46_SETTING_NUMBER, M46_SYNC_LIFTED,
	  .reload = M46_RELOAD_FIRST, .min = 1, .max = ~0U, .initial = 16777216,
	  .help = "The most rules that the data plane holds" },
	{ "max-bindings", M46_SET_MAX_BINDINGS, M46_SETTING_NUMBER, M46_SYNC_NONE,
	  .reload = M46_RELOAD_FIRST, .min = 1, .max = ~0U, .initial = 8000000,
	  .help = "The most softwires that an lwAFTR holds" },
	{ "table-size", M46_SET_TABLE_SIZE, M46_SETTING_NUMBER, M46_SYNC_LIFTED,
	  .reload = M46_RELOAD_FIRST, .min = 4, .max = 2048, .initial = 1024, .meta = "MIB",
	  .help = "The most memory that the rule table takes" },
	{ "bgp-port", M46_SET_BGP_PORT, M46_SETTING_NUMBER, M46_SYNC_NO_MODULE,
	  .reload = M46_RELOAD_FIRST, .min = 1, .max = 65535, .initial = 179, .meta = "PORT",
	  .help = "The TCP port on which we listen for peers" },
	{ "bgp-safi", M46_SET_BGP_SAFI, M46_SETTING_NUMBER, M46_SYNC_NO_MODULE,
	  .reload = M46_RELOAD_LAST, .min = 2, .max = 254, .initial = 241,
	  .help = "The SAFI of family 4map6" },
	{ "bgp-attribute", M46_SET_BGP_ATTRIBUTE, M46_SETTING_NUMBER, M46_SYNC_NO_MODULE,
	  .reload = M46_RELOAD_LAST, .min = 1, .max = 255, .initial = 255, .check = check_attribute,
	  .help = "The type of the 4map6 path attribute" },
	{ "bgp-restart-time", M46_SET_BGP_RESTART_TIME, M46_SETTING_NUMBER, M46_SYNC_NO_MODULE,
	  .max = 4095, .initial = 30, .meta = "SECONDS",
	  .help = "How long peers keep our rules while the daemon is away" },
	{ "bgp-defer-time", M46_SET_BGP_DEFER_TIME, M46_SETTING_NUMBER, M46_SYNC_NO_MODULE,
	  .max = 3600, .initial = 60, .meta = "SECONDS",
	  .help = "The longest wait for peers' End-of-RIB after a restart" },
	{ "srv6-tlv", M46_SET_SRV6_TLV, M46_SETTING_NUMBER, M46_SYNC_NO_MODULE,
	  .reload = M46_RELOAD_LAST, .min = 1, .max = 255, .initial = 8,
	  .help = "The type of the 4map6 TLV in the Prefix-SID attribute" },
	{ "srv6-behavior", M46_SET_SRV6_BEHAVIOR, M46_SETTING_NUMBER, M46_SYNC_NO_MODULE,
	  .reload = M46_RELOAD_LAST, .min = 1, .max = 65535, .initial = 32768,
	  .help = "The code point of End.4map6" },
	{ "rtr-pdu-type", M46_SET_RTR_PDU_TYPE, M46_SETTING_NUMBER, M46_SYNC_NO_MODULE,
	  .reload = M46_RELOAD_LAST, .max = 255, .initial = 250, .check = check_pdu_type,
	  .help = "The type of the MOA PDU" },
	{},
};
/* clang-format on */

const struct m46_setting_info *m46_setting_info(enum m46_setting id)
{
	const struct m46_setting_info *info = m46_settings;

	while (info->name && info->id != id)
		info++;
	return info;
}

union m46_setting_value m46_setting_default(const struct m46_setting_info *info)
{
	union m46_setting_value value = { .addr6 = { 0 } };

	if (info->type == M46_SETTING_ADDR4)
		value.addr4 = m46_htonl(info->initial);
	else
		value.number = info->initial;
	return value;
}

union m46_setting_value m46_setting_read(const struct m46_setting_info *info, const void *payload)
{
	union m46_setting_value value = m46_setting_default(info);

	if (payload)
		memcpy(&value, payload, m46_setting_len(info));
	return value;
}

static bool is_allowed(const struct m46_setting_info *info, __u32 value)
{
	if (info->type == M46_SETTING_NUMBER)
		return value >= info->min && value <= info->max;
	if (info->type == M46_SETTING_CHOICE)
		return value <= info->max && info->names[value];
	return true;
}

const char *m46_setting_check(const struct m46_setting_info *info,
			      const union m46_setting_value *value)
{
	if (!is_allowed(info, value->number))
		return "the value is out of range";
	return info->check ? info->check(value) : NULL;
}

/* A message has them by number: first those of four octets, and then the IPv6 addresses. */
int m46_settings_write(const union m46_setting_value *values, bool module, m46_put_fn *put,
		       void *message)
{
	int addr6, id, err = 0;

	for (addr6 = 0; addr6 < 2; addr6++) {
		for (id = M46_SET_UNSPEC + 1; id < __M46_SET_COUNT && !err; id++) {
			const struct m46_setting_info *info = m46_setting_info(id);

			if (module && info->sync == M46_SYNC_NO_MODULE)
				continue;
			if ((info->type == M46_SETTING_ADDR6) == addr6 &&
			    m46_setting_is_set(info, &values[id]))
				err = put(message, id, m46_setting_len(info), &values[id]);
		}
	}
	return err;
}
