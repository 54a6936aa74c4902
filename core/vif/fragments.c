// SPDX-License-Identifier: GPL-2.0-or-later
/* The fragment cache: a hash table whose entries also stand in two queues, by age. */
#include "core/table/lookup.h"
#include "core/vif/fragments.h"

static __u64 pair(__be32 high, __be32 low)
{
	return (__u64)m46_ntohl(high) << 32 | m46_ntohl(low);
}

/* A tunnel's sender can pick its inner source and its low bits, so neither counts. */
static __u16 account_of(const struct m46_fragments *all, const struct m46_datagram_key *key)
{
	__u64 source = pair(key->tunnel[0], key->tunnel[1]) >> 8;

	return m46_hash(all->seed + (source ? source : m46_ntohl(key->saddr)), all->seed) %
	       M46_FRAGMENTS_ACCOUNTS;
}

static __u16 *bucket_of(struct m46_fragments *all, const struct m46_datagram_key *key)
{
	__u64 hash = m46_hash64(all->seed + pair(key->tunnel[0], key->tunnel[1]),
				pair(key->tunnel[2], key->tunnel[3]));

	hash = m46_hash64(hash + pair(key->saddr, key->daddr),
			  all->seed + ((__u32)m46_ntohs(key->id) << 8 | key->proto));
	return &all->buckets[(hash >> 32) % ARRAY_SIZE(all->buckets)];
}

/* The link that leads to the key's datagram, or else the one that ends its chain. */
static __u16 *link_to(struct m46_fragments *all, const struct m46_datagram_key *key)
{
	__u16 *link = bucket_of(all, key);

	while (*link && memcmp(&all->datagrams[*link].key, key, sizeof(*key)) != 0)
		link = &all->datagrams[*link].chain;
	return link;
}

/* If there is none it gives the blank at index 0, which is not known and holds nothing. */
static struct m46_datagram *find(struct m46_fragments *all, const struct m46_datagram_key *key)
{
	return &all->datagrams[*link_to(all, key)];
}

static struct m46_datagram_queue *queue_of(struct m46_fragments *all, const struct m46_datagram *d,
					   enum m46_fragment_scope scope)
{
	return scope == M46_OF_ALL ? &all->queues[d->known] : &all->accounts[d->known][d->account];
}

static void enqueue(struct m46_fragments *all, struct m46_datagram *d,
		    enum m46_fragment_scope scope)
{
	struct m46_datagram_queue *queue = queue_of(all, d, scope);
	__u16 index = d - all->datagrams, older = queue->newest;

	d->links[scope].older = older;
	d->links[scope].newer = 0;
	*(older ? &all->datagrams[older].links[scope].newer : &queue->oldest) = index;
	queue->newest = index;
	queue->datagrams++;
}

static void dequeue(struct m46_fragments *all, struct m46_datagram *d,
		    enum m46_fragment_scope scope)
{
	struct m46_datagram_queue *queue = queue_of(all, d, scope);
	__u16 older = d->links[scope].older, newer = d->links[scope].newer;

	*(older ? &all->datagrams[older].links[scope].newer : &queue->oldest) = newer;
	*(newer ? &all->datagrams[newer].links[scope].older : &queue->newest) = older;
	queue->datagrams--;
	queue->octets -= d->octets;
}

struct m46_held *m46_held_free(const struct m46_fragments *all, struct m46_held *held)
{
	struct m46_held *next = held->next;

	all->resize(held, sizeof(*held) + held->len, 0);
	return next;
}

/* Returns the number of fragments that were still held. */
static __u32 forget(struct m46_fragments *all, struct m46_datagram *d)
{
	__u32 lost;

	for (lost = 0; d->held; lost++)
		d->held = m46_held_free(all, d->held);
	dequeue(all, d, M46_OF_ALL);
	dequeue(all, d, M46_OF_SOURCE);
	*link_to(all, &d->key) = d->chain;
	d->chain = all->free;
	all->free = d - all->datagrams;
	return lost;
}

void m46_fragments_clear(struct m46_fragments *all)
{
	struct m46_datagram_queue *queue;

	for (queue = all->queues; queue < all->queues + ARRAY_SIZE(all->queues); queue++)
		while (queue->oldest)
			forget(all, &all->datagrams[queue->oldest]);
}

void m46_fragments_expire(struct m46_fragments *all, __u64 now_ms, __u64 *packets)
{
	struct m46_datagram_queue *queue;

	for (queue = all->queues; queue < all->queues + ARRAY_SIZE(all->queues); queue++)
		while (queue->oldest &&
		       now_ms - all->datagrams[queue->oldest].since_ms >= M46_FRAGMENTS_MS)
			packets[M46_DROP_FRAGMENT] += forget(all, &all->datagrams[queue->oldest]);
}

/* Evicts until @datagrams and @octets more would fit in one of @shares of the limits. */
static void shrink(struct m46_fragments *all, struct m46_datagram_queue *queue, __u32 shares,
		   __u32 datagrams, __u32 octets, __u64 *packets)
{
	while (queue->datagrams + datagrams > M46_FRAGMENTS_DATAGRAMS / shares ||
	       queue->octets + octets > M46_FRAGMENTS_OCTETS / shares)
		packets[M46_DROP_FRAGMENT_LIMIT] += forget(all, &all->datagrams[queue->oldest]);
}

