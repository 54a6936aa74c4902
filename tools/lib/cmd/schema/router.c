// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands about the router as a whole: status, config and down. */
#include "core/settings.h"
#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6.h"

#define STATE(keyword, id, kind, text) \
	.name = (keyword), M46_STATUS_A_##id, M46_T_##kind, M46_F_STATE, .help = (text)

static const struct m46_field no_fields[] = { {} };

static const struct m46_field status_fields[] = {
	{ STATE("ready", READY, BOOL, "The whole configuration is in force") },
	{ STATE("why", WHY, STRING, "What is not") },
	{ STATE("version", VERSION, STRING, "The daemon's version") },
	{ STATE("slow-path", SLOW_PATH, ENUM, "What serves the VIF"),
	  M46_NAMES(m46_slow_path_names) },
	{ STATE("slow-path-why", SLOW_PATH_WHY, STRING, "Why that is not the module") },
	{ STATE("rules", RULES, U32, "Rules in the data plane, local ones too") },
	{ STATE("rules-no-room", RULES_NO_ROOM, U32, "Best paths that did not fit") },
	{ STATE("blocks-rejected", BLOCKS_REJECTED, U32,
		"Blocks that validation has left with no usable path") },
	{ STATE("paths-dropped", PATHS_DROPPED, U64, "Learnt paths that gave way at a limit") },
	{ STATE("paths", PATHS, U32, "Paths known, used or not") },
	{ STATE("routes-pending", ROUTES_PENDING, U32, "Kernel routes yet to be written") },
	{ STATE("table-kib", TABLE_KIB, U32, "Memory that the rule table uses") },
	{ STATE("vif-hook", VIF_HOOK, BOOL, "With a TUN device: whether the VIF hook runs") },
	{ STATE("vif-hook-why", VIF_HOOK_WHY, STRING, "Why it does not") },
	{ STATE("bindings", BINDINGS, U32, "Softwires in the binding table") },
	{ STATE("bindings-version", BINDINGS_VERSION, U64, "It rises with each change to them") },
	{ STATE("bindings-changed", BINDINGS_CHANGED, U64,
		"The last change, in seconds since 1970") },
	{ STATE("bindings-expired", BINDINGS_EXPIRED, U64, "Bindings whose lifetime has ended") },
	{ STATE("started", STARTED, U64, "When the daemon did, in seconds since 1970") },
	{ STATE("peers", PEERS, U32, "BGP peers configured") },
	{ STATE("peers-up", PEERS_UP, U32, "BGP sessions established") },
	{ STATE("bgp-not-listening", BGP_NOT_LISTENING, U32,
		"The BGP port, while we cannot listen on it") },
	{ STATE("caches", CACHES, U32, "RPKI caches configured") },
	{ STATE("caches-up", CACHES_UP, U32, "RPKI caches in step with us") },
	{ STATE("moas", MOAS, U32, "Authorised pairs of IPv4 prefix and mapping prefix") },
	{},
};

static const struct m46_verb status_verbs[] = {
	{ "show", M46_CMD_STATUS_GET,
	  .help = "Exits with 0 only once the whole configuration is in force" },
	{},
};

const struct m46_object m46_status_object = {
	.name = "status",
	.help = "Whether the router is ready, and what it holds",
	.fields = status_fields,
	.verbs = status_verbs,
	.single = true,
};

static const struct m46_field config_fields[] = {
	{ "object", M46_CONFIG_A_OBJECT, M46_T_STRING, .flags = M46_F_STATE },
	{ "added", M46_CONFIG_A_ADDED, M46_T_U32, M46_F_STATE, .max = UINT32_MAX },
	{ "changed", M46_CONFIG_A_CHANGED, M46_T_U32, M46_F_STATE, .max = UINT32_MAX },
	{ "removed", M46_CONFIG_A_REMOVED, M46_T_U32, M46_F_STATE, .max = UINT32_MAX },
	{ "reordered", M46_CONFIG_A_REORDERED, M46_T_FLAG, .flags = M46_F_STATE },
	{ "names", M46_CONFIG_A_NAMES, M46_T_STRING, .flags = M46_F_STATE | M46_F_REPEAT },
	{ "error", M46_CONFIG_A_ERROR, M46_T_STRING, .flags = M46_F_STATE },
	{},
};

/* "show" has no message of its own: the tool lists the other objects. */
static const struct m46_verb config_verbs[] = {
	{ "show", M46_CMD_UNSPEC, .help = "Print it as commands that load again" },
	{ "reload", M46_CMD_CONFIG_RELOAD, M46_V_CHANGE,
	  .help = "Read the daemon's file again, and apply the difference: all of it, or none" },
	{},
};

const struct m46_object m46_config_object = {
	.name = "config",
	.help = "The running configuration",
	.fields = config_fields,
	.verbs = config_verbs,
};

static const struct m46_verb down_verbs[] = {
	{ "", M46_CMD_DOWN, M46_V_CHANGE,
	  .help = "End the daemon, if there is one, and remove the programs, the VIF and its routes" },
	{},
};

const struct m46_object m46_down_object = {
	.name = "down",
	.help = "Stop forwarding, and remove everything",
	.fields = no_fields,
	.verbs = down_verbs,
};
