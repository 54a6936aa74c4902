// SPDX-License-Identifier: GPL-2.0-or-later
/* Reassembly within fixed bounds. The headers in front of the Fragment header are not kept. */
#include "core/vif/internal.h"
#include "core/vif/reassembly.h"

#define SOURCE_OCTETS 7 /* a CE may send from all of its /56 */

static bool is_from(const struct m46_partial *partial, const struct m46_ip6 *ip)
{
	return partial->fragments && !memcmp(partial->ip.saddr, ip->saddr, SOURCE_OCTETS);
}

/* Tells the slots of @ip's source that one has come or gone, and counts them. */
static __u32 tell_siblings(struct m46_reassembly *all, const struct m46_ip6 *ip, int change)
{
	__u32 count = 0, i;

	for (i = 0; i < M46_REASSEMBLY_SLOTS; i++) {
		if (is_from(&all->partials[i], ip)) {
			all->partials[i].siblings += change;
			count++;
		}
	}
	return count;
}

static void release(struct m46_reassembly *all, struct m46_partial *partial)
{
	__u32 i;

	for (i = 0; i < ARRAY_SIZE(partial->pages); i++) {
		if (partial->pages[i])
			all->resize(partial->pages[i], M46_REASSEMBLY_PAGE, 0);
		partial->pages[i] = NULL;
	}
	partial->fragments = 0;
	if (partial->siblings)
		tell_siblings(all, &partial->ip, -1);
	partial->siblings = 0;
}

static void abandon(struct m46_reassembly *all, struct m46_partial *partial, __u64 *packets)
{
	packets[M46_DROP_REASSEMBLY] += partial->fragments;
	release(all, partial);
}

void m46_reassembly_clear(struct m46_reassembly *all)
{
	__u32 i;

	for (i = 0; i < M46_REASSEMBLY_SLOTS; i++)
		release(all, &all->partials[i]);
}

void m46_reassembly_expire(struct m46_reassembly *all, __u64 now_ms, __u64 *packets)
{
	__u32 i;

	for (i = 0; i < M46_REASSEMBLY_SLOTS; i++)
		if (all->partials[i].fragments &&
		    now_ms - all->partials[i].started_ms >= M46_REASSEMBLY_MS)
			abandon(all, &all->partials[i], packets);
}

/* Should @a give way to the packet @ip sooner than @b? That packet counts for its source. */
static bool yields_first(const struct m46_partial *a, const struct m46_partial *b,
			 const struct m46_ip6 *ip)
{
	__u32 load_a = a->siblings + is_from(a, ip), load_b = b->siblings + is_from(b, ip);

	return load_a == load_b ? a->number < b->number : load_a > load_b;
}

static struct m46_partial *find_slot(struct m46_reassembly *all, const struct m46_ip6 *ip,
				     __be32 id, __u64 now_ms, __u64 *packets)
{
	struct m46_partial *spare = all->partials, *partial;

	for (partial = all->partials; partial < all->partials + M46_REASSEMBLY_SLOTS; partial++) {
		if (partial->fragments && partial->id == id &&
		    !memcmp(partial->ip.saddr, ip->saddr, sizeof(ip->saddr)) &&
		    !memcmp(partial->ip.daddr, ip->daddr, sizeof(ip->daddr)))
			return partial;
		if (spare->fragments && (!partial->fragments || yields_first(partial, spare, ip)))
			spare = partial;
	}
	abandon(all, spare, packets);
	memset(spare, 0, sizeof(*spare));
	spare->ip = *ip;
	spare->id = id;
	spare->siblings = tell_siblings(all, ip, 1);
	spare->number = all->begun++;
	spare->started_ms = now_ms;
	return spare;
}

/* Marks the range, and returns how many of its 8-octet units were marked before. */
static __u32 mark(__u8 *have, __u32 at, __u32 end)
{
	__u32 before = 0, unit;

	for (unit = at / 8; unit < (end + 7) / 8; unit++) {
		before += have[unit / 8] >> unit % 8 & 1;
		have[unit / 8] |= 1 << unit % 8;
	}
	return before;
}