static void make_room(struct m46_fragments *all, const struct m46_datagram_key *key, bool known,
		      __u32 datagrams, __u32 octets, __u64 *packets)
{
	shrink(all, &all->accounts[known][account_of(all, key)], M46_FRAGMENTS_SHARES, datagrams,
	       octets, packets);
	shrink(all, &all->queues[known], 1, datagrams, octets, packets);
}

static struct m46_datagram *create(struct m46_fragments *all, const struct m46_datagram_key *key,
				   bool known, __u64 now_ms, __u64 *packets)
{
	struct m46_datagram *d;

	make_room(all, key, known, 1, 0, packets);
	d = &all->datagrams[all->free ? all->free : ++all->used];
	all->free = d->chain;
	*d = (struct m46_datagram){
		.key = *key, .account = account_of(all, key), .known = known, .since_ms = now_ms
	};
	*link_to(all, key) = d - all->datagrams;
	enqueue(all, d, M46_OF_ALL);
	enqueue(all, d, M46_OF_SOURCE);
	return d;
}

/*
 * Returns whether all of the datagram has now been seen. Duplicates and overlaps add nothing.
 * With more gaps than spans a fragment goes unrecorded, and the datagram ends by its age.
 */
static bool record(struct m46_datagram *d, const struct m46_fragment *frag)
{
	__u32 at = frag->at, end = frag->end, spare = M46_FRAGMENTS_SPANS, i;

	if (frag->last)
		d->end = m46_max(d->end, end);
	for (i = 0; i < M46_FRAGMENTS_SPANS; i++) {
		if (d->seen[i].end && d->seen[i].at <= end && at <= d->seen[i].end) {
			at = m46_min(at, d->seen[i].at);
			end = m46_max(end, d->seen[i].end);
			d->seen[i].end = 0;
		}
		if (!d->seen[i].end)
			spare = i;
	}
	if (spare < M46_FRAGMENTS_SPANS) {
		d->seen[spare].at = at;
		d->seen[spare].end = end;
	}
	return d->end && !at && end >= d->end;
}

/* Turns a datagram that waits, or the blank, into one whose port is known. */
static struct m46_datagram *promote(struct m46_fragments *all, struct m46_datagram *waiting,
				    const struct m46_datagram_key *key, __u64 now_ms,
				    struct m46_held **released, __u64 *packets)
{
	struct m46_datagram before = *waiting, *d;

	if (before.held) {
		waiting->held = NULL;
		forget(all, waiting);
	}
	while (before.held) {
		struct m46_held *held = before.held;

		before.held = held->next;
		held->next = *released;
		*released = held;
	}
	d = create(all, key, true, now_ms, packets);
	memcpy(d->seen, before.seen, sizeof(d->seen));
	d->end = before.end;
	return d;
}

enum m46_reason m46_fragments_first(struct m46_fragments *all, const struct m46_fragment *frag,
				    __u16 port, __u64 now_ms, struct m46_held **released,
				    __u64 *packets)
{
	struct m46_datagram *d;

	*released = NULL;
	m46_fragments_expire(all, now_ms, packets);
	d = find(all, &frag->key);
	if (!d->known) {
		d = promote(all, d, &frag->key, now_ms, released, packets);
		d->port = port;
	}
	if (d->port != port)
		return M46_DROP_FRAGMENT_CONFLICT; /* RFC 3128 */
	if (record(d, frag))
		forget(all, d);
	return M46_OK;
}

bool m46_fragments_follow(struct m46_fragments *all, const struct m46_fragment *frag, __u64 now_ms,
			  __u16 *port, __u64 *packets)
{
	struct m46_datagram *d;

	m46_fragments_expire(all, now_ms, packets);
	d = find(all, &frag->key);
	if (!d->known)
		return false;
	*port = d->port;
	if (record(d, frag))
		forget(all, d);
	return true;
}

enum m46_reason m46_fragments_hold(struct m46_fragments *all, const struct m46_fragment *frag,
				   const struct m46_pkt *pkt, bool hairpin, __u64 now_ms,
				   __u64 *packets)
{
	__u32 size = sizeof(struct m46_held) + pkt->len;
	struct m46_datagram *d;
	struct m46_held *held;

	make_room(all, &frag->key, false, 0, size, packets);
	held = all->resize(NULL, 0, size);
	if (!held)
		return M46_DROP_NO_BUFFER;
	d = find(all, &frag->key);
	if (!d->held)
		d = create(all, &frag->key, false, now_ms, packets);
	held->next = d->held;
	held->len = pkt->len;
	held->hairpin = hairpin;
	memcpy(held->data, pkt->data, pkt->len);
	d->held = held;
	d->octets += size;
	queue_of(all, d, M46_OF_ALL)->octets += size;
	queue_of(all, d, M46_OF_SOURCE)->octets += size;
	record(d, frag);
	return M46_FRAGMENT_HELD;
}
