// SPDX-License-Identifier: GPL-2.0-or-later
/* Rules: where each IPv4 block lies. */
#include <libmnl/libmnl.h>

#include "core/kind.h"
#include "tools/lib/cmd/schema/schema.h"

#define A(name) M46_BIT(M46_RULE_A_##name)
#define SHARE (A(EA_LEN) | A(PSID_OFFSET) | A(PSID_LEN) | A(PSID) | A(IID))

/* clang-format off */
#define AS_BIT(name, number, traits, mode, attr, ...) | M46_BIT(attr)
#define AS_UNIQUE(name, number, traits, mode, attr, ...) | ((traits) & M46_TRAIT_BLOCK ? M46_BIT(attr) : 0)
#define AS_TRAITS(name, number, traits, mode, attr, ...) | (present & M46_BIT(attr) ? (traits) : 0)
#define AS_PRESENT(name, number, traits, mode, attr, ...) | (tb[attr] ? M46_BIT(attr) : 0)
#define AS_FIELD(name, number, traits, mode, attr, type, keyword, value_name, text) \
	{ keyword, attr, M46_T_##type, .meta = (value_name), .help = (text), \
	  .stand_ins = (attr) == M46_RULE_A_VIA ? TARGETS : 0 },
/* clang-format on */

/* Not a macro, since AS_FIELD could not expand the table within the table. */
enum {
	TARGETS = A(LOCAL) M46_RULE_KINDS(AS_BIT)
};

const char *const m46_iid_names[] = {
	[M46_IID_RFC] = "rfc",
	[M46_IID_DRAFT_03] = "draft-03",
};

static const char *const source_names[] = {
	[M46_ORIGIN_STATIC] = "static",
	[M46_ORIGIN_BGP] = "bgp",
	[M46_ORIGIN_ADOPTED] = "adopted",
	[M46_ORIGIN_KERNEL] = "kernel",
};

static const char *const mov_names[] = {
	[M46_MOV_UNCHECKED] = "unchecked",
	[M46_MOV_VALID] = "valid",
	[M46_MOV_NOT_FOUND] = "not-found",
	[M46_MOV_INVALID] = "invalid",
};

static const char *const state_names[] = {
	[M46_PATH_ACTIVE] = "active",	  [M46_PATH_BACKUP] = "backup",
	[M46_PATH_REJECTED] = "rejected", [M46_PATH_UNREACHABLE] = "unreachable",
	[M46_PATH_NO_ROOM] = "no-room",
};

/* clang-format off */
#define PATH_FIELDS \
	{ "prefix", M46_RULE_A_PREFIX, M46_T_PREFIX4, M46_F_BARE, .meta = "BLOCK", \
	  .help = "An IPv4 prefix" }, \
	{ "address", M46_RULE_A_ADDRESS, M46_T_ADDR4, M46_F_BARE | M46_F_STATE, \
	  .help = "An IPv4 destination" }, \
	M46_RULE_KINDS(AS_FIELD) \
	{ "ea-len", M46_RULE_A_EA_LEN, M46_T_U32, .max = 48, \
	  .help = "How many bits of a CE's prefix carry its IPv4 suffix and PSID" }, \
	{ "psid-offset", M46_RULE_A_PSID_OFFSET, M46_T_U32, .max = 16, \
	  .help = "How many bits of a port precede the PSID; 6 by default" }, \
	{ "psid-len", M46_RULE_A_PSID_LEN, M46_T_U32, .max = 16, \
	  .help = "The PSID's length; by default, what ea-len leaves for it" }, \
	{ "psid", M46_RULE_A_PSID, M46_T_U32, .max = 65535, \
	  .help = "The PSID, where the EA bits carry none" }, \
	{ "iid", M46_RULE_A_IID, M46_T_ENUM, M46_NAMES(m46_iid_names), \
	  .help = "The layout of a CE's interface ID; rfc by default" }, \
	{ "local", M46_RULE_A_LOCAL, M46_T_FLAG, .help = "We are the block's egress" }, \
	{ "mode", M46_RULE_A_MODE, M46_T_ENUM, M46_NAMES(m46_mode_names), \
	  .help = "What the egress accepts; any by default" }, \
	{ "source", M46_RULE_A_SOURCE, M46_T_ENUM, M46_F_STATE, M46_NAMES(source_names), \
	  .help = "Where the rule came from" }, \
	{ "peer", M46_RULE_A_PEER, M46_T_ADDR, M46_F_STATE, .help = "The BGP peer that sent it" }, \
	{ "next-hop", M46_RULE_A_NEXT_HOP, M46_T_ADDR, .flags = M46_F_STATE }, \
	{ "family", M46_RULE_A_FAMILY, M46_T_ENUM, M46_F_STATE, M46_NAMES(m46_family_names) }, \
	{ "local-pref", M46_RULE_A_LOCAL_PREF, M46_T_U32, M46_F_STATE, .max = UINT32_MAX }, \
	{ "as-path-len", M46_RULE_A_AS_PATH_LEN, M46_T_U32, M46_F_STATE, .max = UINT32_MAX }, \
	{ "mov", M46_RULE_A_MOV, M46_T_ENUM, M46_F_STATE, M46_NAMES(mov_names), \
	  .help = "The result of mapping origin validation" }, \
	{ "rov", M46_RULE_A_ROV, M46_T_ENUM, M46_F_STATE, M46_NAMES(mov_names) }, \
	{ "state", M46_RULE_A_STATE, M46_T_ENUM, M46_F_STATE, M46_NAMES(state_names) }, \
	{ "stale", M46_RULE_A_STALE, M46_T_FLAG, .flags = M46_F_STATE }, \
	{ "why", M46_RULE_A_WHY, M46_T_STRING, .flags = M46_F_STATE }

