// SPDX-License-Identifier: GPL-2.0-or-later
/* The table of an AFTR's subscribers. */
#include "core/table/lookup.h"
#include "core/vif/subscriber.h"

#define CHAIN_MAX 64 /* far more than a keyed hash gives; it ends a walk that a writer misled */

static bool share(struct m46_u128 a, struct m46_u128 b, __u32 len)
{
	return !len || m46_u128_equal(m46_u128_trim(a, len), m46_u128_trim(b, len));
}

/* During a move this may be half of each address, and so still in the subscriber's prefix. */
static struct m46_u128 b4_of(const struct m46_subscriber *one)
{
	return (struct m46_u128){ m46_read(one->b4.hi), m46_read(one->b4.lo) };
}

static __u32 *bucket_of(struct m46_aftr *aftr, struct m46_u128 b4)
{
	struct m46_u128 prefix = m46_u128_trim(b4, aftr->config.mask);

	return &aftr->buckets[m46_hash(prefix.hi + aftr->seed, prefix.lo) % M46_SUBSCRIBER_SLOTS];
}

/* Without the lock it may miss one. */
static __u32 find(struct m46_aftr *aftr, struct m46_u128 b4, __u32 steps)
{
	__u32 number = m46_read(*bucket_of(aftr, b4));

	for (; number && steps--; number = m46_read(aftr->slots[number].next))
		if (share(b4_of(&aftr->slots[number]), b4, aftr->config.mask))
			return number;
	return 0;
}

static void enter(struct m46_aftr *aftr, __u32 number)
{
	__u32 *bucket = bucket_of(aftr, aftr->slots[number].b4);

	m46_publish(aftr->slots[number].next, *bucket);
	m46_publish(*bucket, number);
	aftr->live++;
}

static void retire(struct m46_aftr *aftr, __u32 number)
{
	__u32 *link = bucket_of(aftr, aftr->slots[number].b4);

	while (*link != number)
		link = &aftr->slots[*link].next;
	m46_publish(*link, aftr->slots[number].next);
	m46_publish(aftr->slots[number].state, M46_SUBSCRIBER_IS_RETIRED);
	aftr->live--;
}

void m46_subscribers_index(struct m46_aftr *aftr)
{
	__u32 number;

	memset(aftr->buckets, 0, sizeof(aftr->buckets));
	aftr->live = 0;
	aftr->taken = 0;
	for (number = 1; number < M46_SUBSCRIBER_SLOTS; number++) {
		if (aftr->slots[number].state == M46_SUBSCRIBER_IS_LIVE)
			enter(aftr, number);
		aftr->taken += aftr->slots[number].state && number <= aftr->config.max_subscribers;
	}
}

bool m46_b4_is_allowed(const struct m46_aftr *aftr, struct m46_u128 b4)
{
	const struct m46_aftr_config *config = &aftr->config;
	__u32 i;

	for (i = 0; i < config->allowed_count; i++)
		if (share(m46_u128_load(config->allowed[i].addr), b4, config->allowed[i].len))
			return true;
	return !config->allowed_count;
}

static enum m46_reason make(struct m46_aftr *aftr, struct m46_u128 b4, __u32 now_s, __u32 *number)
{
	struct m46_subscriber *one;

	if (aftr->taken >= aftr->config.max_subscribers)
		return M46_DROP_SUBSCRIBER_LIMIT;
	do {
		aftr->latest = aftr->latest % aftr->config.max_subscribers + 1;
		one = &aftr->slots[aftr->latest];
	} while (one->state);
	*one = (struct m46_subscriber){ .b4 = b4, .seen_s = now_s };
	m46_publish(one->state, M46_SUBSCRIBER_IS_LIVE);
	*number = aftr->latest;
	aftr->taken++;
	enter(aftr, *number);
	return M46_OK;
}

/* RFC 7785 section 4, items 1 and 3. */
static enum m46_reason move(const struct m46_aftr *aftr, struct m46_subscriber *one,
			    struct m46_u128 b4, __u32 now_s)
{
	if (m46_u128_equal(one->b4, b4))
		return M46_OK;
	if (one->moves && now_s - one->moved_s < aftr->config.move_interval_s) {
		one->moves_refused++;
		return M46_DROP_MOVE_REFUSED;
	}
	one->b4 = b4;
	one->moved_s = now_s;
	one->moves++;
	return M46_OK;
}

