/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/* This router as a softwire's customer edge: a MAP CE, an lwB4 or a B4. Numbers are ABI. */
#ifndef _UAPI_4MAP6_CE_H
#define _UAPI_4MAP6_CE_H

#include "4map6.h"

#define M46_CE_RANGES_SHOWN 64

/* There is one CE at most. */
enum m46_ce_cmd {
	M46_CMD_CE_ADD = 176,
	M46_CMD_CE_DEL,
	M46_CMD_CE_GET,
	M46_CMD_CE_REPLACE, /* adds it, in place of any other */
};

/* A CE has PREFIX, and one of MAP, LW4O6 and DS_LITE. */
enum m46_ce_attr {
	M46_CE_A_UNSPEC,
	M46_CE_A_PREFIX,  /* struct m46_prefix6: the End-user prefix, or the tunnel's address */
	M46_CE_A_MAP,	  /* struct m46_prefix6; it needs BLOCK, EA_LEN and MODE */
	M46_CE_A_BLOCK,	  /* struct m46_prefix4 */
	M46_CE_A_LW4O6,	  /* IPv4 address */
	M46_CE_A_DS_LITE, /* flag */
	M46_CE_A_EA_LEN,  /* u32, as are the next three */
	M46_CE_A_PSID_OFFSET,
	M46_CE_A_PSID_LEN,
	M46_CE_A_PSID,
	M46_CE_A_MODE,	      /* enum m46_mode */
	M46_CE_A_IID,	      /* enum m46_iid */
	M46_CE_A_NAT,	      /* enum m46_switch */
	M46_CE_A_OWNER,	      /* enum m46_owner; the module's only, and a sign of 4map6d */
	M46_CE_A_IPV4,	      /* IPv4 address; it and the rest are reported */
	M46_CE_A_IPV4_PREFIX, /* struct m46_prefix4, in place of IPV4 */
	M46_CE_A_IPV6,	      /* IPv6 address */
	M46_CE_A_IPV6_PREFIX, /* struct m46_prefix6: what stands for IPV4_PREFIX in MAP-T */
	M46_CE_A_PORT_COUNT,  /* u32 */
	M46_CE_A_RANGE_COUNT, /* u32 */
	M46_CE_A_PORTS,	      /* string, repeated: "1232-1235"; M46_CE_RANGES_SHOWN at most */
	M46_CE_A_MSS,	      /* u32 */
	M46_CE_A_UNSOLICITED, /* u64: packets that nobody here was waiting for */
	__M46_CE_A_COUNT,
};

#endif /* _UAPI_4MAP6_CE_H */
