// SPDX-License-Identifier: GPL-2.0-or-later
/* Redistribution: which of the kernel's IPv4 routes become local rules. */
#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6_policy.h"

#define SELECTOR (M46_BIT(M46_REDISTRIBUTE_A_TABLE) | M46_BIT(M46_REDISTRIBUTE_A_PROTOCOL))

/* clang-format off */
static const struct m46_field fields[] = {
	{ "table", M46_REDISTRIBUTE_A_TABLE, M46_T_STRING, .max = M46_RT_NAME_MAX, .meta = "TABLE",
	  .help = "A routing table, by number or as \"ip route\" names it; main by default" },
	{ "protocol", M46_REDISTRIBUTE_A_PROTOCOL, M46_T_STRING, .max = M46_RT_NAME_MAX,
	  .meta = "PROTOCOL",
	  .help = "Who wrote the routes, such as bird, bgp, static or kernel; anyone by default" },
	{},
};
/* clang-format on */

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_REDISTRIBUTE_ADD, M46_V_CHANGE | M46_V_CONFIG, .optional = SELECTOR,
	  .help = "Keep a local rule for each such route, and announce it" },
	{ "del", M46_CMD_REDISTRIBUTE_DEL, M46_V_CHANGE, .optional = SELECTOR,
	  .help = "Undo the add that had the same arguments" },
	{ "show", M46_CMD_REDISTRIBUTE_GET, M46_V_DUMP, .help = "List what is redistributed" },
	{},
};

const struct m46_object m46_redistribute_object = {
	.name = "redistribute",
	.help = "Kernel IPv4 routes that become local rules",
	.example = "redistribute add protocol bird\n"
		   "redistribute add table 100\n"
		   "rule show source kernel",
	.fields = fields,
	.verbs = verbs,
};
