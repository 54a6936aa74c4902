/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/* Tracing a packet, and following events. Numbers are ABI. */
#ifndef _UAPI_4MAP6_DIAG_H
#define _UAPI_4MAP6_DIAG_H

#include "4map6.h"

/* The module's second multicast group. Joining it takes CAP_NET_ADMIN. */
#define M46_GENL_GROUP_DROPS "drops"

#define M46_SAMPLES_PER_SECOND 10 /* of each reason */
#define M46_SAMPLE_OCTETS 128

enum m46_diag_cmd {
	M46_CMD_TRACE = M46_CMD_DIAG_FIRST,
	/*
	 * A dump that never ends. The request has a flag for each topic, whose type is the
	 * enum m46_topic; with none it means all that the sender may see. Each reply is an
	 * event, and the first is M46_EVENT_START. The connection takes no further request.
	 */
	M46_CMD_MONITOR,
	M46_CMD_SAMPLE, /* the module's notification of a drop */
};

enum m46_sample_attr {
	M46_SAMPLE_A_UNSPEC,
	M46_SAMPLE_A_REASON, /* u32: enum m46_reason */
	M46_SAMPLE_A_HEAD,   /* from the IP header on, M46_SAMPLE_OCTETS at most */
	__M46_SAMPLE_A_COUNT,
};

enum m46_topic {
	M46_TOPIC_UNSPEC,
	M46_TOPIC_RULE,
	M46_TOPIC_PEER,
	M46_TOPIC_CACHE,
	M46_TOPIC_INTERFACE,
	M46_TOPIC_DROP, /* root only; its attributes are enum m46_packet_attr */
	M46_TOPIC_CE,
	M46_TOPIC_BINDING,
	M46_TOPIC_AFTR,
	M46_TOPIC_MPREFIX,
	M46_TOPIC_CONFIG, /* only when asked for: a change, with no attributes, for each reload */
	__M46_TOPIC_COUNT,
};

enum m46_event {
	M46_EVENT_START, /* nothing from here on is missed without an M46_EVENT_LOST */
	M46_EVENT_LOST,
	M46_EVENT_ADD,
	M46_EVENT_CHANGE,
	M46_EVENT_DEL,
	M46_EVENT_SAMPLE,
};

enum m46_event_attr {
	M46_EVENT_A_UNSPEC,
	M46_EVENT_A_EVENT,  /* enum m46_event */
	M46_EVENT_A_TIME,   /* u64: microseconds since 1970 */
	M46_EVENT_A_TOPIC,  /* enum m46_topic */
	M46_EVENT_A_OBJECT, /* nested: attributes of the topic's object, as in its dump */
	M46_EVENT_A_LOST,   /* u64: how many events are missing at this place */
	__M46_EVENT_A_COUNT,
};

/* A packet's headers. From PROTOCOL on they are the inner packet's, if it is encapsulated. */
enum m46_packet_attr {
	M46_PACKET_A_UNSPEC,
	M46_PACKET_A_REASON,	 /* string: of a drop, its counter's name */
	M46_PACKET_A_SRC,	 /* IPv4 or IPv6 address */
	M46_PACKET_A_DST,	 /* likewise */
	M46_PACKET_A_SIZE,	 /* u32: with the IP header */
	M46_PACKET_A_TTL,	 /* u32: or hop limit */
	M46_PACKET_A_TOS,	 /* u32: or traffic class */
	M46_PACKET_A_FLOW_LABEL, /* u32 */
	M46_PACKET_A_INNER_SRC,	 /* IPv4 address */
	M46_PACKET_A_INNER_DST,	 /* IPv4 address */
	M46_PACKET_A_INNER_TTL,	 /* u32 */
	M46_PACKET_A_PROTOCOL,	 /* string: a name, or else the number */
	M46_PACKET_A_DF,	 /* flag */
	M46_PACKET_A_OFFSET,	 /* u32: of a fragment, in octets */
	M46_PACKET_A_SPORT,	 /* u32 */
	M46_PACKET_A_DPORT,	 /* u32 */
	M46_PACKET_A_ICMP_TYPE,	 /* u32 */
	M46_PACKET_A_ICMP_CODE,	 /* u32 */
	M46_PACKET_A_MTU,	 /* u32: that an ICMP error reports */
	M46_PACKET_A_OIF,	 /* string; from here on, in a trace only */
	M46_PACKET_A_NEXT_HOP,	 /* IPv4 or IPv6 address */
	M46_PACKET_A_HEX,	 /* string: the first M46_TRACE_OCTETS */
	__M46_PACKET_A_COUNT,
};