/* Stores the octets or, for a @duplicate, compares them. False on a difference, or with no memory.
 */
static bool place(struct m46_reassembly *all, struct m46_partial *partial, __u32 at,
		  const __u8 *data, __u32 len, bool duplicate)
{
	while (len) {
		__u8 **page = &partial->pages[at / M46_REASSEMBLY_PAGE];
		__u32 offset = at % M46_REASSEMBLY_PAGE,
		      step = m46_min(len, M46_REASSEMBLY_PAGE - offset);

		if (!*page)
			*page = all->resize(NULL, 0, M46_REASSEMBLY_PAGE);
		if (!*page || (duplicate && memcmp(*page + offset, data, step) != 0))
			return false;
		memcpy(*page + offset, data, step);
		at += step;
		data += step;
		len -= step;
	}
	return true;
}

static bool contradicts(const struct m46_partial *partial, __u32 end, bool last)
{
	if (partial->last_seen)
		return end > partial->end || (last && end != partial->end);
	return last && end < partial->end;
}

/* A mark on any fragment marks the whole, which must be able to carry it: RFC 3168 section 5.3. */
static __u32 complete(struct m46_reassembly *all, struct m46_partial *partial, __u8 *out,
		      __u64 *packets)
{
	__u32 at;

	if (partial->congested && partial->not_ect) {
		abandon(all, partial, packets);
		return 0;
	}
	if (partial->congested)
		partial->ip.flow |= m46_htonl(M46_ECN_CE << 20);
	partial->ip.payload_len = m46_htons(partial->end);
	memcpy(out, &partial->ip, sizeof(partial->ip));
	for (at = 0; at < partial->end; at += M46_REASSEMBLY_PAGE)
		memcpy(out + sizeof(partial->ip) + at, partial->pages[at / M46_REASSEMBLY_PAGE],
		       m46_min(partial->end - at, M46_REASSEMBLY_PAGE));
	release(all, partial);
	packets[M46_REASSEMBLED]++;
	return sizeof(partial->ip) + partial->end;
}

__u32 m46_reassembly_add(struct m46_reassembly *all, const struct m46_pkt *pkt, __u64 now_ms,
			 __u8 *out, __u64 *packets)
{
	const struct m46_ip6 *ip = (const void *)pkt->data;
	struct m46_partial *partial;
	__u32 at, end, before;
	struct m46_headers h;
	bool last;

	m46_parse6(pkt->data, pkt->len, &h);
	at = m46_ntohs(h.frag->frag) & M46_FRAG_OFFSET;
	end = at + h.l4_len;
	last = !(h.frag->frag & m46_htons(M46_FRAG_MORE));
	if (end > M46_IP_MAX || !h.l4_len || (!last && end % 8)) {
		packets[M46_DROP_MALFORMED]++;
		return 0;
	}
	m46_reassembly_expire(all, now_ms, packets);
	partial = find_slot(all, ip, h.frag->id, now_ms, packets);
	partial->fragments++;
	before = mark(partial->have, at, end);
	/* A mere duplicate does no harm. Any other overlap ends the packet: RFC 5722. */
	if (contradicts(partial, end, last) || (before && before != (h.l4_len + 7) / 8) ||
	    !place(all, partial, at, h.l4, h.l4_len, before)) {
		abandon(all, partial, packets);
		return 0;
	}
	if (!at) {
		partial->ip = *ip;
		partial->ip.next = h.proto;
	}
	partial->received += before ? 0 : h.l4_len;
	partial->end = m46_max(partial->end, end);
	partial->last_seen |= last;
	partial->congested |= (m46_ip6_class(ip) & M46_ECN_MASK) == M46_ECN_CE;
	partial->not_ect |= !(m46_ip6_class(ip) & M46_ECN_MASK);
	if (!partial->last_seen || partial->received != partial->end)
		return 0;
	return complete(all, partial, out, packets);
}
