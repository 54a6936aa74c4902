// SPDX-License-Identifier: GPL-2.0-or-later
/* The "cache" object: where MOAs come from. */
#include "tools/lib/cmd/schema.h"
#include "uapi/4map6_rpki.h"

#define ADDRESS M46_BIT(M46_CACHE_A_ADDRESS)
#define PORT M46_BIT(M46_CACHE_A_PORT)
#define COUNT(keyword, attribute, text)                                                          \
	{                                                                                        \
		.name = (keyword), .attr = (attribute), .type = M46_T_U32, .flags = M46_F_STATE, \
		.max = UINT32_MAX, .help = (text)                                                \
	}

static const char *const states[] = {
	[M46_CACHE_IDLE] = "idle",
	[M46_CACHE_CONNECTING] = "connecting",
	[M46_CACHE_SYNCING] = "syncing",
	[M46_CACHE_ESTABLISHED] = "established",
};

static const struct m46_field fields[] = {
	{ .name = "address",
	  .attr = M46_CACHE_A_ADDRESS,
	  .type = M46_T_ADDR,
	  .flags = M46_F_BARE,
	  .meta = "ADDR",
	  .help = "the cache's IPv6 or IPv4 address" },
	{ .name = "port",
	  .attr = M46_CACHE_A_PORT,
	  .type = M46_T_U32,
	  .min = 1,
	  .max = UINT16_MAX,
	  .meta = "PORT",
	  .help = "its TCP port; 323 if add is given none" },
	{ .name = "state",
	  .attr = M46_CACHE_A_STATE,
	  .type = M46_T_ENUM,
	  .flags = M46_F_STATE,
	  .max = M46_CACHE_ESTABLISHED,
	  .names = states,
	  .help = "how far the connection has come" },
	COUNT("session", M46_CACHE_A_SESSION, "the Session ID of the data in force"),
	COUNT("serial", M46_CACHE_A_SERIAL, "its serial number"),
	COUNT("refresh", M46_CACHE_A_REFRESH, "seconds between polls"),
	COUNT("retry", M46_CACHE_A_RETRY, "the longest wait after a failure, in seconds"),
	COUNT("expire", M46_CACHE_A_EXPIRE, "seconds for which data lasts"),
	COUNT("expires-in", M46_CACHE_A_EXPIRES_IN, "how many of them are left"),
	COUNT("tuples", M46_CACHE_A_TUPLES, "MOA PDUs in force"),
	COUNT("moas", M46_CACHE_A_MOAS, "the IPv4 prefixes in them"),
	{ .name = "ignored",
	  .attr = M46_CACHE_A_IGNORED,
	  .type = M46_T_U64,
	  .flags = M46_F_STATE,
	  .help = "ROA and router key PDUs received" },
	{ .name = "last-error",
	  .attr = M46_CACHE_A_LAST_ERROR,
	  .type = M46_T_STRING,
	  .flags = M46_F_STATE,
	  .max = 255,
	  .help = "what last went wrong" },
	{ 0 },
};

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_CACHE_ADD, M46_V_CHANGE | M46_V_CONFIG, ADDRESS, PORT,
	  "take MOAs from a cache" },
	{ "del", M46_CMD_CACHE_DEL, M46_V_CHANGE, ADDRESS, PORT,
	  "drop a cache and its data; with no port, all on the address" },
	{ "show", M46_CMD_CACHE_GET, M46_V_DUMP, 0, ADDRESS | PORT, "list caches and their state" },
	{ 0 },
};

const struct m46_object m46_cache_object = {
	.name = "cache",
	.help = "RPKI caches, whose MOAs validate learnt rules",
	.example = "cache add 2001:db8:12::9 port 323\ncache show",
	.fields = fields,
	.verbs = verbs,
};