#define M46_TRACE_OCTETS 256
#define M46_TRACE_PACKETS 16

enum m46_trace_path {
	M46_TRACE_NATIVE,
	M46_TRACE_XDP,
	M46_TRACE_TC,
	M46_TRACE_VIF,
};

enum m46_trace_verdict {
	M46_TRACE_FORWARD,
	M46_TRACE_LOCAL, /* delivered to the router itself */
	M46_TRACE_DROP,
};

enum m46_trace_attr {
	M46_TRACE_A_UNSPEC,
	M46_TRACE_A_SRC,	    /* IPv4 or IPv6 address */
	M46_TRACE_A_DST,	    /* of the same family */
	M46_TRACE_A_TCP,	    /* flag */
	M46_TRACE_A_UDP,	    /* flag */
	M46_TRACE_A_ICMP,	    /* flag */
	M46_TRACE_A_SPORT,	    /* u32 */
	M46_TRACE_A_DPORT,	    /* u32 */
	M46_TRACE_A_SIZE,	    /* u32 */
	M46_TRACE_A_TTL,	    /* u32 */
	M46_TRACE_A_TOS,	    /* u32 */
	M46_TRACE_A_DF,		    /* flag */
	M46_TRACE_A_NO_CHECKSUM,    /* flag */
	M46_TRACE_A_ENCAP,	    /* flag */
	M46_TRACE_A_INNER_SRC,	    /* IPv4 address */
	M46_TRACE_A_INNER_DST,	    /* IPv4 address */
	M46_TRACE_A_IIF,	    /* string; it and the rest are in the reply */
	M46_TRACE_A_IN,		    /* nested: enum m46_packet_attr */
	M46_TRACE_A_RULE,	    /* nested: enum m46_rule_attr, for the IPv4 destination */
	M46_TRACE_A_UNUSED_RULE,    /* likewise: a longer one that is not in force */
	M46_TRACE_A_SOURCE_RULE,    /* likewise, for the IPv4 source of an IPv6 packet */
	M46_TRACE_A_PATH,	    /* enum m46_trace_path */
	M46_TRACE_A_PASSED,	    /* string: the counter under which the fast path passes it up */
	M46_TRACE_A_WHY,	    /* string: of the path */
	M46_TRACE_A_VERDICT,	    /* enum m46_trace_verdict */
	M46_TRACE_A_REASON,	    /* string: a counter's name, or one that begins "kernel-" */
	M46_TRACE_A_EXPLANATION,    /* string: of the reason */
	M46_TRACE_A_OUT,	    /* nested and repeated: enum m46_packet_attr */
	M46_TRACE_A_OUT_OMITTED,    /* u32: packets beyond M46_TRACE_PACKETS */
	M46_TRACE_A_ID,		    /* u32, in a request: the echo's identifier */
	M46_TRACE_A_NAT,	    /* string: what a CE's or an AFTR's NAT does to it */
	M46_TRACE_A_BINDING,	    /* nested, in place of RULE: enum m46_binding_attr */
	M46_TRACE_A_SOURCE_BINDING, /* likewise, in place of SOURCE_RULE */
	__M46_TRACE_A_COUNT,
};

#endif /* _UAPI_4MAP6_DIAG_H */
