/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/* The RPKI commands of the "4map6" family. Numbers are ABI: append, and never reuse. */
#ifndef _UAPI_4MAP6_RPKI_H
#define _UAPI_4MAP6_RPKI_H

#include "4map6.h"

enum m46_rpki_cmd {
	M46_CMD_CACHE_ADD = M46_CMD_RPKI_FIRST,
	M46_CMD_CACHE_DEL,
	M46_CMD_CACHE_GET,
};

enum m46_cache_state {
	M46_CACHE_IDLE, /* waiting to connect again */
	M46_CACHE_CONNECTING,
	M46_CACHE_SYNCING, /* connected, with no End of Data yet */
	M46_CACHE_ESTABLISHED,
};

/* A cache is known by ADDRESS and PORT. Without PORT, DEL and GET mean all on the address. */
enum m46_cache_attr {
	M46_CACHE_A_UNSPEC,
	M46_CACHE_A_ADDRESS,	/* IPv4 or IPv6 address */
	M46_CACHE_A_PORT,	/* u32 */
	M46_CACHE_A_STATE,	/* enum m46_cache_state */
	M46_CACHE_A_SESSION,	/* u32; from here to EXPIRES_IN, absent while there is no data */
	M46_CACHE_A_SERIAL,	/* u32 */
	M46_CACHE_A_REFRESH,	/* u32: seconds */
	M46_CACHE_A_RETRY,	/* u32: seconds */
	M46_CACHE_A_EXPIRE,	/* u32: seconds */
	M46_CACHE_A_EXPIRES_IN, /* u32: seconds */
	M46_CACHE_A_TUPLES,	/* u32 */
	M46_CACHE_A_MOAS,	/* u32: IPv4 prefixes, summed over the tuples */
	M46_CACHE_A_IGNORED,	/* u64: ROA and router key PDUs received */
	M46_CACHE_A_LAST_ERROR, /* string */
	__M46_CACHE_A_COUNT,
};

#endif /* _UAPI_4MAP6_RPKI_H */
