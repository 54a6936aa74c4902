// SPDX-License-Identifier: GPL-2.0-or-later
/* The "mroute" object: what the VIF does with each multicast group. */
#include <net/if.h>

#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6_multicast.h"

#define A(name) M46_BIT(M46_MROUTE_A_##name)

static const char *const direction_names[] = {
	[M46_MROUTE_NONE] = "none",
	[M46_MROUTE_UPSTREAM] = "upstream",
	[M46_MROUTE_DOWNSTREAM] = "downstream",
	[M46_MROUTE_BOTH] = "both",
};

/* clang-format off */
static const struct m46_field fields[] = {
	{ "group", M46_MROUTE_A_GROUP, M46_T_ADDR4, M46_F_BARE, .meta = "GROUP",
	  .help = "The IPv4 group" },
	{ "source", M46_MROUTE_A_SOURCE, M46_T_ADDR4,
	  .help = "The IPv4 source; without it, all those that have no entry" },
	{ "rp", M46_MROUTE_A_RP, M46_T_ADDR4, .help = "The group's rendezvous point" },
	{ "direction", M46_MROUTE_A_DIRECTION, M46_T_ENUM, M46_F_STATE, M46_NAMES(direction_names) },
	{ "upstream", M46_MROUTE_A_UPSTREAM, M46_T_PREFIX6, .flags = M46_F_STATE },
	{ "group6", M46_MROUTE_A_GROUP6, M46_T_ADDR6, .help = "The group in the core" },
	{ "source-tree", M46_MROUTE_A_SOURCE_TREE, M46_T_ADDR6,
	  .help = "Send a copy into the core from this address, which ends in the source" },
	{ "rp-tree", M46_MROUTE_A_RP_TREE, M46_T_ADDR6,
	  .help = "Send a copy into the core from this address, which ends in the RP" },
	{ "accept", M46_MROUTE_A_ACCEPT, M46_T_ADDR6,
	  .help = "Take packets out of the core only if they come from this address" },
	{ "incoming", M46_MROUTE_A_INCOMING, M46_T_STRING, .max = IF_NAMESIZE - 1, .meta = "DEV",
	  .help = "The link that packets come by; it is only shown" },
	{ "outgoing", M46_MROUTE_A_OUTGOING, M46_T_STRING, .max = M46_MROUTE_LINKS_MAX,
	  .meta = "DEV,...", .help = "The links that they leave by; it is only shown" },
	{ "keep", M46_MROUTE_A_KEEP, M46_T_FLAG,
	  .help = "Keep it after the program that adds it has ended, until the daemon does" },
	{ "packets", M46_MROUTE_A_PACKETS, M46_T_U64, .flags = M46_F_STATE },
	{ "octets", M46_MROUTE_A_OCTETS, M46_T_U64, .flags = M46_F_STATE },
	{},
};
/* clang-format on */

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_MROUTE_ADD, M46_V_CHANGE, A(GROUP),
	  A(SOURCE) | A(RP) | A(GROUP6) | A(SOURCE_TREE) | A(RP_TREE) | A(ACCEPT) | A(INCOMING) |
		  A(OUTGOING) | A(KEEP),
	  .help = "Add or replace an entry, as 4map6-pim does. By hand, it needs \"keep\"" },
	{ "del", M46_CMD_MROUTE_DEL, M46_V_CHANGE, A(GROUP), A(SOURCE), .help = "Remove one" },
	{ "flush", M46_CMD_MROUTE_FLUSH, M46_V_CHANGE, .help = "Remove them all" },
	{ "show", M46_CMD_MROUTE_GET, M46_V_DUMP, .optional = A(GROUP) | A(SOURCE),
	  .help = "List them, with their counters" },
	{},
};

const struct m46_object m46_mroute_object = {
	.name = "mroute",
	.help = "The multicast groups that cross the core",
	.example = "mroute show\nmroute show 233.252.0.1 source 192.0.2.33",
	.fields = fields,
	.verbs = verbs,
};
