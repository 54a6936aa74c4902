/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/* The RPKI commands of the "4map6" family. Numbers are ABI: append, and never reuse. */
#ifndef _UAPI_4MAP6_RPKI_H
#define _UAPI_4MAP6_RPKI_H

#include "4map6.h"

enum m46_rpki_cmd {
	M46_CMD_CACHE_ADD = M46_CMD_RPKI_FIRST,
	M46_CMD_CACHE_DEL,
	M46_CMD_CACHE_GET,
	M46_CMD_MOA_ADD,
	M46_CMD_MOA_DEL,
	M46_CMD_MOA_GET,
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
	M46_CACHE_A_IGNORED,	/* u64: router key PDUs received */
	M46_CACHE_A_LAST_ERROR, /* string */
	M46_CACHE_A_PREFERENCE, /* u32: lower is better; absent if it is the default */
	M46_CACHE_A_TLS_NAME,	/* string; it and TLS_CA select TLS */
	M46_CACHE_A_TLS_CA,	/* string: an absolute path, as are the next two */
	M46_CACHE_A_TLS_CERT,
	M46_CACHE_A_TLS_KEY,
	M46_CACHE_A_VERSION, /* u32: of RTR; absent while there is no data */
	M46_CACHE_A_ROAS,    /* u32 */
	M46_CACHE_A_IN_USE,  /* u8, 0 or 1: validation uses its data */
	__M46_CACHE_A_COUNT,
};

#define M46_CACHE_DEFAULT_PREFERENCE 100

enum m46_moa_source {
	M46_MOA_SOURCE_CACHE,
	M46_MOA_SOURCE_LOCAL,
};

/*
 * An assertion has PREFIX and VIA. A filter has PREFIX, FILTER and perhaps VIA. DEL with
 * PREFIX alone removes all of both kinds. GET's dump gives the filters, and then a message
 * for each pair and source, in address order. PREFIX, VIA and SOURCE narrow it.
 */
enum m46_moa_attr {
	M46_MOA_A_UNSPEC,
	M46_MOA_A_PREFIX,   /* struct m46_prefix4 */
	M46_MOA_A_VIA,	    /* struct m46_prefix6 */
	M46_MOA_A_FILTER,   /* flag */
	M46_MOA_A_SOURCE,   /* enum m46_moa_source */
	M46_MOA_A_CACHE,    /* IPv4 or IPv6 address */
	M46_MOA_A_PORT,	    /* u32 */
	M46_MOA_A_FILTERED, /* flag: a filter keeps this pair out of validation */
	__M46_MOA_A_COUNT,
};

#endif /* _UAPI_4MAP6_RPKI_H */
