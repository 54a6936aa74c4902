// SPDX-License-Identifier: GPL-2.0-or-later
/* The links on which the fast path runs. */
#include <net/if.h>
#include <string.h>

#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6.h"

#define A(name) M46_BIT(M46_INTERFACE_A_##name)

static const char *const hook_names[] = {
	[M46_HOOK_AUTO] = "auto",
	[M46_HOOK_XDP] = "xdp",
	[M46_HOOK_TC] = "tc",
};

/* The kernel's own rule for names. */
static const char *check_name(const void *value)
{
	if (strpbrk(value, "/: \t\n\v\f\r") || !strcmp(value, ".") || !strcmp(value, ".."))
		return "no link can have this name";
	return NULL;
}

static const struct m46_field fields[] = {
	{ "name", M46_INTERFACE_A_NAME, M46_T_STRING, M46_F_BARE, .min = 1, .max = IF_NAMESIZE - 1,
	  .meta = "NAME", .help = "A network interface", .check = check_name },
	{ "hook", M46_INTERFACE_A_HOOK, M46_T_ENUM, M46_NAMES(hook_names),
	  .help = "Where the program attaches; auto by default" },
	{ "attached", M46_INTERFACE_A_ATTACHED, M46_T_ENUM, M46_F_STATE, M46_NAMES(hook_names) },
	{ "why", M46_INTERFACE_A_WHY, M46_T_STRING, .flags = M46_F_STATE },
	{ "packets", M46_INTERFACE_A_PACKETS, M46_T_U64, .flags = M46_F_STATE },
	{ "missed", M46_INTERFACE_A_MISSED, M46_T_U64, .flags = M46_F_STATE },
	{ "missed-percent", M46_INTERFACE_A_MISSED_PERCENT, M46_T_U32, M46_F_STATE, .max = 100 },
	{ "missed-reason", M46_INTERFACE_A_MISSED_REASON, M46_T_STRING, .flags = M46_F_STATE },
	{},
};

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_INTERFACE_ADD, M46_V_CHANGE | M46_V_CONFIG, A(NAME), A(HOOK),
	  .help = "Run the fast path on what arrives here. It bypasses netfilter" },
	{ "del", M46_CMD_INTERFACE_DEL, M46_V_CHANGE, A(NAME),
	  .help = "Leave its packets to the kernel and the VIF" },
	{ "show", M46_CMD_INTERFACE_GET, M46_V_DUMP, .help = "List the interfaces" },
	{},
};

const struct m46_object m46_interface_object = {
	.name = "interface",
	.help = "Where the fast path runs",
	.example = "interface add eth0",
	.fields = fields,
	.verbs = verbs,
};
