// SPDX-License-Identifier: GPL-2.0-or-later
/* Bindings: which B4 has which ports of an IPv4 address. */
#include <stddef.h>

#include "tools/lib/cmd/schema/binding.h"
#include "uapi/4map6_binding.h"

#define A(name) M46_BIT(M46_BINDING_A_##name)
#define PORTS (A(PSID) | A(PSID_LEN) | A(PSID_OFFSET))

static const char *const source_names[] = {
	[M46_OWNER_FILE] = "file",
	[M46_OWNER_COMMAND] = "command",
};

const struct m46_field m46_binding_fields[] = {
	{ "address", M46_BINDING_A_ADDRESS, M46_T_ADDR4, M46_F_BARE,
	  .help = "The subscriber's IPv4 address" },
	{ "block", M46_BINDING_A_BLOCK, M46_T_PREFIX4, M46_F_BARE | M46_F_STATE,
	  .help = "An IPv4 prefix, or one address" },
	{ "psid", M46_BINDING_A_PSID, M46_T_U32, .max = UINT16_MAX,
	  .help = "Its port set. With none, it has the whole address" },
	{ "psid-len", M46_BINDING_A_PSID_LEN, M46_T_U32, .max = 16, .meta = "BITS",
	  .help = "The address is divided into 2^BITS port sets" },
	{ "psid-offset", M46_BINDING_A_PSID_OFFSET, M46_T_U32, .max = 16, .meta = "BITS",
	  .help = "The bits of a port before the PSID; 0 by default, which makes one range" },
	{ "b4", M46_BINDING_A_B4, M46_T_PREFIX6, .meta = "ADDRESS|PREFIX",
	  .help = "The B4's address, or the prefix in which it forms one (RFC 7596 section 5.1)" },
	{ "br-address", M46_BINDING_A_BR_ADDRESS, M46_T_ADDR,
	  .help = "Our end of this softwire; the br-address setting by default" },
	{ "lifetime", M46_BINDING_A_LIFETIME, M46_T_U32, .min = 1, .max = M46_LIFETIME_MAX,
	  .meta = "SECONDS", .help = "Remove it after this long, unless it is added again" },
	{ "replace", M46_BINDING_A_REPLACE, M46_T_FLAG,
	  .help = "If another B4 has this port set, move it with no gap" },
	{ "port", M46_BINDING_A_PORT, M46_T_U32, M46_F_STATE, .max = UINT16_MAX, .meta = "PORT",
	  .help = "A port, or an ICMP identifier" },
	{ "b4-address", M46_BINDING_A_B4_ADDRESS, M46_T_ADDR, .flags = M46_F_STATE },
	{ "expires-in", M46_BINDING_A_EXPIRES_IN, M46_T_U32, M46_F_STATE, .max = UINT32_MAX },
	{ "expired", M46_BINDING_A_EXPIRED, M46_T_FLAG, .flags = M46_F_STATE },
	{ "source", M46_BINDING_A_OWNER, M46_T_ENUM, M46_F_STATE, M46_NAMES(source_names) },
	{},
};

static const char *check_ports(uint64_t present)
{
	if (!(present & A(PSID)) != !(present & A(PSID_LEN)))
		return "psid and psid-len go together";
	return NULL;
}

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_BINDING_ADD, M46_V_CHANGE | M46_V_CONFIG | M46_V_BATCH, A(ADDRESS) | A(B4),
	  PORTS | A(BR_ADDRESS) | A(LIFETIME) | A(REPLACE),
	  .help = "Bind ports of an address to a B4, or renew that binding", .check = check_ports },
	{ "del", M46_CMD_BINDING_DEL, M46_V_CHANGE | M46_V_BATCH, A(ADDRESS), PORTS,
	  .help = "Remove a binding", .check = check_ports },
	{ "get", M46_CMD_BINDING_GET, 0, A(ADDRESS), A(PORT),
	  .help = "Show who has that port. Exits with 2 if nobody does" },
	{ "show", M46_CMD_BINDING_GET, M46_V_DUMP,
	  .optional = A(BLOCK) | A(PSID) | A(B4) | A(BR_ADDRESS),
	  .help = "List every binding, or those within BLOCK that match" },
	{},
};

const struct m46_object m46_binding_object = {
	.name = "binding",
	.help = "The softwires of a Lightweight 4over6 AFTR",
	.example = "binding add 192.0.2.1 psid 5 psid-len 6 b4 2001:db8:100::/56 lifetime 3600\n"
		   "binding add 192.0.2.2 b4 2001:db8:200::1\n"
		   "binding get 192.0.2.1 port 5200\n"
		   "binding show b4 2001:db8:100::/40",
	.fields = m46_binding_fields,
	.verbs = verbs,
	.batch_attr = M46_BINDING_A_BATCH,
};
