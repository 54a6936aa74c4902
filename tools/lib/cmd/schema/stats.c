// SPDX-License-Identifier: GPL-2.0-or-later
/* The "stats" object: packet counters, by reason and by egress. */
#include <stddef.h>

#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6.h"

#define INTERVAL M46_BIT(M46_STATS_ARG_INTERVAL)
#define COUNT M46_BIT(M46_STATS_ARG_COUNT)

static const char *const kinds[] = {
	[M46_EGRESS_PREFIX] = "prefix", [M46_EGRESS_SID] = "sid", [M46_EGRESS_EAM] = "eam",
	[M46_EGRESS_MAP] = "map",	[M46_EGRESS_BR] = "br",	  [M46_EGRESS_BINDING] = "binding",
};

const struct m46_field m46_egress_fields[] = {
	{ "egress", M46_EGRESS_A_PREFIX, M46_T_PREFIX6 },
	{ "kind", M46_EGRESS_A_KIND, M46_T_ENUM, M46_NAMES(kinds) },
	{ "packets", M46_EGRESS_A_PACKETS, M46_T_U64 },
	{ "octets", M46_EGRESS_A_OCTETS, M46_T_U64 },
	{ "rx-packets", M46_EGRESS_A_RX_PACKETS, M46_T_U64 },
	{ "rx-octets", M46_EGRESS_A_RX_OCTETS, M46_T_U64 },
	{},
};

/* The places that count come first. */
static const struct m46_field fields[] = {
	{ "xdp", M46_STATS_A_XDP, M46_T_NEST, M46_F_STATE, .help = "The fast path, under XDP" },
	{ "tc", M46_STATS_A_TC, M46_T_NEST, M46_F_STATE, .help = "The fast path, under TC" },
	{ "vif", M46_STATS_A_VIF, M46_T_NEST, M46_F_STATE, .help = "The slow path" },
	{ "interval", M46_STATS_ARG_INTERVAL, M46_T_U32, M46_F_TOOL, .min = 1, .max = 86400,
	  .meta = "SECONDS", .help = "Print rates, this often, in place of totals" },
	{ "count", M46_STATS_ARG_COUNT, M46_T_U32, M46_F_TOOL, .min = 1, .max = UINT32_MAX,
	  .meta = "N", .help = "Stop after this many intervals" },
	{ "limit", M46_EGRESS_A_LIMIT, M46_T_U32, .max = UINT32_MAX, .meta = "N",
	  .help = "Read only this many egresses, the first in the table" },
	{},
};

static const char *check_count(uint64_t present)
{
	return present & COUNT && !(present & INTERVAL) ? "count goes only with interval" : NULL;
}

static const struct m46_verb verbs[] = {
	{ "show", M46_CMD_STATS_GET, 0, 0, INTERVAL | COUNT, .check = check_count,
	  .help = "By reason. Text has the counters above zero; JSON has all" },
	{ "", M46_CMD_STATS_GET, 0, 0, INTERVAL | COUNT, .check = check_count, .help = "The same" },
	{ "egress", M46_CMD_EGRESS_GET, M46_V_DUMP, 0,
	  INTERVAL | COUNT | M46_BIT(M46_EGRESS_A_LIMIT), .check = check_count,
	  .help = "The IPv4 packets and octets sent to each egress, the busiest first" },
	{},
};

const struct m46_object m46_stats_object = {
	.name = "stats",
	.help = "Packet counters",
	.example = "stats interval 1\nstats egress\nstats egress interval 10 count 1",
	.fields = fields,
	.verbs = verbs,
	.single = true,
};
