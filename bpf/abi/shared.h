/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What 4map6d and the BPF programs share beyond the table: the daemon's view of the kernel. */
#ifndef M46_BPF_ABI_SHARED_H
#define M46_BPF_ABI_SHARED_H

#include "core/table/lookup.h"
#include "core/table/tally.h"
#include "uapi/4map6_reason.h"

/* A device lives in one of the M46_DEV_PROBES slots from its index on. */
#define M46_DEVS 8192U
#define M46_DEV_PROBES 4

enum m46_dev_flag {
	M46_DEV_TAKE4 = 1 << 0, /* the kernel would forward what arrives here */
	M46_DEV_TAKE6 = 1 << 1,
	M46_DEV_RP_FILTER = 1 << 2,
	M46_DEV_RP_STRICT = 1 << 3,
	M46_DEV_NO_MAC = 1 << 4,
	M46_DEV_VIRTUAL = 1 << 5,   /* senders may leave checksums unfinished */
	M46_DEV_XDP_IN = 1 << 6,    /* XDP may take what arrives for it */
	M46_DEV_XDP_OUT = 1 << 7,   /* its port takes frames redirected from XDP */
	M46_DEV_XDP_JUMBO = 1 << 8, /* even those of several buffers */
	M46_DEV_TC_OUT = 1 << 9,
	M46_DEV_NEEDS_DST = 1 << 10, /* the kernel must give each packet its route and MAC header */
	M46_DEV_MISLED = 1 << 11,    /* by a buffer that is wrongly marked as encapsulated */
	M46_DEV_XDP_RUNS = 1 << 12,  /* our program gets its frames, if only for its VLANs */
};

#define M46_TAGS_MAX 2

struct m46_dev {
	__u32 ifindex;
	__u32 flags;
	__u16 mac[3];
	__u16 counts;	/* its place in a struct m46_link_row */
	__u32 receiver; /* the link that its frames arrive for: itself, or its bond */
	__u32 parent;	/* this and the next are a VLAN's, and otherwise 0 */
	__be32 tag;	/* the TPID and the VLAN's id */
	__u16 tags;	/* how many its frames have */
	__u16 traits;	/* the daemon's own */
};

/* A VLAN's place in devs[] is in one of the M46_VLAN_PROBES slots from m46_vlan_slot() on. */
#define M46_VLANS 32768U
#define M46_VLAN_PROBES 8

m46_inline __u32 m46_vlan_slot(__u32 parent, __be32 tag)
{
	return (parent * 0x9e3779b1 + (__force __u32)tag) * 0x85ebca6b >> 17;
}

/* Of the packets for us on a link, those that its hook has taken, and passed on by reason. */
#define M46_INTERFACES_MAX 4096U

struct m46_link_counts {
	__u64 taken;
	__u64 passed[M46_PASS_OFFLOAD - M46_PASS_UNCOMMON + 1];
};

/* One for each CPU. */
struct m46_link_row {
	struct m46_link_counts links[M46_INTERFACES_MAX];
};

/* The value of a leaf in the trie of the kernel's routes, those that 4map6d wrote excepted. */
enum m46_native_flag {
	M46_NATIVE_VIF = 1,   /* the operator routes it to the VIF */
	M46_NATIVE_WEAK = 2,  /* a route of ours for the same prefix would win */
	M46_NATIVE_LOCAL = 4, /* the router's own, or a broadcast */
};

/* Above the flags: the route's via. */
#define M46_NATIVE_VIA_SHIFT 3

/*
 * A via is a number for where a route leads. Below M46_VIAS it is an index in vias[], and above
 * that, for ECMP, one in spreads[]. With 0, nothing is known.
 */
#define M46_VIAS 4096U
#define M46_SPREADS 1024U

struct m46_via {
	__u32 ifindex; /* 0 if only @mtu is known */
	__u32 tag;     /* m46_hop_tag() of the gateway; 0 if the route is to the link itself */
	__u32 mtu;     /* the route's own, or 0 */
	__u32 pad;
};

/* A flow's hash picks a slot. Each next hop has its via in as many as its weight calls for. */
#define M46_SPREAD_SLOTS 256U
/* Each has at least this share, or its MAC address would take too long to find: see nexthop.h. */
#define M46_SPREAD_LEAST_SHARE 32

struct m46_spread {
	__u16 vias[M46_SPREAD_SLOTS];
};

/* Why no via may be trusted just now. */
enum m46_no_sharing {
	M46_NO_SHARING_SCAN = 1,   /* IPv4 routes may have gone unannounced */
	M46_NO_SHARING_POLICY = 2, /* there are routing rules beyond the default ones */
};

