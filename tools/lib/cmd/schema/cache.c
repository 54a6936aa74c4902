// SPDX-License-Identifier: GPL-2.0-or-later
/* The "cache" object: where MOAs and ROAs come from. */
#include <ctype.h>
#include <string.h>

#include "tools/lib/addr.h"
#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6_rpki.h"

#define ADDRESS M46_BIT(M46_CACHE_A_ADDRESS)
#define PORT M46_BIT(M46_CACHE_A_PORT)
#define TLS_NEEDS (M46_BIT(M46_CACHE_A_TLS_NAME) | M46_BIT(M46_CACHE_A_TLS_CA))
#define TLS_CERT M46_BIT(M46_CACHE_A_TLS_CERT)
#define TLS_KEY M46_BIT(M46_CACHE_A_TLS_KEY)
#define TLS (TLS_NEEDS | TLS_CERT | TLS_KEY)
#define PEM_FILE(keyword, attribute, text)                                                 \
	{                                                                                  \
		.name = (keyword), .attr = (attribute), .type = M46_T_STRING, .max = 1023, \
		.meta = "FILE", .check = check_path, .help = (text)                        \
	}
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

static const char *check_path(const void *value)
{
	return *(const char *)value == '/' ? NULL :
					     "must be an absolute path, as the daemon reads it";
}

static const char *check_name(const void *value)
{
	static const char why[] =
		"must be a DNS name of the cache's certificate (RFC 8210 section 9.2)";
	const char *name = value;
	struct m46_addr addr;

	for (const char *c = name; *c; c++)
		if (!isalnum((unsigned char)*c) && !strchr("-._", *c))
			return why;
	return *name && *name != '.' && m46_addr_parse(name, &addr) ? NULL : why;
}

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
	  .help = "its TCP port; for add, 323 by default, or 324 with TLS" },
	{ .name = "preference",
	  .attr = M46_CACHE_A_PREFERENCE,
	  .type = M46_T_U32,
	  .max = UINT32_MAX,
	  .help = "the working caches with the lowest are used; 100 by default" },
	{ .name = "tls-name",
	  .attr = M46_CACHE_A_TLS_NAME,
	  .type = M46_T_STRING,
	  .max = 253,
	  .meta = "NAME",
	  .check = check_name,
	  .help = "use TLS, and expect this DNS name in the cache's certificate" },
	PEM_FILE("tls-ca", M46_CACHE_A_TLS_CA, "the CA certificates that may vouch for it"),
	PEM_FILE("tls-cert", M46_CACHE_A_TLS_CERT, "our certificate, if the cache asks for one"),
	PEM_FILE("tls-key", M46_CACHE_A_TLS_KEY, "its key, if that is in a file of its own"),
	{ .name = "state",
	  .attr = M46_CACHE_A_STATE,
	  .type = M46_T_ENUM,
	  .flags = M46_F_STATE,
	  .max = M46_CACHE_ESTABLISHED,
	  .names = states,
	  .help = "how far the connection has come" },
	{ .name = "in-use",
	  .attr = M46_CACHE_A_IN_USE,
	  .type = M46_T_BOOL,
	  .flags = M46_F_STATE,
	  .help = "whether validation uses its data" },
	COUNT("version", M46_CACHE_A_VERSION, "the version of RTR that brought the data"),
	COUNT("session", M46_CACHE_A_SESSION, "the Session ID of the data in force"),
	COUNT("serial", M46_CACHE_A_SERIAL, "its serial number"),
	COUNT("refresh", M46_CACHE_A_REFRESH, "seconds between polls"),
	COUNT("retry", M46_CACHE_A_RETRY, "the longest wait after a failure, in seconds"),
	COUNT("expire", M46_CACHE_A_EXPIRE, "seconds for which data lasts"),
	COUNT("expires-in", M46_CACHE_A_EXPIRES_IN, "how many of them are left"),
	COUNT("tuples", M46_CACHE_A_TUPLES, "MOA PDUs in force"),
	COUNT("moas", M46_CACHE_A_MOAS, "the IPv4 prefixes in them"),
	COUNT("roas", M46_CACHE_A_ROAS, "ROA payloads in force"),
	{ .name = "ignored",
	  .attr = M46_CACHE_A_IGNORED,
	  .type = M46_T_U64,
	  .flags = M46_F_STATE,
	  .help = "router key PDUs received" },
	{ .name = "last-error",
	  .attr = M46_CACHE_A_LAST_ERROR,
	  .type = M46_T_STRING,
	  .flags = M46_F_STATE,
	  .max = 255,
	  .help = "what last went wrong" },
	{ 0 },
};

static const char *check_add(uint64_t present)
{
	if (present & TLS && (present & TLS_NEEDS) != TLS_NEEDS)
		return "TLS needs both tls-name and tls-ca";
	return present & TLS_KEY && !(present & TLS_CERT) ? "tls-key goes only with tls-cert" :
							    NULL;
}

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_CACHE_ADD, M46_V_CHANGE | M46_V_CONFIG, ADDRESS,
	  PORT | M46_BIT(M46_CACHE_A_PREFERENCE) | TLS, "take MOAs and ROAs from a cache",
	  .check = check_add },
	{ "del", M46_CMD_CACHE_DEL, M46_V_CHANGE, ADDRESS, PORT,
	  "drop a cache and its data; with no port, all on the address" },
	{ "show", M46_CMD_CACHE_GET, M46_V_DUMP, 0, ADDRESS | PORT, "list caches and their state" },
	{ 0 },
};

const struct m46_object m46_cache_object = {
	.name = "cache",
	.help = "RPKI caches, whose MOAs and ROAs validate learnt rules",
	.example = "cache add 2001:db8:12::9 port 323\ncache show",
	.fields = fields,
	.verbs = verbs,
	.session = true,
};
