// SPDX-License-Identifier: GPL-2.0-or-later
/* Mapping prefixes: our own, and remote ones that no rule names. */
#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6.h"

#define A(name) M46_BIT(M46_PREFIX_A_##name)

const char *const m46_mode_names[] = {
	[M46_MODE_ANY] = "any",
	[M46_MODE_ENCAP] = "encap",
	[M46_MODE_TRANSLATE] = "translate",
};

static const struct m46_field fields[] = {
	{ "prefix", M46_PREFIX_A_PREFIX, M46_T_PREFIX6, M46_F_BARE,
	  .help = "An IPv6 prefix of length 32, 40, 48, 56, 64 or 96" },
	{ "mode", M46_PREFIX_A_MODE, M46_T_ENUM, M46_NAMES(m46_mode_names),
	  .help = "What we accept on it; any by default" },
	{ "remote", M46_PREFIX_A_REMOTE, M46_T_FLAG,
	  .help = "Not ours: accept it as a source although no rule names it" },
	{},
};

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_PREFIX_ADD, M46_V_CHANGE | M46_V_CONFIG, A(PREFIX), A(MODE) | A(REMOTE),
	  .help = "Add a prefix. The first of ours is the source of what we send" },
	{ "del", M46_CMD_PREFIX_DEL, M46_V_CHANGE, A(PREFIX), .help = "Remove a prefix" },
	{ "show", M46_CMD_PREFIX_GET, M46_V_DUMP, .help = "List the prefixes" },
	{},
};

static uint64_t configured(const struct nlattr *const *tb)
{
	return A(PREFIX) | (tb[M46_PREFIX_A_REMOTE] ? A(REMOTE) : A(MODE));
}

const struct m46_object m46_prefix_object = {
	.name = "prefix",
	.help = "Mapping prefixes",
	.example = "prefix add 2001:db8:1::/96\nprefix add 2001:db8:7::/96 remote",
	.fields = fields,
	.verbs = verbs,
	.ordered = true,
	.configured = configured,
};