/*
 * The next-hop cache: the results of the kernel's FIB lookups, kept by each CPU. Each via has an
 * entry to itself, and the rest are found by a hash.
 */
#define M46_NEXTHOP_HASHED 4096U
#define M46_NEXTHOP_ENTRIES (M46_VIAS + M46_NEXTHOP_HASHED)

struct m46_nexthop_entry {
	__u64 tag;
	__u32 ethernet[3 + M46_TAGS_MAX]; /* the addresses, and the VLAN tags */
	__u32 filled_at;
	__u32 ifindex;
	__u32 port;  /* where XDP sends: the link under any VLANs */
	__u16 flags; /* the device's */
	__u16 tags;
	__u16 max_len; /* the largest packet known to fit; 0 if the kernel does not use this via */
	__u16 xdp_len; /* the same, or 0 if XDP cannot send there */
};

/* A next hop that the fast path has used, so that the daemon keeps it resolved. */
#define M46_HOPS 4096U

struct m46_hop {
	__u32 tag; /* a hash of the rest; the daemon zeroes it once seen */
	__u32 ifindex;
	__u32 family;
	__u32 addr[4];
	__u32 unresolved;
};

#define M46_SAMPLE_SLOTS 64U

struct m46_kernel {
	__u32 vif;
	__u32 routes;			/* enum m46_routes */
	__u32 no_sharing;		/* enum m46_no_sharing */
	__u32 cache_ticks;		/* how long a cache entry lasts */
	__s8 samples[M46_SAMPLE_SLOTS]; /* by reason: how many drops to leave to the VIF */
	__u32 misled;			/* some link has had M46_DEV_MISLED */
	__u32 segmenter;		/* the link that segments for those, or 0: see shuttle.h */
	__be32 aftr_address[4];		/* only the full path knows what to do with its packets */
	__u32 reserved[6];
	struct m46_via vias[M46_VIAS];
	struct m46_dev devs[M46_DEVS];
	__u16 vlans[M46_VLANS];
	struct m46_hop hops[M46_HOPS];
	__u32 native[M46_ROOT_SLOTS];
	__u32 native_top[256];	      /* the leaf of each /8 that has just one; else M46_CHUNK */
	__u32 maybe_own[65536 / 32];  /* by an address's last 16 bits: it may be M46_NATIVE_LOCAL */
	__u32 packed[M46_ROOT_SLOTS]; /* see packed.h */
	__u16 egress_vias[M46_MAPPINGS];
	__u16 b4_vias[M46_NEXTHOP_GROUPS];
	struct m46_spread spreads[M46_SPREADS];
};

struct m46_shared {
	struct m46_state state;
	struct m46_kernel kernel;
};

/* One for each CPU and hook. The room to spare keeps its size as reasons are added. */
#define M46_COUNTERS 128U
#define M46_REDIRECT_SLOTS 32U

enum m46_hook_key {
	M46_KEY_XDP,
	M46_KEY_TC,
	M46_KEY_VIF,
	M46_KEYS,
};

struct m46_counters {
	__u64 packets[M46_COUNTERS];
	__u32 serial; /* for IPv4 identifications */
	__u32 checked_at;
	__u32 daemon_alive;
	__u32 dry_run; /* this copy of the program only serves "trace" */
	union {
		/* Under M46_KEY_XDP, by port: the conversion that was last sent there. */
		__u8 redirected[M46_REDIRECT_SLOTS];
		struct m46_hop dry_run_hop; /* under M46_KEY_VIF */
	};
	__u32 row; /* this CPU's, in the maps that have one for each */
	__u32 reserved[3];
};

_Static_assert(__M46_REASON_COUNT <= M46_COUNTERS, "M46_LAYOUT must change");

/* Never 0 or 1. An IPv4 address is followed by zeros. */
m46_inline __u32 m46_hop_tag(__u32 ifindex, const __u32 *addr)
{
	return m46_hash(((__u64)addr[0] << 32 | addr[1]) + ifindex,
			(__u64)addr[2] << 32 | addr[3]) |
	       M46_HOPS;
}

m46_inline struct m46_dev *m46_dev_find(struct m46_kernel *kernel, __u32 ifindex)
{
	for (__u32 i = 0; i < M46_DEV_PROBES; i++) {
		struct m46_dev *dev = &kernel->devs[(ifindex + i) % M46_DEVS];

		if (m46_likely(m46_read(dev->ifindex) == ifindex))
			return dev;
	}
	return NULL;
}

#endif /* M46_BPF_ABI_SHARED_H */
