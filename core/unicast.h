/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The check on an IPv6 address that is configured, as a setting or in a rule. */
#ifndef M46_CORE_UNICAST_H
#define M46_CORE_UNICAST_H

#include "core/base.h"

/* NULL if routers forward @addr (RFC 4291 section 2.4), or else what was expected. */
static inline const char *m46_check_address6(const __be32 *addr)
{
	__u32 top = m46_ntohl(addr[0]);

	if (top >> 24 == 0xff || top >> 22 == 0xfe80 >> 6 || !(addr[0] | addr[1]))
		return "must be unicast, and neither link-local nor inside ::/64";
	return NULL;
}

#endif /* M46_CORE_UNICAST_H */
