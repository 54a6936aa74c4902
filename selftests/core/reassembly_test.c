// SPDX-License-Identifier: GPL-2.0-or-later
/* Reassembly, by RFC 8200 section 4.5, RFC 5722 and RFC 3168 section 5.3. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "core/vif/reassembly.h"
#include "selftests/core/octets.h"
#include "tools/lib/alloc.h"

struct piece {
	__u32 at, end;
	bool last;
	__u32 id, now_ms;
	__u8 ecn, source, destination, noise, site, subnet;
};

static struct m46_reassembly all = { .resize = m46_resize };
static __u64 packets[__M46_REASON_COUNT];
static __u8 buffer[M46_REASSEMBLED_MAX + 8] __attribute__((aligned(4)));

static int reset(void **state)
{
	m46_reassembly_clear(&all);
	memset(packets, 0, sizeof(packets));
	return 0;
}

static __u32 build(__u8 *ip, struct piece piece, bool fragment)
{
	__u32 len = fragment ? 48 : 40;

	memset(ip, 0, len);
	put32(ip, 6U << 28 | piece.ecn << 20 | 0x12345);
	ip[6] = M46_PROTO_FRAGMENT;
	ip[fragment ? 40 : 6] = M46_PROTO_IPIP;
	ip[7] = piece.at ? 9 : 64; /* the first fragment's header is the one that counts */
	ip[14] = piece.site;
	ip[15] = piece.subnet;
	ip[23] = piece.source;
	ip[39] = piece.destination;
	if (fragment) {
		put16(ip + 42, piece.at | !piece.last);
		put32(ip + 44, piece.id);
	}
	for (__u32 at = piece.at; at < piece.end; at++)
		ip[len++] = at % 251 + piece.noise;
	state_len(ip, len);
	return len;
}

static __u32 add(struct piece piece)
{
	__u32 len = build(buffer, piece, true);
	struct m46_pkt pkt = { .data = buffer, .len = len, .head_len = len };

	return m46_reassembly_add(&all, &pkt, piece.now_ms, buffer, packets);
}

#define HEAD(...) add((struct piece){ .end = 16, __VA_ARGS__ })
#define TAIL(...) add((struct piece){ .at = 16, .end = 21, .last = true, __VA_ARGS__ })

static void expect_whole(__u32 got, struct piece whole)
{
	static __u8 want[sizeof(buffer)];

	assert_int_equal(got, build(want, whole, false));
	assert_memory_equal(buffer, want, got);
}

static void any_order_gives_the_packet(void **state)
{
	static const struct piece pieces[] = { { 0, 1232 }, { 1232, 64000 }, { 64000, 65535, 1 } };

	for (int first = 0; first < 3; first++) {
		for (int step = 1; step < 3; step++) {
			assert_int_equal(add(pieces[first]), 0);
			assert_int_equal(add(pieces[(first + step) % 3]), 0);
			expect_whole(add(pieces[(first + 2 * step) % 3]),
				     (struct piece){ 0, 65535 });
		}
	}
	assert_int_equal(packets[M46_REASSEMBLED], 6);
	assert_int_equal(packets[M46_DROP_REASSEMBLY], 0);
}

static void packets_are_told_apart(void **state)
{
	assert_int_equal(HEAD() + TAIL(.id = 1) + TAIL(.source = 1) + TAIL(.destination = 1), 0);
	expect_whole(TAIL(), (struct piece){ 0, 21 });
	expect_whole(HEAD(.source = 1), (struct piece){ 0, 21, .source = 1 });
}

static void a_duplicate_is_ignored(void **state)
{
	assert_int_equal(HEAD() + HEAD(), 0);
	expect_whole(TAIL(), (struct piece){ 0, 21 });
}

