// SPDX-License-Identifier: GPL-2.0-or-later
/* IPv4 options (RFC 791). A malformed one ends the list; the kernel has refused those already. */
#include "core/vif/internal.h"

#define OPT_END 0
#define OPT_NOP 1
#define OPT_COPIED 0x80
#define OPT_LOOSE_ROUTE 131
#define OPT_STRICT_ROUTE 137

/* The length of the option at @at in the header, or 0 at the end. */
static __u32 option_len(const struct m46_ip4 *ip, __u32 at)
{
	const __u8 *option = (const __u8 *)ip + at;
	__u32 left = m46_ip4_hlen(ip) - at;

	if (!left || option[0] == OPT_END)
		return 0;
	if (option[0] == OPT_NOP)
		return 1;
	return left >= 2 && option[1] >= 2 && option[1] <= left ? option[1] : 0;
}

/* One that has not expired: its pointer is still inside it. */
bool m46_options_have_source_route(const struct m46_ip4 *ip)
{
	__u32 at, len;

	for (at = sizeof(*ip); (len = option_len(ip, at)); at += len) {
		const __u8 *option = (const __u8 *)ip + at;

		if ((option[0] == OPT_LOOSE_ROUTE || option[0] == OPT_STRICT_ROUTE) && len >= 3 &&
		    option[2] <= len)
			return true;
	}
	return false;
}

/* For a fragment after the first. The header keeps its length. */
void m46_options_keep_copied(struct m46_ip4 *ip)
{
	__u32 at, len;

	for (at = sizeof(*ip); (len = option_len(ip, at)); at += len)
		if (!(((__u8 *)ip)[at] & OPT_COPIED))
			memset((__u8 *)ip + at, OPT_NOP, len);
}
