/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/* The binding table of an lwAFTR (RFC 7596), in 4map6d and in the module. Numbers are ABI. */
#ifndef _UAPI_4MAP6_BINDING_H
#define _UAPI_4MAP6_BINDING_H

#include "4map6.h"

#define M46_LIFETIME_MAX 315360000 /* seconds: ten years */

enum m46_binding_cmd {
	M46_CMD_BINDING_ADD = 168,
	M46_CMD_BINDING_DEL,
	M46_CMD_BINDING_GET,
};

/*
 * A binding is known by ADDRESS, PSID and PSID_LEN. BINDING_GET takes ADDRESS and PORT.
 * Its dump is in the order of address and PSID, and takes BLOCK, B4, PSID and BR_ADDRESS
 * as filters.
 */
enum m46_binding_attr {
	M46_BINDING_A_UNSPEC,
	M46_BINDING_A_ADDRESS,	   /* IPv4 address */
	M46_BINDING_A_PSID,	   /* u32 */
	M46_BINDING_A_PSID_LEN,	   /* u32 */
	M46_BINDING_A_PSID_OFFSET, /* u32 */
	M46_BINDING_A_B4,	   /* struct m46_prefix6: an address, or a prefix up to /64 */
	M46_BINDING_A_BR_ADDRESS,  /* IPv6 address */
	M46_BINDING_A_LIFETIME,	   /* u32: seconds */
	M46_BINDING_A_REPLACE,	   /* flag: it may take the ports from another B4 */
	M46_BINDING_A_BATCH,	   /* as M46_RULE_A_BATCH */
	M46_BINDING_A_PORT,	   /* u32 */
	M46_BINDING_A_BLOCK,	   /* struct m46_prefix4 */
	M46_BINDING_A_B4_ADDRESS,  /* IPv6 address: where packets go */
	M46_BINDING_A_EXPIRES_IN,  /* u32: what is left of the lifetime. The module takes it too */
	M46_BINDING_A_EXPIRED,	   /* flag, in an event: that is why it went */
	M46_BINDING_A_OWNER,	   /* enum m46_owner */
	__M46_BINDING_A_COUNT,
};

#endif /* _UAPI_4MAP6_BINDING_H */
