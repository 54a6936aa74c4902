// SPDX-License-Identifier: GPL-2.0-or-later
/* The "metrics" object: their text, and where the daemon serves it. */
#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6_metrics.h"

#define PLACE (M46_BIT(M46_METRICS_A_ADDRESS) | M46_BIT(M46_METRICS_A_PORT))

static const struct m46_field fields[] = {
	{ "address", M46_METRICS_A_ADDRESS, M46_T_ADDR, M46_F_BARE, .meta = "ADDR",
	  .help = "An address of this router; 127.0.0.1 and ::1 by default" },
	{ "port", M46_METRICS_A_PORT, M46_T_U32, .min = 1, .max = UINT16_MAX, .meta = "PORT",
	  .help = "The TCP port; for add, 9646 by default" },
	{ "listening", M46_METRICS_A_LISTENING, M46_T_BOOL, .flags = M46_F_STATE },
	{ "why", M46_METRICS_A_WHY, M46_T_STRING, .flags = M46_F_STATE },
	{},
};

static const struct m46_verb verbs[] = {
	{ "", M46_CMD_METRICS_GET, .help = "Print the metrics, in Prometheus's text format" },
	{ "add", M46_CMD_METRICS_ADD, M46_V_CHANGE | M46_V_CONFIG, 0, PLACE,
	  .help = "Serve GET /metrics, to anyone who can reach the address" },
	{ "del", M46_CMD_METRICS_DEL, M46_V_CHANGE, 0, PLACE,
	  .help = "Stop serving there; with no port, on any port of the address" },
	{ "show", M46_CMD_METRICS_GET, M46_V_DUMP, .help = "List where they are served" },
	{},
};

const struct m46_object m46_metrics_object = {
	.name = "metrics",
	.help = "Figures for Prometheus",
	.example = "metrics\nmetrics add\nmetrics add 2001:db8:12::1 port 9100",
	.fields = fields,
	.verbs = verbs,
	.bare = true,
};