const struct m46_field m46_path_fields[] = { PATH_FIELDS, {} };

static const struct m46_field fields[] = {
	PATH_FIELDS,
	{ "moas", M46_RULE_A_MOAS, M46_T_STRING, .flags = M46_F_STATE },
	{ "paths-omitted", M46_RULE_A_PATHS_OMITTED, M46_T_U32, M46_F_STATE, .max = UINT32_MAX },
	{ "paths", M46_RULE_A_PATH, M46_T_NEST, M46_F_STATE | M46_F_REPEAT,
	  .nested = m46_path_fields },
	{},
};
/* clang-format on */

/* Of the kinds whose attributes are @present. */
static unsigned int traits_of(uint64_t present)
{
	return 0 M46_RULE_KINDS(AS_TRAITS);
}

static const char *check_add(uint64_t present)
{
	uint64_t targets = present & TARGETS;
	unsigned int traits = traits_of(present);

	if (!targets)
		return "expected local, via, sid, eam, map or br";
	if (traits & M46_TRAIT_MAY_BE_LOCAL)
		targets &= ~A(LOCAL);
	if (targets & (targets - 1))
		return "expected only one of local, via, sid, eam, map and br";
	if (traits & M46_TRAIT_SHARE)
		return present & A(EA_LEN) && present & A(MODE) ? NULL :
								  "map needs ea-len and mode";
	if (present & SHARE)
		return "ea-len, psid-offset, psid-len, psid and iid go only with map";
	if (present & A(MODE) && !(traits & M46_TRAIT_MODE))
		return "mode goes only with via and map";
	return NULL;
}

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_RULE_ADD, M46_V_CHANGE | M46_V_CONFIG | M46_V_BATCH, A(PREFIX),
	  TARGETS | SHARE | A(MODE), .help = "Add a static rule. Local ones are announced to peers",
	  .usage =
		  "BLOCK local\n"
		  "BLOCK via PREFIX [mode any|encap|translate]\n"
		  "BLOCK sid SID\n"
		  "BLOCK eam PREFIX [local]\n"
		  "BLOCK map PREFIX ea-len N [psid-offset N] [psid-len N] [psid N] mode encap|translate [iid rfc|draft-03]\n"
		  "BLOCK br ADDRESS",
	  .check = check_add },
	{ "del", M46_CMD_RULE_DEL, M46_V_CHANGE | M46_V_BATCH, A(PREFIX),
	  .help = "Remove a static rule" },
	{ "get", M46_CMD_RULE_GET, 0, A(ADDRESS),
	  .help = "Show the rule in use, and why each other path lost. Exits with 2 if there is none" },
	{ "show", M46_CMD_RULE_GET, M46_V_DUMP,
	  .optional = A(PREFIX) | A(VIA) | A(SOURCE) | A(PEER) | A(MOV),
	  .help = "List every path, or those within BLOCK that match" },
	{},
};

static uint64_t configured(const struct nlattr *const *tb)
{
	const struct nlattr *source = tb[M46_RULE_A_SOURCE];
	unsigned int traits = traits_of(0 M46_RULE_KINDS(AS_PRESENT));

	if (source && mnl_attr_get_u32(source) != M46_ORIGIN_STATIC)
		return 0;
	return A(PREFIX) | TARGETS | SHARE | (traits & M46_TRAIT_MODE ? A(MODE) : 0);
}

const struct m46_object m46_rule_object = {
	.name = "rule",
	.help = "Where each IPv4 block lies",
	.example = "rule add 192.0.2.0/24 local\n"
		   "rule add 198.51.100.0/24 via 2001:db8:2::/96\n"
		   "rule get 198.51.100.7\n"
		   "rule show mov invalid",
	.fields = fields,
	.verbs = verbs,
	.batch_attr = M46_RULE_A_BATCH,
	.configured = configured,
	.config_filter = { M46_RULE_A_SOURCE, M46_ORIGIN_STATIC },
	.unique_attrs = 0 M46_RULE_KINDS(AS_UNIQUE),
};
