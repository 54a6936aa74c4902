// SPDX-License-Identifier: GPL-2.0-or-later
/* DS-Lite: the AFTR, who may use it, and who does. */
#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6_aftr.h"

#define A(name) M46_BIT(M46_AFTR_A_##name)
#define ALLOWED M46_BIT(M46_AFTR_ALLOW_A_PREFIX)
#define SUBSCRIBER M46_BIT(M46_SUBSCRIBER_A_PREFIX)
#define YEAR_S (365 * 86400)

/* clang-format off */
static const struct m46_field fields[] = {
	{ "address", M46_AFTR_A_ADDRESS, M46_T_ADDR, M46_F_BARE, .meta = "ADDR",
	  .help = "The IPv6 address that B4s send to; no interface may have it" },
	{ "pool", M46_AFTR_A_POOL, M46_T_PREFIX4, .meta = "BLOCK",
	  .help = "The public addresses, a /16 at most" },
	{ "subscriber-mask", M46_AFTR_A_SUBSCRIBER_MASK, M46_T_U32, .min = 1, .max = 128,
	  .meta = "LEN", .help = "The length of one subscriber's prefix; 56 by default" },
	{ "move-interval", M46_AFTR_A_MOVE_INTERVAL, M46_T_U32, .max = YEAR_S, .meta = "SECONDS",
	  .help = "The least time between two changes of a B4's address; 1800 by default" },
	{ "max-subscribers", M46_AFTR_A_MAX_SUBSCRIBERS, M46_T_U32, .min = 1,
	  .max = M46_SUBSCRIBERS_MAX, .meta = "N", .help = "16384 by default" },
	{ "max-connections", M46_AFTR_A_MAX_CONNECTIONS, M46_T_U32, .max = 1000000, .meta = "N",
	  .help = "Each subscriber's quota; 4096 by default, and 0 for none" },
	{ "idle-timeout", M46_AFTR_A_IDLE_TIMEOUT, M46_T_U32, .min = 1, .max = YEAR_S,
	  .meta = "SECONDS", .help = "When a silent subscriber is cleared; 7440 by default" },
	{ "subscribers", M46_AFTR_A_SUBSCRIBERS, M46_T_U32, .flags = M46_F_STATE },
	{ "over-quota", M46_AFTR_A_OVER_QUOTA, M46_T_U64, .flags = M46_F_STATE },
	{ "invalid", M46_AFTR_A_INVALID, M46_T_U64, .flags = M46_F_STATE },
	{ "unsolicited", M46_AFTR_A_UNSOLICITED, M46_T_U64, .flags = M46_F_STATE },
	{},
};

static const struct m46_field allow_fields[] = {
	{ "prefix", M46_AFTR_ALLOW_A_PREFIX, M46_T_PREFIX6, M46_F_BARE, .help = "Where B4s are" },
	{},
};

static const struct m46_field subscriber_fields[] = {
	{ "prefix", M46_SUBSCRIBER_A_PREFIX, M46_T_PREFIX6, M46_F_BARE,
	  .help = "A subscriber's prefix, an address in it, or a prefix that holds many" },
	{ "b4", M46_SUBSCRIBER_A_B4, M46_T_ADDR, .flags = M46_F_STATE },
	{ "public", M46_SUBSCRIBER_A_PUBLIC, M46_T_ADDR4, .flags = M46_F_STATE },
	{ "zone", M46_SUBSCRIBER_A_ZONE, M46_T_U32, .flags = M46_F_STATE },
	{ "idle", M46_SUBSCRIBER_A_IDLE, M46_T_U32, .flags = M46_F_STATE },
	{ "moves", M46_SUBSCRIBER_A_MOVES, M46_T_U32, .flags = M46_F_STATE },
	{ "moves-refused", M46_SUBSCRIBER_A_MOVES_REFUSED, M46_T_U32, .flags = M46_F_STATE },
	{},
};
/* clang-format on */

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_AFTR_ADD, M46_V_CHANGE | M46_V_CONFIG, A(ADDRESS) | A(POOL),
	  A(SUBSCRIBER_MASK) | A(MOVE_INTERVAL) | A(MAX_SUBSCRIBERS) | A(MAX_CONNECTIONS) |
		  A(IDLE_TIMEOUT),
	  .help = "End B4s' tunnels at this address, and translate to the pool" },
	{ "del", M46_CMD_AFTR_DEL, M46_V_CHANGE, A(ADDRESS),
	  .help = "Remove it, with its subscribers and their connections" },
	{ "show", M46_CMD_AFTR_GET, M46_V_DUMP, .help = "Show it, and what its NAT has dropped" },
	{},
};

static const struct m46_verb allow_verbs[] = {
	{ "add", M46_CMD_AFTR_ALLOW_ADD, M46_V_CHANGE | M46_V_CONFIG, ALLOWED,
	  .help = "Serve B4s in this prefix. With no prefix at all, any B4 is served" },
	{ "del", M46_CMD_AFTR_ALLOW_DEL, M46_V_CHANGE, ALLOWED, .help = "Remove a prefix" },
	{ "show", M46_CMD_AFTR_ALLOW_GET, M46_V_DUMP, .help = "List the prefixes" },
	{},
};

static const struct m46_verb subscriber_verbs[] = {
	{ "del", M46_CMD_SUBSCRIBER_DEL, M46_V_CHANGE, SUBSCRIBER,
	  .help = "Clear subscribers and their connections, as before a prefix is reassigned" },
	{ "show", M46_CMD_SUBSCRIBER_GET, M46_V_DUMP, .optional = SUBSCRIBER,
	  .help = "List the subscribers" },
	{},
};

const struct m46_object m46_aftr_object = {
	.name = "aftr",
	.help = "The DS-Lite AFTR",
	.example = "aftr add 2001:db8:ffff::1 pool 192.0.2.0/28\naftr show",
	.fields = fields,
	.verbs = verbs,
};

const struct m46_object m46_aftr_allow_object = {
	.name = "aftr-allow",
	.help = "The IPv6 prefixes that may use the AFTR",
	.example = "aftr-allow add 2001:db8::/40",
	.fields = allow_fields,
	.verbs = allow_verbs,
};

const struct m46_object m46_subscriber_object = {
	.name = "subscriber",
	.help = "The AFTR's subscribers",
	.example = "subscriber show\nsubscriber del 2001:db8:12:3400::/56",
	.fields = subscriber_fields,
	.verbs = subscriber_verbs,
};
