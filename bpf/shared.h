/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What 4map6d and the BPF programs share, beyond core/state.h: the daemon's view of the kernel. */
#ifndef M46_BPF_SHARED_H
#define M46_BPF_SHARED_H

#include "core/state.h"
#include "uapi/4map6_reason.h"

/* A link lives in one of the M46_PORT_PROBES slots from its index on. */
#define M46_PORTS 8192U
#define M46_PORT_PROBES 4

enum m46_port_flag {
	M46_PORT_TAKE4 = 1, /* the kernel would forward what arrives here */
	M46_PORT_TAKE6 = 2,
	M46_PORT_RP_FILTER = 4,
	M46_PORT_RP_STRICT = 8,
	M46_PORT_NO_MAC = 16,
	M46_PORT_VIRTUAL = 32, /* senders may leave checksums unfinished */
	M46_PORT_XDP_OUT = 64, /* it takes frames redirected from that hook */
	M46_PORT_TC_OUT = 128,
	M46_PORT_SOFTWARE = 256, /* no card is behind it */
};

struct m46_port {
	__u32 ifindex;
	__u32 flags;
	__u16 mac[3];
	__u16 pad;
};

/* The value of a leaf in the trie of the kernel's routes, those that 4map6d wrote excepted. */
enum m46_native_flag {
	M46_NATIVE_VIF = 1,   /* the operator routes it to the VIF */
	M46_NATIVE_WEAK = 2,  /* a route of ours for the same prefix would win */
	M46_NATIVE_LOCAL = 4, /* the router's own, or a broadcast */
};

/* A next hop that the fast path has used, so that the daemon keeps it resolved. */
#define M46_HOPS 4096U

struct m46_hop {
	__u32 tag; /* a hash of the rest; the daemon zeroes it once seen */
	__u32 ifindex;
	__u32 family;
	__u32 addr[4];
	__u32 pad;
};

struct m46_kernel {
	__u32 vif;
	__u32 routes; /* enum m46_routes */
	__u32 reserved[14];
	struct m46_port ports[M46_PORTS];
	struct m46_hop hops[M46_HOPS];
	__u32 native[M46_ROOT_SLOTS];
};

/* One for each CPU and hook. The room to spare keeps its size as reasons are added. */
#define M46_COUNTERS 127

enum m46_hook_key {
	M46_KEY_XDP,
	M46_KEY_TC,
	M46_KEYS,
};

struct m46_counters {
	__u64 packets[M46_COUNTERS];
	__u64 serial; /* for IPv4 identifications */
};

_Static_assert(__M46_REASON_COUNT <= M46_COUNTERS, "M46_LAYOUT must change");

m46_inline struct m46_port *m46_port_find(struct m46_kernel *kernel, __u32 ifindex)
{
	for (__u32 i = 0; i < M46_PORT_PROBES; i++) {
		struct m46_port *port = &kernel->ports[(ifindex + i) % M46_PORTS];

		if (m46_read(port->ifindex) == ifindex)
			return port;
	}
	return NULL;
}

#endif /* M46_BPF_SHARED_H */
