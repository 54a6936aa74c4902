/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/* The multicast commands of the "4map6" family. Numbers are ABI. */
#ifndef _UAPI_4MAP6_MULTICAST_H
#define _UAPI_4MAP6_MULTICAST_H

#include "4map6.h"

#define M46_MPREFIX_MAX 32	 /* ASM and SSM, in each of 16 scopes */
#define M46_MROUTES_MAX 262144	 /* the most that max-mroutes can be */
#define M46_MROUTE_LINKS_MAX 512 /* octets in OUTGOING */

/* ALL-PIM-ROUTERS. Within a PE's /96 mapping prefix, it is the address of its interface agent. */
#define M46_AGENT_ADDR4 0xe000000dU

enum m46_multicast_cmd {
	M46_CMD_MPREFIX_ADD = 208,
	M46_CMD_MPREFIX_DEL,
	M46_CMD_MPREFIX_GET,
	M46_CMD_MROUTE_ADD, /* it replaces an entry with that key, whose counters go on */
	M46_CMD_MROUTE_DEL,
	M46_CMD_MROUTE_GET, /* a dump, with GROUP and SOURCE as filters */
	M46_CMD_MROUTE_FLUSH,
	/* The module's, with enum m46_tree_attr */
	M46_CMD_TREE_SET,
	M46_CMD_TREE_DEL, /* without ENTRY, all of them */
	M46_CMD_TREE_GET,
};

enum m46_mprefix_attr {
	M46_MPREFIX_A_UNSPEC,
	M46_MPREFIX_A_PREFIX,  /* struct m46_prefix6: RFC 8114's mPrefix64, a /96 */
	M46_MPREFIX_A_UNICAST, /* struct m46_prefix6: its uPrefix64 */
	M46_MPREFIX_A_SSM,     /* u8, 0 or 1, reported: PREFIX is in the SSM range */
	M46_MPREFIX_A_SCOPE,   /* u32, reported: PREFIX's, 0 to 15 */
	__M46_MPREFIX_A_COUNT,
};

enum m46_mroute_direction {
	M46_MROUTE_NONE,       /* it drops all: a pruned source, or no path to one */
	M46_MROUTE_UPSTREAM,   /* we are the upstream PE: it has SOURCE_TREE or RP_TREE */
	M46_MROUTE_DOWNSTREAM, /* it has ACCEPT */
	M46_MROUTE_BOTH,
};

/*
 * What the VIF does with (SOURCE,GROUP), or without SOURCE with (*,GROUP), which serves the
 * sources that have no entry. SOURCE_TREE, RP_TREE and ACCEPT each need GROUP6. An entry goes
 * when the connection that last wrote it closes, unless it has KEEP, and with the daemon.
 */
enum m46_mroute_attr {
	M46_MROUTE_A_UNSPEC,
	M46_MROUTE_A_GROUP,	  /* IPv4 address */
	M46_MROUTE_A_SOURCE,	  /* IPv4 address */
	M46_MROUTE_A_GROUP6,	  /* IPv6 address: G', which ends in GROUP */
	M46_MROUTE_A_SOURCE_TREE, /* IPv6 address: send a copy from this S', which ends in SOURCE */
	M46_MROUTE_A_RP_TREE,	  /* IPv6 address: send a copy from this S', which ends in RP */
	M46_MROUTE_A_ACCEPT,	  /* IPv6 address: the S' to decapsulate; it ends in SOURCE or RP */
	M46_MROUTE_A_RP,	  /* IPv4 address */
	M46_MROUTE_A_INCOMING,	  /* string, only shown: a link's name */
	M46_MROUTE_A_OUTGOING,	  /* string, only shown: links' names, with commas between */
	M46_MROUTE_A_KEEP,	  /* flag */
	/* The rest is reported. */
	M46_MROUTE_A_DIRECTION, /* enum m46_mroute_direction */
	M46_MROUTE_A_UPSTREAM,	/* struct m46_prefix6: the upstream PE's mapping prefix */
	M46_MROUTE_A_PACKETS,	/* u64: IPv4 packets, each once however many trees it took */
	M46_MROUTE_A_OCTETS,	/* u64 */
	__M46_MROUTE_A_COUNT,
};

/* What packets need of an mroute. An address that it lacks is zero. */
struct m46_tree {
	__be32 group;
	__be32 source;
	__be32 group6[4];
	__be32 send[2][4]; /* the source's tree, and the RP's */
	__be32 accept[4];
};

enum m46_tree_attr {
	M46_TREE_A_UNSPEC,
	M46_TREE_A_ENTRY,   /* struct m46_tree; DEL and GET read only its key */
	M46_TREE_A_PACKETS, /* u64, reported */
	M46_TREE_A_OCTETS,  /* u64, reported */
	__M46_TREE_A_COUNT,
};

#endif /* _UAPI_4MAP6_MULTICAST_H */
