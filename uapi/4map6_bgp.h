/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/* The BGP commands of the "4map6" family, which only 4map6d serves. Numbers are ABI. */
#ifndef _UAPI_4MAP6_BGP_H
#define _UAPI_4MAP6_BGP_H

#include "4map6.h"

#define M46_BGP_PORT 179
#define M46_BGP_HOLD_TIME 90
#define M46_PEER_LIST_MAX 63	 /* octets in the name of a prefix list */
#define M46_PEER_PASSWORD_MAX 80 /* octets */
#define M46_PEER_MESSAGE_MAX 255 /* octets (RFC 9003) */
#define M46_PEER_ERROR_MAX 511

enum m46_bgp_cmd {
	M46_CMD_PEER_ADD = M46_CMD_BGP_FIRST,
	M46_CMD_PEER_DEL,
	M46_CMD_PEER_GET,
	M46_CMD_PEER_RESET,
	M46_CMD_PEER_REFRESH,
	M46_CMD_PEER_DISABLE,
	M46_CMD_PEER_ENABLE,
};

enum m46_family {
	M46_FAMILY_4MAP6,
	M46_FAMILY_IPV6,
	M46_FAMILY_SRV6,
	M46_FAMILY_IPV4,
	__M46_FAMILY_COUNT,
};

/* RFC 4271 section 8.2.2 */
enum m46_peer_state {
	M46_PEER_IDLE,
	M46_PEER_CONNECT,
	M46_PEER_ACTIVE,
	M46_PEER_OPEN_SENT,
	M46_PEER_OPEN_CONFIRM,
	M46_PEER_ESTABLISHED,
};

/* The dump of PEER_GET takes ADDRESS as a filter. STATE to LAST_ERROR are only reported. */
enum m46_peer_attr {
	M46_PEER_A_UNSPEC,
	M46_PEER_A_ADDRESS,		 /* IPv4 or IPv6 address */
	M46_PEER_A_AS,			 /* u32 */
	M46_PEER_A_FAMILY,		 /* u32: bit N is enum m46_family N */
	M46_PEER_A_PASSIVE,		 /* flag */
	M46_PEER_A_PORT,		 /* u32: the peer's */
	M46_PEER_A_SOURCE,		 /* IPv4 or IPv6 address: ours */
	M46_PEER_A_HOLD_TIME,		 /* u32: seconds, as we offer it */
	M46_PEER_A_STATE,		 /* enum m46_peer_state */
	M46_PEER_A_UPTIME,		 /* u32: seconds */
	M46_PEER_A_ROUTER_ID,		 /* IPv4 address */
	M46_PEER_A_NEGOTIATED_HOLD_TIME, /* u32: seconds */
	M46_PEER_A_END_OF_RIB,		 /* u8, 0 or 1: received in this session */
	M46_PEER_A_PATHS_RECEIVED,	 /* u32 */
	M46_PEER_A_PATHS_SENT,		 /* u32 */
	M46_PEER_A_PATHS_MALFORMED,	 /* u64: announcements taken as withdrawals */
	M46_PEER_A_PATHS_LOOPED,	 /* u64: announcements that had been through us */
	M46_PEER_A_MESSAGES_RECEIVED,	 /* u64 */
	M46_PEER_A_MESSAGES_SENT,	 /* u64 */
	M46_PEER_A_UPDATES_RECEIVED,	 /* u64 */
	M46_PEER_A_UPDATES_SENT,	 /* u64 */
	M46_PEER_A_SESSIONS,		 /* u32: times established */
	M46_PEER_A_LAST_ERROR,		 /* string */
	M46_PEER_A_REFLECTOR_CLIENT,	 /* flag */
	M46_PEER_A_IMPORT,		 /* string: a prefix list */
	M46_PEER_A_EXPORT,		 /* string: a prefix list */
	M46_PEER_A_LOCAL_PREF,		 /* u32 */
	M46_PEER_A_MAX_PREFIXES,	 /* u32 */
	M46_PEER_A_PASSWORD,		 /* string; reported to root only */
	M46_PEER_A_TTL_SECURITY,	 /* u32: hops */
	M46_PEER_A_GRACEFUL_RESTART,	 /* u32: 0 for off, 1 for on */
	M46_PEER_A_MESSAGE,		 /* string, UTF-8: for commands that end a session */
	M46_PEER_A_PATHS_STALE,		 /* u32, reported */
	M46_PEER_A_ROUTE_REFRESH,	 /* u8, 0 or 1, reported: the peer offers it */
	M46_PEER_A_RESTART_TIME,	 /* u32, reported: seconds, if the peer offers it */
	M46_PEER_A_CHANNEL,		 /* nest, reported: one for each family */
	M46_PEER_A_DISABLED,		 /* u8, reported: 1, or absent */
	__M46_PEER_A_COUNT,
};

enum m46_channel_attr {
	M46_CHANNEL_A_UNSPEC,
	M46_CHANNEL_A_FAMILY,	      /* enum m46_family */
	M46_CHANNEL_A_NEGOTIATED,     /* u8, 0 or 1 */
	M46_CHANNEL_A_END_OF_RIB,     /* u8, 0 or 1 */
	M46_CHANNEL_A_PATHS_RECEIVED, /* u32 */
	M46_CHANNEL_A_PATHS_STALE,    /* u32 */
	M46_CHANNEL_A_PATHS_SENT,     /* u32 */
	__M46_CHANNEL_A_COUNT,
};

#endif /* _UAPI_4MAP6_BGP_H */
