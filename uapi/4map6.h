/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/*
 * The "4map6" generic netlink family. 4map6d speaks it on a Unix socket.
 * Numbers are ABI: append, and never reuse.
 *
 * Each object has an attribute space of its own. Integers are in host order,
 * addresses in network order, and every enumeration travels as a u32.
 */
#ifndef _UAPI_4MAP6_H
#define _UAPI_4MAP6_H

#include <linux/types.h>

#define M46_GENL_NAME "4map6"
#define M46_GENL_VERSION 1
#define M46_GENL_GROUP "changes" /* the module's: each change, under the command that made it */
#define M46_VIF_NAME "4map6"

/* The kernel routes that 4map6d writes. */
#define M46_ROUTE_PROTOCOL 46
#define M46_ROUTE_METRIC 46

struct m46_prefix4 {
	__be32 addr;
	__u8 len;
	__u8 pad[3]; /* zero */
};

struct m46_prefix6 {
	__be32 addr[4];
	__u8 len;
	__u8 pad[3]; /* zero */
};

/* A *_GET command lists every object when it carries NLM_F_DUMP. */
enum m46_cmd {
	M46_CMD_UNSPEC,
	M46_CMD_SETTINGS_GET,
	M46_CMD_SETTINGS_SET,
	M46_CMD_PREFIX_ADD,
	M46_CMD_PREFIX_DEL,
	M46_CMD_PREFIX_GET,
	M46_CMD_SID_ADD,
	M46_CMD_SID_DEL,
	M46_CMD_SID_GET,
	M46_CMD_RULE_ADD,
	M46_CMD_RULE_DEL,
	M46_CMD_RULE_GET,
	M46_CMD_STATUS_GET,
	M46_CMD_STATS_GET,
	M46_CMD_DOWN,
	M46_CMD_INTERFACE_ADD,
	M46_CMD_INTERFACE_DEL,
	M46_CMD_INTERFACE_GET,
	M46_CMD_SETTINGS_DEL, /* a flag for each setting that goes back to its default */
	/*
	 * The module's only: a mapping prefix or SID, as M46_RULE_A_VIA or _SID, that packets
	 * may come from. 4map6d adds one for each usable path, whether or not it is the best.
	 */
	M46_CMD_SOURCE_ADD,
	M46_CMD_SOURCE_DEL,
	M46_CMD_SOURCE_GET,
	M46_CMD_CONFIG_RELOAD, /* the daemon's only; answered once the reload has ended */
	M46_CMD_EGRESS_GET,
	M46_CMD_GUARD_SET, /* the module's only, as is the next */
	M46_CMD_GUARD_FLUSH,

	M46_CMD_BGP_FIRST = 64,	     /* 4map6_bgp.h */
	M46_CMD_RPKI_FIRST = 96,     /* 4map6_rpki.h */
	M46_CMD_POLICY_FIRST = 128,  /* 4map6_policy.h */
	M46_CMD_DIAG_FIRST = 144,    /* 4map6_diag.h */
	M46_CMD_METRICS_FIRST = 152, /* 4map6_metrics.h */
};

/* The values are those of the BGP attribute's Forwarding Type. */
enum m46_mode {
	M46_MODE_ANY,
	M46_MODE_ENCAP,
	M46_MODE_TRANSLATE,
};

enum m46_slow_path {
	M46_SLOW_PATH_AUTO,
	M46_SLOW_PATH_MODULE,
	M46_SLOW_PATH_TUN,
};

enum m46_mov_policy {
	M46_MOV_REJECT_INVALID,
	M46_MOV_VALID_ONLY,
	M46_MOV_OFF,
};

enum m46_short_rules {
	M46_SHORT_RULES_ANY,
	M46_SHORT_RULES_LISTED,
};

enum m46_rov_policy {
	M46_ROV_REJECT_INVALID,
	M46_ROV_OFF,
};

enum m46_source_check {
	M46_SOURCE_CHECK_LOOSE,
	M46_SOURCE_CHECK_STRICT,
	M46_SOURCE_CHECK_OFF,
};

enum m46_routes {
	M46_ROUTES_EXACT,
	M46_ROUTES_NONE,
};

enum m46_udp_zero {
	M46_UDP_ZERO_COMPUTE,
	M46_UDP_ZERO_DROP,
	M46_UDP_ZERO_KEEP,
};

enum m46_switch {
	M46_OFF,
	M46_ON,
};

