// SPDX-License-Identifier: GPL-2.0-or-later
/* The "ce" object: this router as a MAP CE, an lwB4 or a B4. */
#include "tools/lib/cmd/schema/ce.h"
#include "tools/lib/cmd/schema/schema.h"

#define A(name) M46_BIT(M46_CE_A_##name)
#define KINDS (A(MAP) | A(LW4O6) | A(DS_LITE))
#define RULE (A(BLOCK) | A(EA_LEN) | A(MODE))
#define OPTIONS (KINDS | RULE | A(PSID_OFFSET) | A(PSID_LEN) | A(PSID) | A(IID) | A(NAT))
#define STATE(keyword, id, kind) .name = (keyword), M46_CE_A_##id, M46_T_##kind, M46_F_STATE

#define USAGE                                                                       \
	"PREFIX map PREFIX block BLOCK ea-len N mode translate|encap [ARGUMENTS]\n" \
	"PREFIX|ADDRESS lw4o6 IPV4 [psid P psid-len K] [psid-offset A] [nat off]\nADDRESS ds-lite"

static const char *const mode_names[] = {
	[M46_MODE_ENCAP] = "encap",
	[M46_MODE_TRANSLATE] = "translate",
};

static const char *const nat_names[] = { [M46_OFF] = "off", [M46_ON] = "on" };

static const struct m46_field fields[] = {
	{ "prefix", M46_CE_A_PREFIX, M46_T_PREFIX6, M46_F_BARE,
	  .help = "The End-user prefix; or, but for map, the tunnel's address" },
	{ "map", M46_CE_A_MAP, M46_T_PREFIX6, .help = "The Basic Mapping Rule's IPv6 prefix" },
	{ "block", M46_CE_A_BLOCK, M46_T_PREFIX4, .meta = "BLOCK", .help = "Its IPv4 prefix" },
	{ "lw4o6", M46_CE_A_LW4O6, M46_T_ADDR4, .meta = "IPV4", .help = "An lwB4's IPv4 address" },
	{ "ds-lite", M46_CE_A_DS_LITE, M46_T_FLAG, .help = "A B4, which does no NAT" },
	{ "ea-len", M46_CE_A_EA_LEN, M46_T_U32, .max = 48, .help = "The rule's EA bits" },
	{ "psid-offset", M46_CE_A_PSID_OFFSET, M46_T_U32, .max = 16,
	  .help = "A port's bits before the PSID; 6 by default with map, and 0 with lw4o6" },
	{ "psid-len", M46_CE_A_PSID_LEN, M46_T_U32, .max = 16,
	  .help = "The PSID's bits; with 0, the address is not shared" },
	{ "psid", M46_CE_A_PSID, M46_T_U32, .max = UINT16_MAX,
	  .help = "Our port set, unless the EA bits carry it" },
	{ "mode", M46_CE_A_MODE, M46_T_ENUM, M46_NAMES(mode_names), .help = "MAP-E or MAP-T" },
	{ "iid", M46_CE_A_IID, M46_T_ENUM, M46_NAMES(m46_iid_names),
	  .help = "The layout of the interface ID; rfc by default" },
	{ "nat", M46_CE_A_NAT, M46_T_ENUM, M46_NAMES(nat_names),
	  .help = "With off, NAT is yours to set up; on by default" },
	{ STATE("ipv4", IPV4, ADDR4) },
	{ STATE("ipv4-prefix", IPV4_PREFIX, PREFIX4) },
	{ STATE("ipv6", IPV6, ADDR) },
	{ STATE("ipv6-prefix", IPV6_PREFIX, PREFIX6) },
	{ STATE("mss", MSS, U32) },
	{ STATE("unsolicited", UNSOLICITED, U64) },
	{ STATE("port-count", PORT_COUNT, U32) },
	{ STATE("range-count", RANGE_COUNT, U32) },
	{ STATE("ports", PORTS, STRING) | M46_F_REPEAT },
	{},
};

static const char *check_add(uint64_t present)
{
	if (__builtin_popcountll(present & KINDS) != 1)
		return "expected one of map, lw4o6 and ds-lite";
	return present & A(MAP) && ~present & RULE ? "map needs block, ea-len and mode" : NULL;
}

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_CE_ADD, M46_V_CHANGE | M46_V_CONFIG, A(PREFIX), OPTIONS,
	  .help = "Become a CE. It needs a rule for 0.0.0.0/0 too", .usage = USAGE,
	  .check = check_add },
	{ "replace", M46_CMD_CE_REPLACE, M46_V_CHANGE, A(PREFIX), OPTIONS,
	  .help = "The same, in place of any that there is, as for a new prefix", .usage = USAGE,
	  .check = check_add },
	{ "del", M46_CMD_CE_DEL, M46_V_CHANGE, 0, A(PREFIX),
	  .help = "Remove the CE, its NAT and that NAT's connections" },
	{ "show", M46_CMD_CE_GET, M46_V_DUMP, .help = "Show its addresses and ports" },
	{},
};

static uint64_t configured(const struct nlattr *const *tb)
{
	return m46_ce_read_reply(tb).present & (A(PREFIX) | OPTIONS);
}

const struct m46_object m46_ce_object = {
	.name = "ce",
	.help = "This router as a MAP CE, an lwB4 or a DS-Lite B4",
	.example =
		"ce add 2001:db8:12:3400::/56 map 2001:db8::/40 block 192.0.2.0/24 ea-len 16 mode encap\n"
		"ce add 2001:db8:12:3400::/56 lw4o6 192.0.2.18 psid 13 psid-len 6\n"
		"ce add 2001:db8:12:3400::1 ds-lite",
	.fields = fields,
	.verbs = verbs,
	.configured = configured,
};
