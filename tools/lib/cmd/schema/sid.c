// SPDX-License-Identifier: GPL-2.0-or-later
/* Our End.4map6 segments. */
#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6.h"

#define A(name) M46_BIT(M46_SID_A_##name)

static const struct m46_field fields[] = {
	{ "sid", M46_SID_A_PREFIX, M46_T_PREFIX6, M46_F_BARE, .meta = "SID",
	  .help = "Locator and function, as a prefix. Its last bit, the E/T flag, is 0" },
	{ "locator-len", M46_SID_A_LOCATOR_LEN, M46_T_U32, .min = 1, .max = 95, .meta = "BITS",
	  .help = "How much of it is the locator" },
	{},
};

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_SID_ADD, M46_V_CHANGE | M46_V_CONFIG, A(PREFIX) | A(LOCATOR_LEN),
	  .help = "Serve a SID, with both values of its E/T flag" },
	{ "del", M46_CMD_SID_DEL, M46_V_CHANGE, A(PREFIX), .help = "Remove a SID" },
	{ "show", M46_CMD_SID_GET, M46_V_DUMP, .help = "List the SIDs" },
	{},
};

const struct m46_object m46_sid_object = {
	.name = "sid",
	.help = "Our End.4map6 SIDs",
	.example = "sid add 2001:db8:1:0:0:46::/96 locator-len 64",
	.fields = fields,
	.verbs = verbs,
	.ordered = true,
};