/* The layout of a MAP address's interface ID. */
enum m46_iid {
	M46_IID_RFC,
	M46_IID_DRAFT_03, /* one octet further left */
};

/* A setting is a u32, unless it is said to be an address; that is IPv4, unless it says IPv6. */
enum m46_setting {
	M46_SET_UNSPEC,
	M46_SET_ASN,	   /* 0: not set */
	M46_SET_ROUTER_ID, /* address; 0.0.0.0: not set */
	M46_SET_SLOW_PATH,
	M46_SET_MOV,
	M46_SET_PREFER, /* enum m46_mode, but not "any" */
	M46_SET_SOURCE_CHECK,
	M46_SET_ROUTES,
	M46_SET_IPV6_MIN_MTU,
	M46_SET_UDP_ZERO_CHECKSUM,
	M46_SET_ICMP_SOURCE, /* address */
	M46_SET_BGP_SAFI,
	M46_SET_BGP_ATTRIBUTE,
	M46_SET_SRV6_TLV,
	M46_SET_SRV6_BEHAVIOR,
	M46_SET_RTR_PDU_TYPE,
	M46_SET_MAX_RULES,
	M46_SET_TABLE_SIZE,	  /* MiB */
	M46_SET_ICMP_RATE,	  /* generated errors a second; 0: none */
	M46_SET_MSS_CLAMP,	  /* 0: none */
	M46_SET_BGP_RESTART_TIME, /* seconds */
	M46_SET_BGP_DEFER_TIME,	  /* seconds */
	M46_SET_CLUSTER_ID,	  /* address; 0.0.0.0: the router id */
	M46_SET_ROV,
	M46_SET_BR_ADDRESS,	 /* IPv6 address; absent: not set */
	M46_SET_HAIRPIN,	 /* enum m46_switch */
	M46_SET_SOFTWIRE_ERRORS, /* enum m46_errors */
	M46_SET_MAX_BINDINGS,
	M46_SET_SOFTWIRE_ICMP, /* enum m46_switch */
	M46_SET_SOFTWIRE_MTU,  /* 0: the route's */
	M46_SET_MAX_MROUTES,
	M46_SET_MULTICAST_HOP_LIMIT,
	M46_SET_MULTICAST_SCOPE, /* enum m46_switch */
	M46_SET_SHORT_RULES,
	M46_SET_BGP_PORT,
	__M46_SET_COUNT,
};

enum m46_errors {
	M46_ERRORS_OFF,
	M46_ERRORS_ON,
	M46_ERRORS_ICMPV4, /* only those */
	M46_ERRORS_ICMPV6,
};

/* Who put an object into the module. Packets do not care; a daemon that adopts it does. */
enum m46_owner {
	M46_OWNER_LEARNT,
	M46_OWNER_FILE,
	M46_OWNER_COMMAND, /* the default */
};

enum m46_prefix_attr {
	M46_PREFIX_A_UNSPEC,
	M46_PREFIX_A_PREFIX, /* struct m46_prefix6 */
	M46_PREFIX_A_MODE,
	M46_PREFIX_A_REMOTE, /* flag */
	M46_PREFIX_A_OWNER,
	__M46_PREFIX_A_COUNT,
};

enum m46_sid_attr {
	M46_SID_A_UNSPEC,
	M46_SID_A_PREFIX,      /* struct m46_prefix6 */
	M46_SID_A_LOCATOR_LEN, /* u32 */
	M46_SID_A_OWNER,
	__M46_SID_A_COUNT,
};

enum m46_origin {
	M46_ORIGIN_STATIC,
	M46_ORIGIN_BGP,
	M46_ORIGIN_ADOPTED, /* found in the data plane at start-up */
	M46_ORIGIN_KERNEL,  /* a redistributed route */
};

enum m46_mov {
	M46_MOV_UNCHECKED,
	M46_MOV_VALID,
	M46_MOV_NOT_FOUND,
	M46_MOV_INVALID,
};

enum m46_path_state {
	M46_PATH_ACTIVE,      /* best, and in force */
	M46_PATH_BACKUP,      /* usable, but another path is better */
	M46_PATH_REJECTED,    /* by validation */
	M46_PATH_UNREACHABLE, /* no route to its mapping prefix or next hop */
	M46_PATH_NO_ROOM,     /* best, but the table is full */
};