bool m46_subscriber_b4(const struct m46_aftr *aftr, __u32 number, struct m46_u128 *b4)
{
	*b4 = b4_of(&aftr->slots[number]);
	return m46_read(aftr->slots[number].state) == M46_SUBSCRIBER_IS_LIVE;
}

__u32 m46_subscriber_at(struct m46_aftr *aftr, struct m46_u128 b4)
{
	__u32 number = find(aftr, b4, CHAIN_MAX);
	struct m46_u128 now;

	return m46_subscriber_b4(aftr, number, &now) && m46_u128_equal(now, b4) ? number : 0;
}

enum m46_reason m46_subscriber_admit(struct m46_aftr *aftr, struct m46_u128 b4, __u32 *number)
{
	enum m46_reason why = M46_OK;
	__u32 now_s;

	*number = m46_subscriber_at(aftr, b4);
	if (*number) {
		now_s = aftr->ops->now_s();
		if (m46_read(aftr->slots[*number].seen_s) != now_s)
			m46_publish(aftr->slots[*number].seen_s, now_s);
		return M46_OK;
	}
	if (!m46_b4_is_allowed(aftr, b4))
		return M46_DROP_SOURCE_UNKNOWN;
	aftr->ops->lock(aftr);
	now_s = aftr->ops->now_s();
	*number = find(aftr, b4, M46_SUBSCRIBER_SLOTS);
	why = *number ? move(aftr, &aftr->slots[*number], b4, now_s) :
			make(aftr, b4, now_s, number);
	if (!why)
		m46_publish(aftr->slots[*number].seen_s, now_s);
	aftr->ops->unlock(aftr);
	return why;
}

/* A packet may have brought a later time than @now_s. */
static __u32 idle_s(const struct m46_subscriber *one, __u32 now_s)
{
	__s32 age = (__s32)(now_s - m46_read(one->seen_s));

	return age > 0 ? age : 0;
}

static bool applies(const struct m46_aftr *aftr, const struct m46_subscriber_query *query,
		    __u32 number, __u32 now_s)
{
	const struct m46_subscriber *one = &aftr->slots[number];
	__u32 state = m46_read(one->state);

	if (query->op >= M46_SUBSCRIBER_RETIRED)
		return state == M46_SUBSCRIBER_IS_RETIRED;
	if (state != M46_SUBSCRIBER_IS_LIVE ||
	    !share(b4_of(one), m46_u128_load(query->prefix.addr),
		   m46_min(query->prefix.len, aftr->config.mask)))
		return false;
	return idle_s(one, now_s) >= query->idle_s || number > aftr->config.max_subscribers ||
	       !m46_b4_is_allowed(aftr, b4_of(one));
}

/* Only a query ends a state other than "free", and queries come one at a time. */
void m46_subscribers_query(struct m46_aftr *aftr, struct m46_subscriber_query *query)
{
	__u32 number = m46_max(query->number, 1), now_s = aftr->ops->now_s();
	struct m46_subscriber *one;

	while (number < M46_SUBSCRIBER_SLOTS && !applies(aftr, query, number, now_s))
		number++;
	query->number = number < M46_SUBSCRIBER_SLOTS ? number : 0;
	one = &aftr->slots[query->number];
	aftr->ops->lock(aftr);
	query->prefix = (struct m46_prefix6){ .len = aftr->config.mask };
	m46_u128_store(query->prefix.addr, m46_u128_trim(one->b4, aftr->config.mask));
	m46_u128_store(query->b4, one->b4);
	query->idle_s = idle_s(one, now_s);
	query->moves = one->moves;
	query->moves_refused = one->moves_refused;
	if (query->number && query->op == M46_SUBSCRIBER_RETIRE)
		retire(aftr, number);
	if (query->number && query->op == M46_SUBSCRIBER_RELEASE) {
		m46_publish(one->state, M46_SUBSCRIBER_IS_FREE);
		aftr->taken -= number <= aftr->config.max_subscribers;
	}
	query->count = aftr->live;
	aftr->ops->unlock(aftr);
}
