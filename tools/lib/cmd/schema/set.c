// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings, with their ranges and defaults. */
#include <stddef.h>

#include "core/defaults.h"
#include "core/table/rule.h"
#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6_multicast.h"

#define ALL_SETTINGS (M46_BIT(__M46_SET_COUNT) - M46_BIT(1))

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

static const char *check_br_address(const void *value)
{
	return m46_check_address6(value);
}

static uint32_t number(const void *value)
{
	return *(const uint32_t *)value;
}

static const char *check_asn(const void *value)
{
	return number(value) == 23456 ? "is AS_TRANS, which no network may use (RFC 6793)" : NULL;
}

static const char *check_router_id(const void *value)
{
	return number(value) ? NULL : "must not be zero (RFC 6286)";
}

static const char *check_icmp_source(const void *value)
{
	const uint8_t *octet = value;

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
	if (number(value) && number(value) < M46_SOFTWIRE_MTU_MIN)
		return "must be 0, for the route's, or at least 1240";
	return NULL;
}

static const char *check_attribute(const void *value)
{
	uint32_t type = number(value);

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
static const struct m46_field fields[] = {
	{ "asn", M46_SET_ASN, M46_T_U32, M46_F_SESSION, .min = 1, .max = UINT32_MAX,
	  .check = check_asn, .help = "Our autonomous system number" },
	{ "router-id", M46_SET_ROUTER_ID, M46_T_ADDR4, M46_F_SESSION, .check = check_router_id,
	  .help = "Our BGP identifier" },
	{ "cluster-id", M46_SET_CLUSTER_ID, M46_T_ADDR4, M46_F_SESSION, .check = check_router_id,
	  .help = "Our cluster as a route reflector; without it, the router-id" },
	{ "slow-path", M46_SET_SLOW_PATH, M46_T_ENUM, M46_F_EARLY, M46_NAMES(m46_slow_path_names),
	  .help = "What serves the VIF" },
	{ "mov", M46_SET_MOV, M46_T_ENUM, M46_NAMES(mov_names),
	  .help = "Which learnt rules mapping origin validation lets through" },
	{ "rov", M46_SET_ROV, M46_T_ENUM, M46_NAMES(rov_names),
	  .help = "Whether ROAs must allow the AS that a mapping prefix comes from" },
	{ "prefer", M46_SET_PREFER, M46_T_ENUM, M46_NAMES(prefer_names),
	  .initial = M46_DEFAULT_PREFER, .help = "The mode used when both ends allow either" },
	{ "source-check", M46_SET_SOURCE_CHECK, M46_T_ENUM, M46_NAMES(source_check_names),
	  .help = "An IPv6 source must lie in any known mapping prefix, or in its own rule's" },
	{ "routes", M46_SET_ROUTES, M46_T_ENUM, M46_F_EARLY, M46_NAMES(routes_names),
	  .help = "Write a kernel route to the VIF for each remote block, or leave that to you" },
	{ "ipv6-min-mtu", M46_SET_IPV6_MIN_MTU, M46_T_U32, .min = 1280, .max = 65535,
	  .initial = M46_DEFAULT_MIN_MTU, .help = "The size to which packets without DF are split" },
	{ "udp-zero-checksum", M46_SET_UDP_ZERO_CHECKSUM, M46_T_ENUM, M46_NAMES(udp_zero_names),
	  .help = "What translation does with UDP that has no checksum" },
	{ "icmp-source", M46_SET_ICMP_SOURCE, M46_T_ADDR4, .initial = M46_DEFAULT_ICMP_SOURCE,
	  .check = check_icmp_source,
	  .help = "The source of ICMP errors from routers with no IPv4 address (RFC 6791)" },
	{ "icmp-rate", M46_SET_ICMP_RATE, M46_T_U32, .max = 1000000, .initial = M46_DEFAULT_ICMP_RATE,
	  .help = "The most ICMP errors generated in a second" },
	{ "mss-clamp", M46_SET_MSS_CLAMP, M46_T_U32, .max = 65495, .check = check_mss,
	  .help = "The largest MSS that a TCP SYN may carry across; 0 for no clamp" },
	{ "br-address", M46_SET_BR_ADDRESS, M46_T_ADDR6, .check = check_br_address,
	  .help = "Where the tunnels of MAP-E and lw4o6 end. No interface may have this address" },
	{ "hairpin", M46_SET_HAIRPIN, M46_T_ENUM, M46_NAMES(switch_names), .initial = M46_ON,
	  .help = "Whether one subscriber of a softwire may reach another through us" },
	{ "softwire-errors", M46_SET_SOFTWIRE_ERRORS, M46_T_ENUM, M46_NAMES(errors_names),
	  .help = "Answer a spoofed source, or a port that nobody has, with an ICMP error" },
	{ "softwire-icmp", M46_SET_SOFTWIRE_ICMP, M46_T_ENUM, M46_NAMES(switch_names), .initial = M46_ON,
	  .help = "Whether ICMP from outside reaches the B4s of bindings" },
	{ "softwire-mtu", M46_SET_SOFTWIRE_MTU, M46_T_U32, .max = 65535, .check = check_softwire_mtu,
	  .help = "The largest IPv4 packet in a softwire's tunnel; 0 for what the route takes" },
	{ "multicast-hop-limit", M46_SET_MULTICAST_HOP_LIMIT, M46_T_U32, .min = 2, .max = 254,
	  .initial = M46_DEFAULT_MULTICAST_HOP_LIMIT,
	  .help = "The hop limit with which multicast enters the core" },
	{ "multicast-scope", M46_SET_MULTICAST_SCOPE, M46_T_ENUM, M46_NAMES(switch_names),
	  .initial = M46_ON, .help = "Whether a scoped group (RFC 2365) needs an mprefix of no wider scope" },
	{ "max-mroutes", M46_SET_MAX_MROUTES, M46_T_U32, .min = 1, .max = M46_MROUTES_MAX,
	  .initial = M46_DEFAULT_MAX_MROUTES, .help = "The most entries in the multicast table" },
	{ "max-rules", M46_SET_MAX_RULES, M46_T_U32, M46_F_EARLY, .min = 1, .max = UINT32_MAX,
	  .initial = M46_DEFAULT_MAX_RULES, .help = "The most rules that the data plane holds" },
	{ "max-bindings", M46_SET_MAX_BINDINGS, M46_T_U32, M46_F_EARLY, .min = 1, .max = UINT32_MAX,
	  .initial = M46_DEFAULT_MAX_BINDINGS, .help = "The most softwires that an lwAFTR holds" },
	{ "table-size", M46_SET_TABLE_SIZE, M46_T_U32, M46_F_EARLY, .min = 4, .max = 2048,
	  .initial = M46_DEFAULT_TABLE_SIZE, .meta = "MIB",
	  .help = "The most memory that the rule table takes" },
	{ "bgp-safi", M46_SET_BGP_SAFI, M46_T_U32, M46_F_SESSION, .min = 2, .max = 254,
	  .initial = 241, .help = "The SAFI of family 4map6" },
	{ "bgp-attribute", M46_SET_BGP_ATTRIBUTE, M46_T_U32, M46_F_SESSION, .min = 1, .max = 255,
	  .initial = 255, .check = check_attribute, .help = "The type of the 4map6 path attribute" },
	{ "bgp-restart-time", M46_SET_BGP_RESTART_TIME, M46_T_U32, .max = 4095, .initial = 30,
	  .meta = "SECONDS", .help = "How long peers keep our rules while the daemon is away" },
	{ "bgp-defer-time", M46_SET_BGP_DEFER_TIME, M46_T_U32, .max = 3600, .initial = 60,
	  .meta = "SECONDS", .help = "The longest wait for peers' End-of-RIB after a restart" },
	{ "srv6-tlv", M46_SET_SRV6_TLV, M46_T_U32, M46_F_SESSION, .min = 1, .max = 255, .initial = 8,
	  .help = "The type of the 4map6 TLV in the Prefix-SID attribute" },
	{ "srv6-behavior", M46_SET_SRV6_BEHAVIOR, M46_T_U32, M46_F_SESSION, .min = 1, .max = 65535,
	  .initial = 32768, .help = "The code point of End.4map6" },
	{ "rtr-pdu-type", M46_SET_RTR_PDU_TYPE, M46_T_U32, M46_F_SESSION, .max = 255, .initial = 250,
	  .check = check_pdu_type, .help = "The type of the MOA PDU" },
	{},
};
/* clang-format on */

static const char *check_some(uint64_t present)
{
	return present ? NULL : "expected the name of a setting";
}

static const struct m46_verb verbs[] = {
	{ "", M46_CMD_SETTINGS_SET, M46_V_CHANGE | M46_V_CONFIG, .optional = ALL_SETTINGS,
	  .help = "Change settings: all of them, or none", .usage = "NAME VALUE [NAME VALUE]...",
	  .check = check_some },
	{ "del", M46_CMD_SETTINGS_DEL, M46_V_CHANGE | M46_V_NAMES, .optional = ALL_SETTINGS,
	  .help = "Go back to the default", .usage = "NAME...", .check = check_some },
	{ "show", M46_CMD_SETTINGS_GET, .help = "List the settings that have a value" },
	{},
};

const struct m46_object m46_set_object = {
	.name = "set",
	.help = "Settings",
	.example = "set asn 65001\nset router-id 192.0.2.1",
	.fields = fields,
	.verbs = verbs,
	.single = true,
};
