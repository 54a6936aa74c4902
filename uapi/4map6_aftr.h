/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/* The DS-Lite commands of the "4map6" family. Numbers are ABI. */
#ifndef _UAPI_4MAP6_AFTR_H
#define _UAPI_4MAP6_AFTR_H

#include "4map6.h"

#define M46_AFTR_ALLOWED_MAX 256
#define M46_SUBSCRIBERS_MAX 65535 /* a subscriber's number is a conntrack zone, and never 0 */

/* A packet's mark is one of these with its subscriber's number. */
#define M46_MARK_NUMBER 0x0000ffffU
#define M46_MARK_IN 0xd5100000U	  /* from a subscriber; also its connection's mark */
#define M46_MARK_OUT 0xd5110000U  /* the same, once conntrack has admitted it */
#define M46_MARK_BACK 0xd5120000U /* for a subscriber */
#define M46_MARK_OURS(mark) (((mark)&0xfffc0000U) == M46_MARK_IN)

enum m46_aftr_cmd {
	/* 4map6d's, since it writes the NAT's rules */
	M46_CMD_AFTR_ADD = 184,
	M46_CMD_AFTR_DEL,
	M46_CMD_AFTR_GET,
	M46_CMD_AFTR_ALLOW_ADD,
	M46_CMD_AFTR_ALLOW_DEL,
	M46_CMD_AFTR_ALLOW_GET,
	M46_CMD_SUBSCRIBER_DEL,
	M46_CMD_SUBSCRIBER_GET,
	/* The module's, with enum m46_tunnel_attr */
	M46_CMD_TUNNEL_SET,
	M46_CMD_TUNNEL_QUERY,
};

enum m46_aftr_attr {
	M46_AFTR_A_UNSPEC,
	M46_AFTR_A_ADDRESS,	    /* IPv6 address */
	M46_AFTR_A_POOL,	    /* struct m46_prefix4 */
	M46_AFTR_A_SUBSCRIBER_MASK, /* u32, as are the next four */
	M46_AFTR_A_MOVE_INTERVAL,   /* seconds */
	M46_AFTR_A_MAX_SUBSCRIBERS,
	M46_AFTR_A_MAX_CONNECTIONS,
	M46_AFTR_A_IDLE_TIMEOUT, /* seconds */
	M46_AFTR_A_SUBSCRIBERS,	 /* u32, reported */
	M46_AFTR_A_OVER_QUOTA,	 /* u64, reported: packets, as are the next two */
	M46_AFTR_A_INVALID,
	M46_AFTR_A_UNSOLICITED,
	__M46_AFTR_A_COUNT,
};

enum m46_aftr_allow_attr {
	M46_AFTR_ALLOW_A_UNSPEC,
	M46_AFTR_ALLOW_A_PREFIX, /* struct m46_prefix6 */
	__M46_AFTR_ALLOW_A_COUNT,
};

enum m46_subscriber_attr {
	M46_SUBSCRIBER_A_UNSPEC,
	M46_SUBSCRIBER_A_PREFIX, /* struct m46_prefix6; the rest is reported */
	M46_SUBSCRIBER_A_B4,	 /* IPv6 address */
	M46_SUBSCRIBER_A_PUBLIC, /* IPv4 address */
	M46_SUBSCRIBER_A_ZONE,	 /* u32, as is the rest */
	M46_SUBSCRIBER_A_IDLE,	 /* seconds */
	M46_SUBSCRIBER_A_MOVES,
	M46_SUBSCRIBER_A_MOVES_REFUSED,
	__M46_SUBSCRIBER_A_COUNT,
};

enum m46_tunnel_attr {
	M46_TUNNEL_A_UNSPEC,
	M46_TUNNEL_A_CONFIG, /* struct m46_aftr_config; without it, the AFTR ends */
	M46_TUNNEL_A_QUERY,  /* struct m46_subscriber_query, in the request and the reply */
	__M46_TUNNEL_A_COUNT,
};

struct m46_aftr_config {
	__be32 address[4];
	struct m46_prefix4 pool;
	__u32 mask; /* subscribers are forgotten when it changes */
	__u32 move_interval_s;
	__u32 max_subscribers;
	__u32 allowed_count; /* 0: any B4 */
	struct m46_prefix6 allowed[M46_AFTR_ALLOWED_MAX];
};

/* Each finds the first subscriber, from @number on, that it applies to. */
enum m46_subscriber_op {
	M46_SUBSCRIBER_READ,	/* one that overlaps @prefix */
	M46_SUBSCRIBER_RETIRE,	/* the same, idle for @idle_s or more: its softwire ends */
	M46_SUBSCRIBER_RETIRED, /* a retired one, whose number is not yet free */
	M46_SUBSCRIBER_RELEASE, /* the same, and its number becomes free */
};

struct m46_subscriber_query {
	__u32 op;
	__u32 number;		   /* in the reply, 0 if there is none */
	struct m46_prefix6 prefix; /* in the reply, the subscriber's */
	__u32 idle_s;		   /* likewise */
	/* The rest is the reply's. */
	__be32 b4[4];
	__u32 moves;
	__u32 moves_refused;
	__u32 count; /* of all subscribers that are not retired */
};

#endif /* _UAPI_4MAP6_AFTR_H */
