// SPDX-License-Identifier: GPL-2.0-or-later
/* The "peer" object: BGP neighbours. */
#include <stddef.h>

#include "tools/lib/cmd/schema/schema.h"
#include "tools/lib/input.h"
#include "uapi/4map6_bgp.h"

const char *const m46_family_names[] = {
	[M46_FAMILY_4MAP6] = "4map6",
	[M46_FAMILY_IPV6] = "ipv6",
	[M46_FAMILY_SRV6] = "srv6",
	[M46_FAMILY_IPV4] = "ipv4",
};

static const char *const states[] = {
	[M46_PEER_IDLE] = "idle",
	[M46_PEER_CONNECT] = "connect",
	[M46_PEER_ACTIVE] = "active",
	[M46_PEER_OPEN_SENT] = "open-sent",
	[M46_PEER_OPEN_CONFIRM] = "open-confirm",
	[M46_PEER_ESTABLISHED] = "established",
};

static const char *const off_on[] = { "off", "on" };

static const char *check_text(const void *value)
{
	return *(const char *)value ? NULL : "must not be empty";
}

static const char *check_message(const void *value)
{
	for (const char *text = value; *text; text += m46_utf8_len(text))
		if (!m46_utf8_len(text))
			return "must be UTF-8 (RFC 9003)";
	return NULL;
}

static const struct m46_field channel_fields[] = {
	{ "family", M46_CHANNEL_A_FAMILY, M46_T_ENUM, M46_F_BARE, M46_NAMES(m46_family_names) },
	{ "negotiated", M46_CHANNEL_A_NEGOTIATED, M46_T_BOOL },
	{ "end-of-rib", M46_CHANNEL_A_END_OF_RIB, M46_T_BOOL },
	{ "paths-received", M46_CHANNEL_A_PATHS_RECEIVED, M46_T_U32, .max = UINT32_MAX },
	{ "paths-stale", M46_CHANNEL_A_PATHS_STALE, M46_T_U32, .max = UINT32_MAX },
	{ "paths-sent", M46_CHANNEL_A_PATHS_SENT, M46_T_U32, .max = UINT32_MAX },
	{},
};

#define REPORTED(keyword, id, kind) \
	.name = (keyword), .attr = M46_PEER_A_##id, .type = M46_T_##kind, .flags = M46_F_STATE

