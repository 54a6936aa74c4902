// SPDX-License-Identifier: GPL-2.0-or-later
/* The "moa" object: the pairs that validation knows, and local exceptions to them. */
#include <stddef.h>

#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6_rpki.h"

#define A(name) M46_BIT(M46_MOA_A_##name)

static const char *const source_names[] = {
	[M46_MOA_SOURCE_CACHE] = "cache",
	[M46_MOA_SOURCE_LOCAL] = "local",
};

/* clang-format off */
static const struct m46_field fields[] = {
	{ "prefix", M46_MOA_A_PREFIX, M46_T_PREFIX4, M46_F_BARE, .meta = "BLOCK",
	  .help = "An IPv4 prefix, with all that lies inside it" },
	{ "via", M46_MOA_A_VIA, M46_T_PREFIX6,
	  .help = "A mapping prefix or SID locator; for filter and show, also any inside it" },
	{ "filter", M46_MOA_A_FILTER, M46_T_FLAG, .help = "Ignore the caches' pairs that match" },
	{ "source", M46_MOA_A_SOURCE, M46_T_ENUM, M46_F_STATE, M46_NAMES(source_names),
	  .help = "Where the entry came from" },
	{ "cache", M46_MOA_A_CACHE, M46_T_ADDR, .flags = M46_F_STATE },
	{ "port", M46_MOA_A_PORT, M46_T_U32, M46_F_STATE, .max = UINT16_MAX },
	{ "filtered", M46_MOA_A_FILTERED, M46_T_FLAG, .flags = M46_F_STATE },
	{},
};
/* clang-format on */

static const char *check_add(uint64_t present)
{
	return present & (A(VIA) | A(FILTER)) ? NULL : "expected via or filter";
}

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_MOA_ADD, M46_V_CHANGE | M46_V_CONFIG, A(PREFIX), A(VIA) | A(FILTER),
	  .help = "Assert a pair as if a MOA named it, or filter what the caches say",
	  .usage = "BLOCK via PREFIX\n"
		   "BLOCK [via PREFIX] filter",
	  .check = check_add },
	{ "del", M46_CMD_MOA_DEL, M46_V_CHANGE, A(PREFIX), A(VIA) | A(FILTER),
	  .help = "Remove an exception; with BLOCK alone, all of that block's" },
	{ "show", M46_CMD_MOA_GET, M46_V_DUMP, .optional = A(PREFIX) | A(VIA) | A(SOURCE),
	  .help = "List the filters and the pairs, or those within BLOCK that match" },
	{},
};

const struct m46_object m46_moa_object = {
	.name = "moa",
	.help = "Which mapping prefixes may stand for which blocks",
	.example = "moa add 198.51.100.0/24 via 2001:db8:2::/96\n"
		   "moa add 198.51.100.0/24 filter\n"
		   "moa show 198.51.0.0/16",
	.fields = fields,
	.verbs = verbs,
	.config_filter = { M46_MOA_A_SOURCE, M46_MOA_SOURCE_LOCAL },
};
