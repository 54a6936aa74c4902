/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What has been sent to each egress, or received from it. Every CPU or thread has a row of its own,
 * so counting takes no lock and shares no cache line. Rows come in segments, which a host adds as
 * mapping indexes reach them, so memory follows the number of egresses.
 *
 * A new daemon reads the old one's segments, so another layout needs other map names.
 */
#ifndef M46_CORE_TABLE_TALLY_H
#define M46_CORE_TABLE_TALLY_H

#include "core/table/state.h"

#define M46_TALLY_SLOTS 2048U
#define M46_TALLY_SEGMENTS (M46_MAPPINGS / M46_TALLY_SLOTS)

enum m46_direction {
	M46_SENT,
	M46_RECEIVED,
	M46_DIRECTIONS,
};

struct m46_tally {
	__u64 packets;
	__u64 octets; /* of the IPv4 packets */
};

struct m46_tally_row {
	struct m46_tally slots[M46_TALLY_SLOTS];
};

m46_inline void m46_tally_add(struct m46_tally_row *row, __u32 mapping, __u32 octets)
{
	struct m46_tally *tally = &row->slots[mapping % M46_TALLY_SLOTS];

	tally->packets++;
	tally->octets += octets;
}

#ifndef __bpf__
struct m46_tallies {
	__u32 rows;
	struct m46_tally_row *segments[M46_TALLY_SEGMENTS]; /* each has @rows, or is NULL */
};

static inline struct m46_tally_row *m46_tally_segment(const struct m46_tallies *tallies,
						      __u32 mapping)
{
	return m46_read(tallies->segments[mapping / M46_TALLY_SLOTS]);
}

static inline void m46_tallies_count(const struct m46_tallies *tallies, __u32 row, __u32 mapping,
				     __u32 octets)
{
	struct m46_tally_row *segment = m46_tally_segment(tallies, mapping);

	if (segment)
		m46_tally_add(segment + row, mapping, octets);
}

static inline struct m46_tally m46_tallies_sum(const struct m46_tallies *tallies, __u32 mapping)
{
	const struct m46_tally_row *segment = m46_tally_segment(tallies, mapping);
	struct m46_tally sum = { 0 };
	__u32 row;

	for (row = 0; segment && row < tallies->rows; row++) {
		sum.packets += m46_read(segment[row].slots[mapping % M46_TALLY_SLOTS].packets);
		sum.octets += m46_read(segment[row].slots[mapping % M46_TALLY_SLOTS].octets);
	}
	return sum;
}

/* Only while no packet can be counted for @mapping. */
static inline void m46_tallies_set(const struct m46_tallies *tallies, __u32 mapping,
				   struct m46_tally sum)
{
	struct m46_tally_row *segment = m46_tally_segment(tallies, mapping);
	__u32 row;

	for (row = 0; segment && row < tallies->rows; row++) {
		segment[row].slots[mapping % M46_TALLY_SLOTS] = sum;
		sum = (struct m46_tally){ 0 };
	}
}
#endif

#endif /* M46_CORE_TABLE_TALLY_H */
