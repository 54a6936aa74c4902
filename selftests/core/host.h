/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A table in plain memory, for tests of core/. */
#ifndef M46_SELFTESTS_HOST_H
#define M46_SELFTESTS_HOST_H

#include <stdlib.h>

#include "core/table/table.h"

struct host {
	struct m46_table table;
	unsigned int grace_periods;
};

static inline struct m46_chunk *host_grow(struct m46_table *table, __u32 index)
{
	return malloc(M46_SEGMENT_BYTES);
}

static inline void host_synchronize(struct m46_table *table)
{
	((struct host *)table)->grace_periods++;
}

static inline void host_open(struct host *host)
{
	static const struct m46_table_ops ops = { host_grow, host_synchronize };
	struct m46_state *state = calloc(1, sizeof(*state));

	if (!state)
		abort();
	m46_table_init(&host->table, state, &ops, 46);
	host->grace_periods = 0;
}

static inline void host_close(struct host *host)
{
	for (__u32 i = 0; i < host->table.segments; i++)
		free(host->table.view.segments[i]);
	free(host->table.view.state);
}

#endif /* M46_SELFTESTS_HOST_H */
