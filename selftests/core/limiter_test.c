// SPDX-License-Identifier: GPL-2.0-or-later
/* The token bucket for ICMP errors: RFC 4443 section 2.4 (f). */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "core/vif/vif.h"

static const __u32 rates[] = { 1, 3, 10, 19, 100, 1000, 1234, 1000000 };

static __u32 drain(struct m46_limiter *limiter, __u64 now_ms, __u32 rate)
{
	__u32 taken = 0;

	while (taken <= rate && m46_limiter_take(limiter, now_ms, rate))
		taken++;
	return taken;
}

static void a_burst_is_a_tenth_of_a_second(void **state)
{
	static const __u32 bursts[ARRAY_SIZE(rates)] = { 1, 1, 1, 1, 10, 100, 123, 100000 };

	for (size_t i = 0; i < ARRAY_SIZE(rates); i++) {
		struct m46_limiter limiter = { 0 };

		assert_int_equal(drain(&limiter, 0, rates[i]), bursts[i]);
		assert_int_equal(drain(&limiter, 1000, rates[i]), bursts[i]);
		assert_int_equal(drain(&limiter, 1ULL << 62, rates[i]), bursts[i]);
	}
}

/* A bucket of one token loses what it earns in the rest of the millisecond that fills it. */
static void a_flood_gets_the_rate(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(rates); i++) {
		struct m46_limiter limiter = { 0 };
		__u32 taken = 0, due = 2 * rates[i];

		drain(&limiter, 0, rates[i]);
		for (__u32 ms = 1; ms <= 2000; ms++)
			taken += drain(&limiter, ms, rates[i]);
		assert_in_range(taken, due - (rates[i] > 1 && rates[i] < 20), due);
	}
}

static void a_refusal_costs_nothing(void **state)
{
	struct m46_limiter limiter = { 0 };

	assert_true(m46_limiter_take(&limiter, 5000, 4));
	for (__u32 ms = 5000; ms < 5250; ms++)
		assert_false(m46_limiter_take(&limiter, ms, 4));
	assert_true(m46_limiter_take(&limiter, 5250, 4));
}

static void a_lowered_rate_forgets_the_old_debt(void **state)
{
	struct m46_limiter limiter = { 0 };

	drain(&limiter, 0, 1000000);
	for (__u32 ms = 1; ms < 1000; ms++)
		assert_false(m46_limiter_take(&limiter, ms, 1));
	assert_true(m46_limiter_take(&limiter, 1001, 1));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_burst_is_a_tenth_of_a_second),
		cmocka_unit_test(a_flood_gets_the_rate),
		cmocka_unit_test(a_refusal_costs_nothing),
		cmocka_unit_test(a_lowered_rate_forgets_the_old_debt),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
