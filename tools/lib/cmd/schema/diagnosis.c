// SPDX-License-Identifier: GPL-2.0-or-later
/* "calc" and "doctor", which the tool runs itself. */
#include <stddef.h>

#include "tools/lib/cmd/schema/diagnosis.h"
#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6.h"

#define A(name) M46_BIT(M46_CALC_A_##name)
#define TARGETS (A(VIA) | A(SID) | A(EAM) | A(MAP) | A(LW4O6))
#define PORTS (A(PSID_OFFSET) | A(PSID_LEN) | A(PSID) | A(PORT))
#define SHARE (A(EA_LEN) | A(IID))

static const char *const flag_names[] = {
	[M46_MODE_ENCAP] = "encap",
	[M46_MODE_TRANSLATE] = "translate",
};

/* From "rule" on, the words are those of "rule add", so a new kind of rule brings its own. */
static const struct m46_field calc_fields[] = {
	{ "address", M46_CALC_A_GIVEN, M46_T_STRING, M46_F_BARE, .meta = "ADDRESS",
	  .help = "An address or a prefix, of either family" },
	{ "ipv4", M46_CALC_A_IPV4, M46_T_STRING, .flags = M46_F_STATE },
	{ "ipv6", M46_CALC_A_IPV6, M46_T_STRING, .flags = M46_F_STATE },
	{ "rule", M46_CALC_A_RULE, M46_T_PREFIX4,
	  .help = "The rule's block. With eam and an IPv4 ADDRESS, that by default" },
	{ "block", M46_CALC_A_BLOCK, M46_T_PREFIX4,
	  .help = "The same as rule, in the word of \"ce add\"" },
	{ "via", M46_CALC_A_VIA, M46_T_PREFIX6, .help = "A mapping prefix (RFC 6052)" },
	{ "sid", M46_CALC_A_SID, M46_T_PREFIX6, .meta = "SID", .help = "An End.4map6 SID" },
	{ "eam", M46_CALC_A_EAM, M46_T_PREFIX6,
	  .help = "The IPv6 side of an explicit address mapping (RFC 7757)" },
	{ "map", M46_CALC_A_MAP, M46_T_PREFIX6, .help = "A MAP rule's IPv6 prefix" },
	{ "lw4o6", M46_CALC_A_LW4O6, M46_T_ADDR4, .meta = "IPV4",
	  .help = "The IPv4 address of the lwB4 that has the prefix ADDRESS" },
	{ "ea-len", M46_CALC_A_EA_LEN, M46_T_U32, .max = 48, .help = "The MAP rule's EA bits" },
	{ "psid-offset", M46_CALC_A_PSID_OFFSET, M46_T_U32, .max = 16,
	  .help = "6 by default with map, and 0 with lw4o6" },
	{ "psid-len", M46_CALC_A_PSID_LEN, M46_T_U32, .max = 16, .help = "The PSID's bits" },
	{ "psid", M46_CALC_A_PSID, M46_T_U32, .max = UINT16_MAX, .help = "A port set" },
	{ "port", M46_CALC_A_PORT, M46_T_U32, .max = UINT16_MAX, .meta = "PORT",
	  .help = "The set that has this port" },
	{ "iid", M46_CALC_A_IID, M46_T_ENUM, M46_NAMES(m46_iid_names),
	  .help = "The layout of a MAP address's interface ID" },
	{ "mode", M46_CALC_A_MODE, M46_T_ENUM, M46_NAMES(flag_names),
	  .help = "The E/T flag; the SID's own last bit by default. Or a MAP rule's mode" },
	{ "joined", M46_CALC_A_JOINED, M46_T_FLAG,
	  .help = "ADDRESS is a prefix as BGP carries it, with no u octet" },
	{ "nlri", M46_CALC_A_NLRI, M46_T_PREFIX6, .flags = M46_F_STATE },
	{ "drop", M46_CALC_A_DROP, M46_T_STRING, .flags = M46_F_STATE },
	{},
};

static const char *check_calc(uint64_t present)
{
	if (present & A(BLOCK) && present & A(RULE))
		return "rule and block mean the same; give one";
	if (present & A(BLOCK))
		present |= A(RULE);
	if (__builtin_popcountll(present & TARGETS) != 1)
		return "expected one of via, sid and eam, or map or lw4o6";
	if (present & A(MODE) && !(present & (A(SID) | A(MAP))))
		return "mode goes only with sid or map";
	if (present & A(MAP) ? ~present & (A(RULE) | A(EA_LEN)) : present & SHARE)
		return "map, rule and ea-len go together, and iid with them";
	if (present & PORTS && !(present & (A(MAP) | A(LW4O6))))
		return "ports go only with map or lw4o6";
	return present & A(JOINED) && !(present & A(VIA)) ? "joined goes only with via" : NULL;
}

static const struct m46_verb calc_verbs[] = {
	{ "", M46_CMD_UNSPEC, 0, A(GIVEN),
	  A(RULE) | A(BLOCK) | TARGETS | A(MODE) | A(JOINED) | SHARE | PORTS,
	  .help = "Map an address to the other family. Needs no daemon",
	  .usage = "ADDRESS [rule BLOCK] via PREFIX [joined]\n"
		   "ADDRESS [rule BLOCK] sid SID [mode encap|translate]\n"
		   "ADDRESS [rule BLOCK] eam PREFIX\n"
		   "ADDRESS rule|block BLOCK map PREFIX ea-len N [port PORT] [ARGUMENTS]\n"
		   "PREFIX lw4o6 IPV4 [psid-len K psid P|port PORT] [psid-offset A]",
	  .check = check_calc },
	{},
};

const struct m46_object m46_calc_object = {
	.name = "calc",
	.help = "Address arithmetic",
	.example = "calc 192.0.2.33 via 2001:db8:122::/48\n"
		   "calc 2001:db8:122:c000:2:2100:: via 2001:db8:122::/48\n"
		   "calc 198.51.100.7 sid 2001:db8:2:0:0:46::/96 mode encap\n"
		   "calc 192.0.2.24 rule 192.0.2.16/28 eam 2001:db8:cccc::/124\n"
		   "calc 192.0.2.18 port 1232 rule 192.0.2.0/24 map 2001:db8::/40 ea-len 16",
	.fields = calc_fields,
	.verbs = calc_verbs,
	.single = true,
};

static const struct m46_field doctor_fields[] = {
	{ "strict", M46_DOCTOR_A_STRICT, M46_T_FLAG, .help = "Exit with 2 for a warning too" },
	{ "all", M46_DOCTOR_A_ALL, M46_T_FLAG,
	  .help = "List every finding, and not only the first 20 of each check" },
	{},
};

static const struct m46_verb doctor_verbs[] = {
	{ "", M46_CMD_UNSPEC, .optional = M46_BIT(M46_DOCTOR_A_STRICT) | M46_BIT(M46_DOCTOR_A_ALL),
	  .help = "List problems and warnings, and change nothing. Exits with 2 if there is a problem" },
	{},
};

const struct m46_object m46_doctor_object = {
	.name = "doctor",
	.help = "What is wrong with this router, and the commands that mend it",
	.example = "doctor\ndoctor strict",
	.fields = doctor_fields,
	.verbs = doctor_verbs,
};