static const struct m46_field fields[] = {
	{ "address", M46_PEER_A_ADDRESS, M46_T_ADDR, M46_F_BARE, .meta = "ADDR",
	  .help = "the peer's IPv6 or IPv4 address" },
	{ "as", M46_PEER_A_AS, M46_T_U32, .min = 1, .max = UINT32_MAX, .meta = "ASN",
	  .help = "its AS number; our own makes it an internal peer" },
	{ "family", M46_PEER_A_FAMILY, M46_T_BITS, .max = __M46_FAMILY_COUNT - 1,
	  .names = m46_family_names,
	  .help = "what to exchange (4map6); may repeat, but srv6 and ipv4 exclude each other" },
	{ "passive", M46_PEER_A_PASSIVE, M46_T_FLAG, .help = "wait for the peer to connect" },
	{ "port", M46_PEER_A_PORT, M46_T_U32, .min = 1, .max = UINT16_MAX, .meta = "PORT",
	  .help = "the TCP port to connect to (179)" },
	{ "source", M46_PEER_A_SOURCE, M46_T_ADDR, .meta = "ADDR",
	  .help = "our address in the session" },
	{ "hold-time", M46_PEER_A_HOLD_TIME, M46_T_U32, .max = UINT16_MAX, .meta = "SECONDS",
	  .help = "at least 3, or 0 for no keepalives (90)" },
	{ "reflector-client", M46_PEER_A_REFLECTOR_CLIENT, M46_T_FLAG,
	  .help = "reflect internal peers' paths to it, and its paths to them" },
	{ "import", M46_PEER_A_IMPORT, M46_T_STRING, .max = M46_PEER_LIST_MAX, .meta = "LIST",
	  .check = check_text, .help = "take only the blocks that this prefix list permits" },
	{ "export", M46_PEER_A_EXPORT, M46_T_STRING, .max = M46_PEER_LIST_MAX, .meta = "LIST",
	  .check = check_text, .help = "announce only the blocks that this prefix list permits" },
	{ "local-pref", M46_PEER_A_LOCAL_PREF, M46_T_U32, .max = UINT32_MAX, .meta = "N",
	  .help = "the LOCAL_PREF of its paths (100, or what an internal peer says)" },
	{ "max-prefixes", M46_PEER_A_MAX_PREFIXES, M46_T_U32, .min = 1, .max = UINT32_MAX,
	  .meta = "N", .help = "end the session if it gives more paths than this" },
	{ "password", M46_PEER_A_PASSWORD, M46_T_STRING, M46_F_SECRET, .max = M46_PEER_PASSWORD_MAX,
	  .meta = "TEXT", .check = check_text, .help = "the TCP MD5 key (RFC 2385)" },
	{ "ttl-security", M46_PEER_A_TTL_SECURITY, M46_T_U32, .min = 1, .max = 254, .meta = "HOPS",
	  .help = "drop packets from further away; 1 is a neighbour on the link (RFC 5082)" },
	{ "graceful-restart", M46_PEER_A_GRACEFUL_RESTART, M46_T_ENUM, M46_NAMES(off_on),
	  .help = "keep paths while either end restarts (on)" },
	{ "message", M46_PEER_A_MESSAGE, M46_T_STRING, .max = M46_PEER_MESSAGE_MAX, .meta = "TEXT",
	  .check = check_message, .help = "tells the peer's operator why the session ends" },
	{ REPORTED("state", STATE, ENUM), .max = M46_PEER_ESTABLISHED, .names = states },
	{ REPORTED("disabled", DISABLED, BOOL) },
	{ REPORTED("uptime", UPTIME, U32), .max = UINT32_MAX },
	{ REPORTED("router-id", ROUTER_ID, ADDR4) },
	{ REPORTED("negotiated-hold-time", NEGOTIATED_HOLD_TIME, U32), .max = UINT16_MAX },
	{ REPORTED("route-refresh", ROUTE_REFRESH, BOOL) },
	{ REPORTED("restart-time", RESTART_TIME, U32), .max = UINT16_MAX },
	{ REPORTED("end-of-rib", END_OF_RIB, BOOL) },
	{ REPORTED("paths-received", PATHS_RECEIVED, U32), .max = UINT32_MAX },
	{ REPORTED("paths-stale", PATHS_STALE, U32), .max = UINT32_MAX },
	{ REPORTED("paths-sent", PATHS_SENT, U32), .max = UINT32_MAX },
	{ REPORTED("paths-malformed", PATHS_MALFORMED, U64) },
	{ REPORTED("paths-looped", PATHS_LOOPED, U64) },
	{ REPORTED("messages-received", MESSAGES_RECEIVED, U64) },
	{ REPORTED("messages-sent", MESSAGES_SENT, U64) },
	{ REPORTED("updates-received", UPDATES_RECEIVED, U64) },
	{ REPORTED("updates-sent", UPDATES_SENT, U64) },
	{ REPORTED("sessions", SESSIONS, U32), .max = UINT32_MAX },
	{ "channel", M46_PEER_A_CHANNEL, M46_T_NEST, M46_F_STATE | M46_F_REPEAT,
	  .nested = channel_fields },
	{ REPORTED("last-error", LAST_ERROR, STRING), .max = M46_PEER_ERROR_MAX },
	{},
};

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_PEER_ADD, M46_V_CHANGE | M46_V_CONFIG,
	  M46_BIT(M46_PEER_A_ADDRESS) | M46_BIT(M46_PEER_A_AS),
	  M46_BIT(M46_PEER_A_FAMILY) | M46_BIT(M46_PEER_A_PASSIVE) | M46_BIT(M46_PEER_A_PORT) |
		  M46_BIT(M46_PEER_A_SOURCE) | M46_BIT(M46_PEER_A_HOLD_TIME) |
		  M46_BIT(M46_PEER_A_REFLECTOR_CLIENT) | M46_BIT(M46_PEER_A_IMPORT) |
		  M46_BIT(M46_PEER_A_EXPORT) | M46_BIT(M46_PEER_A_LOCAL_PREF) |
		  M46_BIT(M46_PEER_A_MAX_PREFIXES) | M46_BIT(M46_PEER_A_PASSWORD) |
		  M46_BIT(M46_PEER_A_TTL_SECURITY) | M46_BIT(M46_PEER_A_GRACEFUL_RESTART),
	  "exchange rules with a peer; needs the settings asn and router-id" },
	{ "del", M46_CMD_PEER_DEL, M46_V_CHANGE, M46_BIT(M46_PEER_A_ADDRESS),
	  M46_BIT(M46_PEER_A_MESSAGE), "end the session, and drop the peer's rules" },
	{ "reset", M46_CMD_PEER_RESET, M46_V_CHANGE, M46_BIT(M46_PEER_A_ADDRESS),
	  M46_BIT(M46_PEER_A_MESSAGE), "end the session, drop the peer's rules, and start again" },
	{ "disable", M46_CMD_PEER_DISABLE, M46_V_CHANGE, M46_BIT(M46_PEER_A_ADDRESS),
	  M46_BIT(M46_PEER_A_MESSAGE), "end the session, and start none until it is enabled" },
	{ "enable", M46_CMD_PEER_ENABLE, M46_V_CHANGE, M46_BIT(M46_PEER_A_ADDRESS), 0,
	  "allow sessions again" },
	{ "refresh", M46_CMD_PEER_REFRESH, M46_V_CHANGE, M46_BIT(M46_PEER_A_ADDRESS), 0,
	  "ask the peer to send its rules again" },
	{ "show", M46_CMD_PEER_GET, M46_V_DUMP, 0, M46_BIT(M46_PEER_A_ADDRESS),
	  "list peers, with their state, counts and last error" },
	{},
};

const struct m46_object m46_peer_object = {
	.name = "peer",
	.help = "BGP neighbours",
	.example = "peer add 2001:db8:12::2 as 65002\n"
		   "peer add 2001:db8:13::3 as 4200000003 passive hold-time 9",
	.fields = fields,
	.verbs = verbs,
	.session = true,
};
