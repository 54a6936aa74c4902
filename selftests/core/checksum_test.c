// SPDX-License-Identifier: GPL-2.0-or-later
/* The fast path's short cuts in checksums, against sums done the long way. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "core/convert/header.h"
#include "selftests/core/octets.h"

static const struct m46_ip4 header = {
	.version_ihl = M46_IP4_PLAIN, .ttl = 64, .proto = M46_PROTO_UDP, .saddr = ~0U, .daddr = ~1U
};

static void expect_forwarded(const struct m46_ip4 *ip)
{
	struct m46_ip4 want = *ip, got;

	want.ttl--;
	seal_header((__u8 *)&want);
	m46_ip4_forward(&got, ip);
	assert_memory_equal(&got, &want, sizeof(want));
}

/* The identification takes the checksum through every value. */
static void a_forwarded_header_is_as_if_sealed_anew(void **state)
{
	struct m46_ip4 ip = header;

	for (__u32 id = 0; id <= 0xffff; id++) {
		ip.id = id;
		seal_header((__u8 *)&ip);
		expect_forwarded(&ip);
		if (!ip.check) {
			ip.check = 0xffff;
			expect_forwarded(&ip);
		}
	}
}

static void a_sum_folds_to_one_value(void **state)
{
	static const __u64 sums[] = { 0, 1, 0xffff, 0x10000, 0x1fffe, 0xffffffff, 0x7fffffff9 };

	for (size_t i = 0; i < ARRAY_SIZE(sums); i++)
		for (__u32 folded = 0; folded <= 0xffff; folded++)
			assert_int_equal(m46_folds_to(sums[i], folded),
					 folded && sum16(NULL, 0, sums[i]) == folded);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_forwarded_header_is_as_if_sealed_anew),
		cmocka_unit_test(a_sum_folds_to_one_value),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
