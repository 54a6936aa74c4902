// SPDX-License-Identifier: GPL-2.0-or-later
/* "calc" and "doctor", which the tool runs itself. */
#include <stddef.h>

#include "tools/lib/cmd/objects/diagnosis.h"
#include "tools/lib/cmd/schema.h"
#include "uapi/4map6.h"

#define A(name) M46_BIT(M46_CALC_A_##name)
#define TARGETS (A(VIA) | A(SID) | A(EAM))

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
	{ "via", M46_CALC_A_VIA, M46_T_PREFIX6, .help = "A mapping prefix (RFC 6052)" },
	{ "sid", M46_CALC_A_SID, M46_T_PREFIX6, .meta = "SID", .help = "An End.4map6 SID" },
	{ "eam", M46_CALC_A_EAM, M46_T_PREFIX6,
	  .help = "The IPv6 side of an explicit address mapping (RFC 7757)" },
	{ "mode", M46_CALC_A_MODE, M46_T_ENUM, M46_NAMES(flag_names),
	  .help = "The E/T flag; the SID's own last bit by default" },
	{ "joined", M46_CALC_A_JOINED, M46_T_FLAG,
	  .help = "ADDRESS is a prefix as BGP carries it, with no u octet" },
	{ "nlri", M46_CALC_A_NLRI, M46_T_PREFIX6, .flags = M46_F_STATE },
	{ "drop", M46_CALC_A_DROP, M46_T_STRING, .flags = M46_F_STATE },
	{},
};

static const char *check_calc(uint64_t present)
{
	if (__builtin_popcountll(present & TARGETS) != 1)
		return "expected one of via, sid and eam";
	if (present & A(MODE) && !(present & A(SID)))
		return "mode goes only with sid";
	return present & A(JOINED) && !(present & A(VIA)) ? "joined goes only with via" : NULL;
}

static const struct m46_verb calc_verbs[] = {
	{ "", M46_CMD_UNSPEC, 0, A(GIVEN), A(RULE) | TARGETS | A(MODE) | A(JOINED),
	  .help = "Map an address to the other family. Needs no daemon",
	  .usage = "ADDRESS [rule BLOCK] via PREFIX [joined]\n"
		   "ADDRESS [rule BLOCK] sid SID [mode encap|translate]\n"
		   "ADDRESS [rule BLOCK] eam PREFIX",
	  .check = check_calc },
	{},
};

const struct m46_object m46_calc_object = {
	.name = "calc",
	.help = "Address arithmetic",
	.example = "calc 192.0.2.33 via 2001:db8:122::/48\n"
		   "calc 2001:db8:122:c000:2:2100:: via 2001:db8:122::/48\n"
		   "calc 198.51.100.7 sid 2001:db8:2:0:0:46::/96 mode encap\n"
		   "calc 192.0.2.24 rule 192.0.2.16/28 eam 2001:db8:cccc::/124",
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
