// SPDX-License-Identifier: GPL-2.0-or-later
/* The "mprefix" object: the IPv6 prefixes that stand for IPv4 multicast groups. */
#include "tools/lib/cmd/schema/schema.h"
#include "tools/lib/dhcp6/prefix64.h"
#include "uapi/4map6_multicast.h"

#define A(name) M46_BIT(M46_MPREFIX_A_##name)

static const char *check_multicast(const void *prefix)
{
	return m46_prefix64_check_multicast(prefix);
}

static const char *check_unicast(const void *prefix)
{
	return m46_prefix64_check_unicast(prefix);
}

static const struct m46_field fields[] = {
	{ "prefix", M46_MPREFIX_A_PREFIX, M46_T_PREFIX6, M46_F_BARE, .check = check_multicast,
	  .help = "A multicast /96, which an IPv4 group completes (mPrefix64)" },
	{ "unicast", M46_MPREFIX_A_UNICAST, M46_T_PREFIX6, .check = check_unicast,
	  .help = "The prefix in which its sources are embedded (uPrefix64)" },
	{ "ssm", M46_MPREFIX_A_SSM, M46_T_BOOL, .flags = M46_F_STATE },
	{ "scope", M46_MPREFIX_A_SCOPE, M46_T_U32, M46_F_STATE, .max = 15 },
	{},
};

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_MPREFIX_ADD, M46_V_CHANGE | M46_V_CONFIG, A(PREFIX), A(UNICAST),
	  .help = "Add a multicast prefix" },
	{ "del", M46_CMD_MPREFIX_DEL, M46_V_CHANGE, A(PREFIX), .help = "Remove one" },
	{ "show", M46_CMD_MPREFIX_GET, M46_V_DUMP, .help = "List them" },
	{},
};

const struct m46_object m46_mprefix_object = {
	.name = "mprefix",
	.help = "The IPv6 prefixes of IPv4 multicast groups",
	.example = "mprefix add ff0e::db8:0:0/96\n"
		   "mprefix add ff3e::db8:0:0/96 unicast 2001:db8:64::/96",
	.fields = fields,
	.verbs = verbs,
};
