/* SPDX-License-Identifier: GPL-2.0-or-later */
/* IGMP messages (RFC 2236 section 2, RFC 3376 section 4). */
#ifndef M46_PIM_IGMP_WIRE_H
#define M46_PIM_IGMP_WIRE_H

#include "tools/lib/addr.h"
#include "tools/lib/cursor.h"

#define M46_IGMP_QUERY_LEN 12

enum m46_igmp_type {
	M46_IGMP_QUERY = 0x11,
	M46_IGMP_V1_REPORT = 0x12,
	M46_IGMP_V2_REPORT = 0x16,
	M46_IGMP_LEAVE = 0x17,
	M46_IGMP_V3_REPORT = 0x22,
};

enum m46_igmp_change {
	M46_IGMP_IS_IN = 1,
	M46_IGMP_IS_EX,
	M46_IGMP_TO_IN,
	M46_IGMP_TO_EX,
	M46_IGMP_ALLOW,
	M46_IGMP_BLOCK,
};

struct m46_igmp_record {
	uint8_t type;
	__be32 group;
	struct m46_cur sources;
};

struct m46_igmp_message {
	uint8_t type, version, robustness;
	bool suppress;
	__be32 group;
	uint32_t response_ms, interval_s;
	uint16_t count;	     /* of a report's records */
	struct m46_cur list; /* those, or a query's sources */
};

/* Checks all of it. Returns 0, also for an unknown type, or -EBADMSG or -EILSEQ. */
int m46_igmp_read(struct m46_cur msg, struct m46_igmp_message *out);
int m46_igmp_record_read(struct m46_cur *list, struct m46_igmp_record *record);
void m46_igmp_query_write(struct m46_buf *buf, const struct m46_igmp_message *query);

#endif /* M46_PIM_IGMP_WIRE_H */
