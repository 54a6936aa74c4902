/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A DS-Lite AFTR's subscribers (RFC 7785): a prefix, its one B4, and a number by which
 * conntrack knows it. Packets make and move them under the host's lock, and read them
 * without it. A retired one keeps its number until its connections have been cleared.
 */
#ifndef M46_CORE_VIF_SUBSCRIBER_H
#define M46_CORE_VIF_SUBSCRIBER_H

#include "core/table/addr.h"
#include "uapi/4map6_aftr.h"
#include "uapi/4map6_reason.h"

#define M46_SUBSCRIBER_SLOTS (M46_SUBSCRIBERS_MAX + 1)

enum m46_subscriber_state {
	M46_SUBSCRIBER_IS_FREE,
	M46_SUBSCRIBER_IS_LIVE,
	M46_SUBSCRIBER_IS_RETIRED,
};

/* 4map6d keeps these in a file, so a change of layout needs a new version of that. */
struct m46_subscriber {
	struct m46_u128 b4;
	__u32 seen_s;
	__u32 moved_s;
	__u32 moves;
	__u32 moves_refused;
	__u32 state; /* written last */
	__u32 next;  /* in its bucket */
};

struct m46_aftr;

struct m46_aftr_ops {
	void (*lock)(struct m46_aftr *aftr);
	void (*unlock)(struct m46_aftr *aftr);
	__u32 (*now_s)(void);
};

/* The host sets the first group, while no packet can see it, and calls m46_subscribers_index(). */
struct m46_aftr {
	const struct m46_aftr_ops *ops;
	struct m46_subscriber *slots; /* M46_SUBSCRIBER_SLOTS, by number */
	struct m46_aftr_config config;
	__u64 seed;

	__u32 live;
	__u32 taken;  /* of the numbers up to max_subscribers */
	__u32 latest; /* numbers go round, so that each rests as long as it can */
	__u32 buckets[M46_SUBSCRIBER_SLOTS];
};

void m46_subscribers_index(struct m46_aftr *aftr);
/* Answers in @query itself. */
void m46_subscribers_query(struct m46_aftr *aftr, struct m46_subscriber_query *query);

bool m46_b4_is_allowed(const struct m46_aftr *aftr, struct m46_u128 b4);
/* A packet has come from @b4: finds, moves or makes its subscriber. */
enum m46_reason m46_subscriber_admit(struct m46_aftr *aftr, struct m46_u128 b4, __u32 *number);
/* The number of the subscriber whose B4 this is now, or 0. */
__u32 m46_subscriber_at(struct m46_aftr *aftr, struct m46_u128 b4);
bool m46_subscriber_b4(const struct m46_aftr *aftr, __u32 number, struct m46_u128 *b4);

#endif /* M46_CORE_VIF_SUBSCRIBER_H */
