/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An IPv6 prefix as RFCs 7598 and 8115 send it: a length, and as many octets as that needs. */
#ifndef M46_LIB_DHCP6_PREFIX_H
#define M46_LIB_DHCP6_PREFIX_H

#include "tools/lib/cursor.h"
#include "uapi/4map6.h"

/* The padding is ignored. */
static inline int m46_dhcp6_prefix_read(struct m46_cur *cur, struct m46_prefix6 *prefix)
{
	uint8_t *bytes = (uint8_t *)prefix->addr;

	*prefix = (struct m46_prefix6){};
	if (m46_cur_u8(cur, &prefix->len) || prefix->len > 128 ||
	    m46_cur_copy(cur, bytes, (prefix->len + 7) / 8))
		return -EBADMSG;
	if (prefix->len % 8)
		bytes[prefix->len / 8] &= 0xff00 >> prefix->len % 8;
	return 0;
}

static inline void m46_dhcp6_prefix_put(struct m46_buf *buf, const struct m46_prefix6 *prefix)
{
	m46_buf_u8(buf, prefix->len);
	m46_buf_put(buf, prefix->addr, (prefix->len + 7) / 8);
}

#endif /* M46_LIB_DHCP6_PREFIX_H */
