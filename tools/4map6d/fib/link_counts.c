// SPDX-License-Identifier: GPL-2.0-or-later
/* How much of each link's traffic its hook takes. The programs count in a row for each CPU. */
#include "tools/4map6d/fib/internal.h"
#include "tools/lib/cmd/packet.h"

static bool used[M46_INTERFACES_MAX];

/* NULL while there is no map. */
static struct m46_link_row *rows(void)
{
	static struct m46_link_row *mapped;

	if (!mapped && m46_dataplane_running() && m46_map_fd(M46_MAP_LINK_COUNTS) >= 0)
		mapped = m46_map_memory(m46_map_fd(M46_MAP_LINK_COUNTS),
					m46_cpu_rows() * sizeof(*mapped));
	return mapped;
}

uint16_t m46_link_counts_open(void)
{
	uint16_t number = (bool *)memchr(used, false, sizeof(used)) - used;

	used[number] = true;
	for (uint32_t cpu = 0; rows() && cpu < m46_cpu_rows(); cpu++)
		rows()[cpu].links[number] = (struct m46_link_counts){};
	return number;
}

void m46_link_counts_close(uint16_t number)
{
	used[number] = false;
}

void m46_link_counts_put(struct nlmsghdr *reply, uint16_t number)
{
	struct m46_link_counts sum = {};
	uint64_t missed = 0;
	size_t most = 0;

	for (uint32_t cpu = 0; rows() && cpu < m46_cpu_rows(); cpu++) {
		const struct m46_link_counts *counts = &rows()[cpu].links[number];

		sum.taken += m46_read(counts->taken);
		for (size_t i = 0; i < ARRAY_SIZE(sum.passed); i++)
			sum.passed[i] += m46_read(counts->passed[i]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(sum.passed); i++) {
		missed += sum.passed[i];
		most = sum.passed[i] > sum.passed[most] ? i : most;
	}
	mnl_attr_put_u64(reply, M46_INTERFACE_A_PACKETS, sum.taken + missed);
	mnl_attr_put_u64(reply, M46_INTERFACE_A_MISSED, missed);
	if (!missed)
		return;
	mnl_attr_put_u32(reply, M46_INTERFACE_A_MISSED_PERCENT,
			 100 * missed / (sum.taken + missed));
	mnl_attr_put_strz(reply, M46_INTERFACE_A_MISSED_REASON,
			  m46_reason_name(M46_PASS_UNCOMMON + most));
}
