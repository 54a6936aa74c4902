/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Counts of what the loop has done, for metrics. Tests judge cost by them, and not by the clock. */
#ifndef M46_BASE_WORK_H
#define M46_BASE_WORK_H

#include <stdint.h>

struct m46_work {
	uint64_t slices;
	uint64_t paths_examined; /* again, after something other than the path had changed */
	uint64_t paths_compared;
	uint64_t egresses_examined; /* for their IPv6 route */
	uint64_t route_lookups;	    /* by the kernel, of IPv6 routes */
	uint64_t routes_encoded;
	uint64_t update_groups; /* that there are now */
	uint64_t longest_stall_us;
};

extern struct m46_work m46_work;

/* The loop has served nobody else for that long. */
void m46_stall_note(uint64_t stall_us);

#endif /* M46_BASE_WORK_H */
