/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/* The multicast commands of the "4map6" family, which only 4map6d serves. Numbers are ABI. */
#ifndef _UAPI_4MAP6_MULTICAST_H
#define _UAPI_4MAP6_MULTICAST_H

#include "4map6.h"

#define M46_MPREFIX_MAX 32 /* ASM and SSM, in each of 16 scopes */

enum m46_multicast_cmd {
	M46_CMD_MPREFIX_ADD = 208,
	M46_CMD_MPREFIX_DEL,
	M46_CMD_MPREFIX_GET,
};

enum m46_mprefix_attr {
	M46_MPREFIX_A_UNSPEC,
	M46_MPREFIX_A_PREFIX,  /* struct m46_prefix6: RFC 8114's mPrefix64, a /96 */
	M46_MPREFIX_A_UNICAST, /* struct m46_prefix6: its uPrefix64 */
	M46_MPREFIX_A_SSM,     /* u8, 0 or 1, reported: PREFIX is in the SSM range */
	M46_MPREFIX_A_SCOPE,   /* u32, reported: PREFIX's, 0 to 15 */
	__M46_MPREFIX_A_COUNT,
};

#endif /* _UAPI_4MAP6_MULTICAST_H */
