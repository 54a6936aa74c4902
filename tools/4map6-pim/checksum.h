/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The Internet checksum of messages of any length and alignment. */
#ifndef M46_PIM_CHECKSUM_H
#define M46_PIM_CHECKSUM_H

#include "tools/lib/cursor.h"

static inline uint16_t m46_pim_sum(uint32_t sum, const uint8_t *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		sum += i % 2 ? bytes[i] : bytes[i] << 8;
		sum = (sum & 0xffff) + (sum >> 16);
	}
	return sum;
}

/* PIM and IGMP both have it in their second word. */
static inline void m46_pim_sum_store(struct m46_buf *buf, uint16_t sum)
{
	buf->data[2] = ~sum >> 8 & 0xff;
	buf->data[3] = ~sum & 0xff;
}

#endif /* M46_PIM_CHECKSUM_H */
