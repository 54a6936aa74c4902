/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Multicast-Prefixes-64, which RFC 8658 calls Softwire46-Multicast (241.11). @draft_type is 0, or
 * the type under which the layout of draft-hu-softwire-multicast-radius-ext is read as well.
 */
#ifndef M46_RADIUS_MULTICAST_H
#define M46_RADIUS_MULTICAST_H

#include "tools/4map6-nas/radius/packet.h"
#include "tools/lib/dhcp6/prefix64.h"

bool m46_radius_is_multicast(uint8_t type, struct m46_cur value, uint8_t draft_type);

/* Returns NULL, or what is wrong. @set is empty then, and if the attribute is absent. */
const char *m46_radius_multicast_read(struct m46_cur attrs, uint8_t draft_type,
				      struct m46_prefix64 *set);

/* Writes nothing for an empty @set, and the draft's layout alone if there is a type for it. */
void m46_radius_multicast_put(struct m46_buf *buf, uint8_t draft_type,
			      const struct m46_prefix64 *set);

/* The rules of RFC 8115, and that of RFC 8658 that there is a multicast prefix. */
const char *m46_radius_multicast_check(const struct m46_prefix64 *set);

#endif /* M46_RADIUS_MULTICAST_H */
