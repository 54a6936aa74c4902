/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/* Prefix lists and redistribution, which only 4map6d serves. Numbers are ABI. */
#ifndef _UAPI_4MAP6_POLICY_H
#define _UAPI_4MAP6_POLICY_H

#include "4map6.h"

#define M46_LIST_NAME_MAX 63
#define M46_RT_NAME_MAX 63

enum m46_policy_cmd {
	M46_CMD_LIST_ADD = M46_CMD_POLICY_FIRST,
	M46_CMD_LIST_DEL,
	M46_CMD_LIST_GET,
	M46_CMD_REDISTRIBUTE_ADD,
	M46_CMD_REDISTRIBUTE_DEL,
	M46_CMD_REDISTRIBUTE_GET,
};

/* An entry has one of PERMIT and DENY. LIST_DEL with neither removes the whole list. */
enum m46_list_attr {
	M46_LIST_A_UNSPEC,
	M46_LIST_A_NAME,       /* string */
	M46_LIST_A_PERMIT,     /* struct m46_prefix4 */
	M46_LIST_A_DENY,       /* struct m46_prefix4 */
	M46_LIST_A_GE,	       /* u32 */
	M46_LIST_A_LE,	       /* u32 */
	M46_LIST_A_LOCAL_PREF, /* u32 */
	__M46_LIST_A_COUNT,
};

enum m46_redistribute_attr {
	M46_REDISTRIBUTE_A_UNSPEC,
	M46_REDISTRIBUTE_A_TABLE,    /* string: a number, or iproute2's name for one */
	M46_REDISTRIBUTE_A_PROTOCOL, /* string: likewise */
	__M46_REDISTRIBUTE_A_COUNT,
};

#endif /* _UAPI_4MAP6_POLICY_H */
