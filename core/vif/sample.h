/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which drops a monitor is shown. Each reason has its own limit, so a flood hides no other. */
#ifndef M46_CORE_VIF_SAMPLE_H
#define M46_CORE_VIF_SAMPLE_H

#include "core/base.h"
#include "uapi/4map6_diag.h"
#include "uapi/4map6_reason.h"

struct m46_sampler {
	__u64 since_ms;
	__u8 taken[__M46_REASON_COUNT];
};

static inline bool m46_reason_is_drop(enum m46_reason why)
{
	return why >= M46_DROP_MALFORMED && why != M46_LINK_CHATTER && why != M46_ECHO_ANSWERED &&
	       why != M46_FRAGMENT_HELD;
}

static inline bool m46_sampler_take(struct m46_sampler *sampler, __u64 now_ms, enum m46_reason why)
{
	if (now_ms - sampler->since_ms >= 1000)
		*sampler = (struct m46_sampler){ .since_ms = now_ms };
	if (sampler->taken[why] >= M46_SAMPLES_PER_SECOND)
		return false;
	sampler->taken[why]++;
	return true;
}

#endif /* M46_CORE_VIF_SAMPLE_H */