/*
 * A rule has PREFIX and one of LOCAL, VIA, SID, EAM, MAP and BR; EAM may have LOCAL too.
 * RULE_GET takes ADDRESS. Its dump gives one message for each path, in address
 * order, and takes PREFIX (that block and those inside it), SOURCE, MOV, PEER
 * and VIA as filters.
 */
enum m46_rule_attr {
	M46_RULE_A_UNSPEC,
	M46_RULE_A_PREFIX, /* struct m46_prefix4 */
	M46_RULE_A_LOCAL,  /* flag */
	M46_RULE_A_VIA,	   /* struct m46_prefix6 */
	M46_RULE_A_SID,	   /* struct m46_prefix6 */
	M46_RULE_A_EAM,	   /* struct m46_prefix6 */
	M46_RULE_A_MODE,
	/*
	 * Nested and repeated, in RULE_ADD and RULE_DEL: one rule in each. They
	 * are applied in order until one fails, and NLMSGERR_ATTR_OFFS then points
	 * at or into that one.
	 */
	M46_RULE_A_BATCH,
	M46_RULE_A_ADDRESS, /* IPv4 address */
	M46_RULE_A_SOURCE,  /* enum m46_origin */
	M46_RULE_A_PEER,    /* IPv4 or IPv6 address */
	M46_RULE_A_MOV,
	M46_RULE_A_STATE,	/* enum m46_path_state */
	M46_RULE_A_STALE,	/* flag */
	M46_RULE_A_WHY,		/* string */
	M46_RULE_A_OWNER,	/* the module's */
	M46_RULE_A_REPLACE,	/* flag, likewise: generic netlink refuses NLM_F_REPLACE */
	M46_RULE_A_FAMILY,	/* enum m46_family; from here to AS_PATH_LEN, for a path from BGP */
	M46_RULE_A_LOCAL_PREF,	/* u32 */
	M46_RULE_A_AS_PATH_LEN, /* u32 */
	M46_RULE_A_NEXT_HOP,	/* IPv4 or IPv6 address: of a path from an IPv4 peer */
	M46_RULE_A_PATH, /* nested and repeated, in the reply to ADDRESS: each path looked at */
	M46_RULE_A_PATHS_OMITTED, /* u32: those that did not fit */
	M46_RULE_A_ROV,		  /* enum m46_mov: the path's origin, by ROAs */
	M46_RULE_A_MAP,		  /* struct m46_prefix6; it needs EA_LEN and MODE */
	M46_RULE_A_BR,		  /* IPv6 address */
	M46_RULE_A_EA_LEN,	  /* u32, as are the next three */
	M46_RULE_A_PSID_OFFSET,
	M46_RULE_A_PSID_LEN,
	M46_RULE_A_PSID,
	M46_RULE_A_IID,	 /* enum m46_iid */
	M46_RULE_A_MOAS, /* string, in the reply to ADDRESS: the pairs that cover it */
	__M46_RULE_A_COUNT,
};

enum m46_hook {
	M46_HOOK_AUTO,
	M46_HOOK_XDP,
	M46_HOOK_TC,
};

enum m46_interface_attr {
	M46_INTERFACE_A_UNSPEC,
	M46_INTERFACE_A_NAME,	  /* string */
	M46_INTERFACE_A_HOOK,	  /* as configured */
	M46_INTERFACE_A_ATTACHED, /* enum m46_hook; absent while there is none */
	M46_INTERFACE_A_WHY,	  /* string */
	M46_INTERFACE_A_PACKETS,  /* u64: for us to convert, since it was added or the daemon began
				   */
	M46_INTERFACE_A_MISSED,	  /* u64: of those, what its hook has passed on */
	M46_INTERFACE_A_MISSED_PERCENT, /* u32; this and the next are absent while there are none */
	M46_INTERFACE_A_MISSED_REASON,	/* string: the counter of most of them */
	__M46_INTERFACE_A_COUNT,
};

