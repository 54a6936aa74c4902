/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/* The metrics commands of the "4map6" family, which only 4map6d serves. Numbers are ABI. */
#ifndef _UAPI_4MAP6_METRICS_H
#define _UAPI_4MAP6_METRICS_H

#include "4map6.h"

#define M46_METRICS_PORT 9646

enum m46_metrics_cmd {
	M46_CMD_METRICS_ADD = M46_CMD_METRICS_FIRST,
	M46_CMD_METRICS_DEL,
	M46_CMD_METRICS_GET, /* the dump lists the listeners; otherwise, enum m46_figure_attr */
};

enum m46_metrics_attr {
	M46_METRICS_A_UNSPEC,
	M46_METRICS_A_ADDRESS,	 /* IPv4 or IPv6 address; absent: both loopback addresses */
	M46_METRICS_A_PORT,	 /* u32 */
	M46_METRICS_A_LISTENING, /* u8, 0 or 1, reported */
	M46_METRICS_A_WHY,	 /* string, reported: why not */
	__M46_METRICS_A_COUNT,
};

/* What the metrics need and no other command reports. Each is a u64. */
enum m46_figure_attr {
	M46_FIGURE_A_UNSPEC,
	M46_FIGURE_A_PATHS_UNCHECKED, /* these four are in the order of enum m46_mov */
	M46_FIGURE_A_PATHS_VALID,
	M46_FIGURE_A_PATHS_NOT_FOUND,
	M46_FIGURE_A_PATHS_INVALID,
	M46_FIGURE_A_EGRESSES,
	M46_FIGURE_A_STARTED, /* seconds since 1970 */
	M46_FIGURE_A_CPU_MS,
	M46_FIGURE_A_RESIDENT, /* octets */
	M46_FIGURE_A_RELOADS,
	M46_FIGURE_A_RELOAD_FAILURES,
	M46_FIGURE_A_RELOAD_OK, /* 0 if the latest failed, and otherwise 1 */
	M46_FIGURE_A_LONGEST_STALL_US,
	M46_FIGURE_A_SLICES,
	M46_FIGURE_A_PATHS_EXAMINED,
	M46_FIGURE_A_PATHS_COMPARED,
	M46_FIGURE_A_EGRESSES_EXAMINED,
	M46_FIGURE_A_ROUTE_LOOKUPS,
	M46_FIGURE_A_ROUTES_ENCODED,
	M46_FIGURE_A_UPDATE_GROUPS,
	__M46_FIGURE_A_COUNT,
};

#endif /* _UAPI_4MAP6_METRICS_H */
