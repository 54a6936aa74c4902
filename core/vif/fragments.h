/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Only a datagram's first fragment has the port that tells the sharers of an address
 * apart. This is the cache of RFC 7597 section 8.3.2: it remembers that port, and holds
 * the fragments that come before it. A datagram is forgotten once all of it has passed.
 * The host sets @resize and a secret @seed in zeroed memory, and serialises calls.
 */
#ifndef M46_CORE_VIF_FRAGMENTS_H
#define M46_CORE_VIF_FRAGMENTS_H

#include "core/vif/vif.h"

/*
 * Datagrams whose port is known and those that wait for it are limited apart, so a flood
 * of one kind leaves the other alone. At a limit the oldest gives way; at a source's
 * share of a limit, that source's oldest.
 */
#define M46_FRAGMENTS_DATAGRAMS 4096U
#define M46_FRAGMENTS_OCTETS (4U << 20) /* with each one's struct m46_held */
#define M46_FRAGMENTS_SHARES 16U
#define M46_FRAGMENTS_MS 2000

#define M46_FRAGMENTS_ACCOUNTS 1024U /* that sources are hashed into */
#define M46_FRAGMENTS_SPANS 4

struct m46_datagram_key {
	__be32 tunnel[4]; /* the IPv6 source, where that is what the port must vouch for */
	__be32 saddr, daddr;
	__be16 id;
	__u16 proto;
};

/* A fragment, and where it lies in its datagram. */
struct m46_fragment {
	struct m46_datagram_key key;
	__u16 at, end;
	bool last;
};

struct m46_held {
	struct m46_held *next;
	__u32 len;
	__u16 port; /* once it is released */
	bool hairpin;
	__u32 headroom[M46_HEADROOM / 4];
	__u8 data[];
};

enum m46_fragment_scope {
	M46_OF_ALL,
	M46_OF_SOURCE,
	M46_FRAGMENT_SCOPES
};

/* Datagrams are named by their index, and 0 is none. */
struct m46_datagram {
	struct m46_datagram_key key;
	__u16 chain; /* in a bucket, or among the free */
	__u16 account;
	struct {
		__u16 older, newer;
	} links[M46_FRAGMENT_SCOPES];
	struct {
		__u16 at, end;
	} seen[M46_FRAGMENTS_SPANS]; /* disjoint; @end is 0 in a spare one */
	__u16 end;		     /* 0 until the last fragment has come */
	__u16 port;
	bool known;
	__u32 octets;
	__u64 since_ms;
	struct m46_held *held; /* the newest first */
};

struct m46_datagram_queue {
	__u16 oldest, newest;
	__u32 datagrams, octets;
};

struct m46_fragments {
	void *(*resize)(void *old, size_t old_size, size_t size); /* as in struct m46_pmap */
	__u64 seed;
	__u16 used, free;
	struct m46_datagram_queue queues[2]; /* by @known */
	struct m46_datagram_queue accounts[2][M46_FRAGMENTS_ACCOUNTS];
	__u16 buckets[2 * M46_FRAGMENTS_DATAGRAMS];
	struct m46_datagram datagrams[1 + 2 * M46_FRAGMENTS_DATAGRAMS];
};

/* In each of these, held fragments that are given up are counted in @packets. */

/*
 * Notes a first fragment's @port, unless its datagram has another already. @released gets
 * what waited for it, in order of arrival; the caller frees each by m46_held_free().
 */
enum m46_reason m46_fragments_first(struct m46_fragments *all, const struct m46_fragment *frag,
				    __u16 port, __u64 now_ms, struct m46_held **released,
				    __u64 *packets);

/* Gives a later fragment's port. False if the first has not come. */
bool m46_fragments_follow(struct m46_fragments *all, const struct m46_fragment *frag, __u64 now_ms,
			  __u16 *port, __u64 *packets);

/* Keeps a copy of the flat @pkt, which could not follow. M46_FRAGMENT_HELD, or why not. */
enum m46_reason m46_fragments_hold(struct m46_fragments *all, const struct m46_fragment *frag,
				   const struct m46_pkt *pkt, bool hairpin, __u64 now_ms,
				   __u64 *packets);

void m46_fragments_expire(struct m46_fragments *all, __u64 now_ms, __u64 *packets);

/* Forgets everything, and counts nothing. */
void m46_fragments_clear(struct m46_fragments *all);

/* Gives the next of the list. This alone needs no serialising. */
struct m46_held *m46_held_free(const struct m46_fragments *all, struct m46_held *held);

#endif /* M46_CORE_VIF_FRAGMENTS_H */