enum m46_status_attr {
	M46_STATUS_A_UNSPEC,
	M46_STATUS_A_READY,	       /* u8, 0 or 1: the whole configuration is in force */
	M46_STATUS_A_WHY,	       /* string: what is not */
	M46_STATUS_A_VERSION,	       /* string */
	M46_STATUS_A_SLOW_PATH,	       /* absent with no data plane */
	M46_STATUS_A_RULES,	       /* u32: in the data plane */
	M46_STATUS_A_RULES_NO_ROOM,    /* u32: best paths that did not fit */
	M46_STATUS_A_PATHS,	       /* u32 */
	M46_STATUS_A_ROUTES_PENDING,   /* u32: kernel routes yet to be written */
	M46_STATUS_A_TABLE_KIB,	       /* u32 */
	M46_STATUS_A_PEERS,	       /* u32 */
	M46_STATUS_A_PEERS_UP,	       /* u32 */
	M46_STATUS_A_CACHES,	       /* u32 */
	M46_STATUS_A_CACHES_UP,	       /* u32 */
	M46_STATUS_A_MOAS,	       /* u32: pairs of IPv4 prefix and mapping prefix */
	M46_STATUS_A_SLOW_PATH_WHY,    /* string: why it is not the module */
	M46_STATUS_A_BINDINGS,	       /* u32 */
	M46_STATUS_A_BINDINGS_VERSION, /* u64; this and the next two are absent until there is one
					*/
	M46_STATUS_A_BINDINGS_CHANGED, /* u64: seconds since 1970 */
	M46_STATUS_A_BINDINGS_EXPIRED, /* u64 */
	M46_STATUS_A_STARTED,	       /* u64: seconds since 1970 */
	M46_STATUS_A_BLOCKS_REJECTED,  /* u32: that validation has left with no usable path */
	M46_STATUS_A_PATHS_DROPPED,    /* u64: that gave way at a limit */
	M46_STATUS_A_VIF_HOOK, /* u8, with a TUN device: the kernel converts its common packets */
	M46_STATUS_A_VIF_HOOK_WHY,	/* string: why not */
	M46_STATUS_A_BGP_NOT_LISTENING, /* u32: the port, while we cannot listen on it */
	__M46_STATUS_A_COUNT,
};

/* Each is a nest of u64 attributes, whose types are enum m46_reason. */
enum m46_stats_attr {
	M46_STATS_A_UNSPEC,
	M46_STATS_A_XDP,
	M46_STATS_A_TC,
	M46_STATS_A_VIF,
	__M46_STATS_A_COUNT,
};

/* A reload gives a reply for each kind of object that it changed, or for each error. */
enum m46_config_attr {
	M46_CONFIG_A_UNSPEC,
	M46_CONFIG_A_OBJECT,	/* string */
	M46_CONFIG_A_ADDED,	/* u32 */
	M46_CONFIG_A_CHANGED,	/* u32 */
	M46_CONFIG_A_REMOVED,	/* u32 */
	M46_CONFIG_A_REORDERED, /* flag */
	M46_CONFIG_A_NAMES,	/* string, repeated: the first few of those counted */
	M46_CONFIG_A_ERROR,	/* string: "FILE:LINE: TEXT" */
	__M46_CONFIG_A_COUNT,
};

enum m46_egress_kind {
	M46_EGRESS_PREFIX = 1,
	M46_EGRESS_SID,
	M46_EGRESS_EAM,
	M46_EGRESS_MAP,
	M46_EGRESS_BR,
	M46_EGRESS_BINDING, /* every B4 together, under ::/128 */
};

/*
 * What has been sent to an egress. The dump of EGRESS_GET takes LIMIT. The module
 * also answers for the one that PREFIX and KIND name.
 */
enum m46_egress_attr {
	M46_EGRESS_A_UNSPEC,
	M46_EGRESS_A_PREFIX,	 /* struct m46_prefix6; a SID's has its flag clear */
	M46_EGRESS_A_KIND,	 /* enum m46_egress_kind */
	M46_EGRESS_A_PACKETS,	 /* u64 */
	M46_EGRESS_A_OCTETS,	 /* u64: of the IPv4 packets */
	M46_EGRESS_A_LIMIT,	 /* u32: list no more than this */
	M46_EGRESS_A_RX_PACKETS, /* u64: what has come back from it */
	M46_EGRESS_A_RX_OCTETS,	 /* u64 */
	__M46_EGRESS_A_COUNT,
};

/*
 * The source guard: the IPv4 sources that no packet from the core may have. The longest prefix
 * decides. Each attribute is a struct m46_prefix4 and may be repeated; they are applied in order
 * until one fails. The guard is emptied when another socket changes it or a rule.
 */
enum m46_guard_attr {
	M46_GUARD_A_UNSPEC,
	M46_GUARD_A_DROP,
	M46_GUARD_A_ACCEPT,
	M46_GUARD_A_REMOVE,
	__M46_GUARD_A_COUNT,
};

#endif /* _UAPI_4MAP6_H */