static void a_conflict_ends_the_packet(void **state)
{
	static const struct piece pairs[][2] = {
		{ { 0, 16 }, { 8, 24 } },	  { { 0, 16 }, { 0, 16, .noise = 1 } },
		{ { 8, 16 }, { 0, 24 } },	  { { 16, 21, 1 }, { 24, 32 } },
		{ { 16, 21, 1 }, { 24, 30, 1 } }, { { 16, 21, 1 }, { 8, 16, 1 } },
		{ { 24, 32 }, { 8, 16, 1 } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		assert_int_equal(add(pairs[i][0]), 0);
		assert_int_equal(add(pairs[i][1]), 0);
		assert_int_equal(packets[M46_DROP_REASSEMBLY], 2 * (i + 1));
	}
}

static void impossible_fragments_are_refused(void **state)
{
	static const struct piece pieces[] = { { 0, 15 }, { 8, 8 }, { 65528, 65536, 1 } };

	for (size_t i = 0; i < ARRAY_SIZE(pieces); i++) {
		assert_int_equal(add(pieces[i]), 0);
		assert_int_equal(packets[M46_DROP_MALFORMED], i + 1);
	}
}

static void time_runs_from_the_first_arrival(void **state)
{
	assert_int_equal(HEAD(.id = 1) + HEAD(.id = 2), 0);
	assert_int_equal(HEAD(.id = 2, .now_ms = 9999), 0);
	expect_whole(TAIL(.id = 1, .now_ms = 9999), (struct piece){ 0, 21 });
	assert_int_equal(TAIL(.id = 2, .now_ms = 10000), 0);
	assert_int_equal(packets[M46_DROP_REASSEMBLY], 2);
	m46_reassembly_expire(&all, 20000, packets);
	assert_int_equal(packets[M46_DROP_REASSEMBLY], 3);
}

/* The clock cannot tell: they all come at one time. */
static void the_oldest_gives_way(void **state)
{
	for (__u32 id = 0; id <= M46_REASSEMBLY_SLOTS + 1; id++)
		assert_int_equal(HEAD(.id = id), 0);
	assert_int_equal(packets[M46_DROP_REASSEMBLY], 2);
	for (__u32 id = 2; id <= M46_REASSEMBLY_SLOTS + 1; id++)
		expect_whole(TAIL(.id = id, .now_ms = 1000), (struct piece){ 0, 21 });
	assert_int_equal(TAIL(.id = 1, .now_ms = 1000), 0);
}

/* The flood comes from all over one /56. Others begin both before it and during it. */
static void a_flood_costs_only_its_source(void **state)
{
	for (__u32 id = 0; id < 1000; id++) {
		if (id % 10 == 0)
			assert_int_equal(HEAD(.site = 1 + id / 20, .id = id, .now_ms = id), 0);
		assert_int_equal(HEAD(.subnet = id, .source = id, .id = id, .now_ms = id), 0);
	}
	assert_int_equal(packets[M46_DROP_REASSEMBLY], 1100 - M46_REASSEMBLY_SLOTS);
	for (__u32 id = 0; id < 1000; id += 10)
		expect_whole(TAIL(.site = 1 + id / 20, .id = id, .now_ms = 1000),
			     (struct piece){ 0, 21, .site = 1 + id / 20 });
}

static void a_source_answers_only_for_what_it_still_holds(void **state)
{
	for (__u32 id = 0; id < 200; id++)
		assert_int_equal(HEAD(.site = 1, .id = id), 0);
	for (__u32 id = 1; id < 200; id++)
		assert_int_not_equal(TAIL(.site = 1, .id = id), 0);
	for (__u32 id = 0; id < 300; id++)
		assert_int_equal(HEAD(.site = 2 + id % 2, .id = id, .now_ms = 1), 0);
	expect_whole(TAIL(.site = 1, .now_ms = 1), (struct piece){ 0, 21, .site = 1 });
}

static void congestion_is_not_lost(void **state)
{
	assert_int_equal(HEAD(.ecn = 2), 0);
	expect_whole(TAIL(.ecn = 3), (struct piece){ 0, 21, .ecn = 3 });
	assert_int_equal(HEAD(.ecn = 0) + TAIL(.ecn = 3), 0);
	assert_int_equal(packets[M46_DROP_REASSEMBLY], 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(any_order_gives_the_packet, reset),
		cmocka_unit_test_setup(packets_are_told_apart, reset),
		cmocka_unit_test_setup(a_duplicate_is_ignored, reset),
		cmocka_unit_test_setup(a_conflict_ends_the_packet, reset),
		cmocka_unit_test_setup(impossible_fragments_are_refused, reset),
		cmocka_unit_test_setup(time_runs_from_the_first_arrival, reset),
		cmocka_unit_test_setup(the_oldest_gives_way, reset),
		cmocka_unit_test_setup(a_flood_costs_only_its_source, reset),
		cmocka_unit_test_setup(a_source_answers_only_for_what_it_still_holds, reset),
		cmocka_unit_test_setup(congestion_is_not_lost, reset),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
