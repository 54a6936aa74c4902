// SPDX-License-Identifier: GPL-2.0-or-later
/* The fragment cache: any order of arrival, RFC 3128's second first fragment, and floods. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "core/vif/fragments.h"

#define PORT 1232
#define HELD (-1)
#define SHARE (M46_FRAGMENTS_DATAGRAMS / M46_FRAGMENTS_SHARES)
#define FLOOD (3 * M46_FRAGMENTS_DATAGRAMS)

struct piece {
	__u32 at, len, source, tunnel, id, now_ms;
	bool last;
};

static struct m46_fragments all;
static __u64 packets[__M46_REASON_COUNT];
static size_t allocated, peak;
static bool no_memory;
static __u32 released[16], released_count; /* each one's offset */

static void *resize(void *old, size_t old_size, size_t size)
{
	if (size && no_memory)
		return NULL;
	allocated += size - old_size;
	peak = m46_max(peak, allocated);
	free(old);
	return size ? malloc(size) : NULL;
}

static int reset(void **state)
{
	m46_fragments_clear(&all);
	assert_int_equal(allocated, 0);
	memset(&all, 0, sizeof(all));
	all.resize = resize;
	all.seed = 46;
	memset(packets, 0, sizeof(packets));
	peak = 0;
	no_memory = false;
	return 0;
}

static struct m46_fragment fragment_of(struct piece piece)
{
	return (struct m46_fragment){ .key = { .tunnel = { m46_htonl(piece.tunnel) },
					       .saddr = m46_htonl(piece.source),
					       .id = m46_htons(piece.id),
					       .daddr = m46_htonl(piece.id >> 16) },
				      .at = piece.at,
				      .end = piece.at + (piece.len ? piece.len : 8),
				      .last = piece.last };
}

static enum m46_reason first(__u16 port, struct piece piece)
{
	struct m46_fragment frag = fragment_of(piece);
	struct m46_held *held;
	enum m46_reason why = m46_fragments_first(&all, &frag, port, piece.now_ms, &held, packets);

	for (released_count = 0; held; held = m46_held_free(&all, held))
		memcpy(&released[released_count++ % ARRAY_SIZE(released)], held->data, 4);
	return why;
}

/* Gives the port, or HELD. */
static int later(struct piece piece)
{
	static __u32 data[(M46_IP_MAX + 1) / 4];
	struct m46_fragment frag = fragment_of(piece);
	struct m46_pkt pkt = { .data = (__u8 *)data, .len = frag.end - frag.at };
	__u16 port;

	data[0] = piece.at;
	if (m46_fragments_follow(&all, &frag, piece.now_ms, &port, packets))
		return port;
	assert_int_equal(m46_fragments_hold(&all, &frag, &pkt, false, piece.now_ms, packets),
			 no_memory ? M46_DROP_NO_BUFFER : M46_FRAGMENT_HELD);
	return HELD;
}

#define FIRST(port, ...) first(port, (struct piece){ .at = 0, __VA_ARGS__ })
#define MIDDLE(...) later((struct piece){ .at = 8, __VA_ARGS__ })
#define LAST(...) later((struct piece){ .at = 16, .last = true, __VA_ARGS__ })

static __u32 datagrams(void)
{
	return all.queues[0].datagrams + all.queues[1].datagrams;
}

static void five_fragments_pass_in_every_order(void **state)
{
	for (__u32 order = 0; order < 120; order++) {
		__u32 left[] = { 0, 8, 16, 24, 32 }, early[4], early_count = 0, rest = order;
		bool begun = false;

		for (__u32 count = 5; count; rest /= count--) {
			__u32 at = left[rest % count];

			left[rest % count] = left[count - 1];
			if (!at) {
				assert_int_equal(FIRST(order), M46_OK);
				assert_int_equal(released_count, early_count);
				assert_memory_equal(released, early, early_count * sizeof(*early));
				begun = true;
				continue;
			}
			assert_int_equal(later((struct piece){ .at = at, .last = at == 32 }),
					 begun ? (int)order : HELD);
			if (!begun)
				early[early_count++] = at;
		}
		/* So the next round may use the identifier for another port. */
		assert_int_equal(datagrams(), 0);
	}
}

static void a_second_first_fragment_does_not_redirect(void **state)
{
	assert_int_equal(FIRST(PORT), M46_OK);
	assert_int_equal(FIRST(PORT + 4, .len = 24), M46_DROP_FRAGMENT_CONFLICT);
	assert_int_equal(LAST(), PORT);
	assert_int_equal(FIRST(PORT + 4), M46_DROP_FRAGMENT_CONFLICT);
	assert_int_equal(MIDDLE(), PORT);
}

static void duplicates_do_not_end_a_datagram(void **state)
{
	for (int i = 0; i < 3; i++) {
		assert_int_equal(FIRST(PORT), M46_OK);
		assert_int_equal(LAST(), PORT);
	}
	assert_int_equal(MIDDLE(), PORT);
	assert_int_equal(datagrams(), 0);
}

static void more_gaps_than_spans_lose_nothing(void **state)
{
	FIRST(PORT);
	for (__u32 start = 16; start; start -= 8)
		for (__u32 at = start; at <= 320; at += 16)
			assert_int_equal(later((struct piece){ .at = at, .last = at == 320 }),
					 PORT);
	m46_fragments_expire(&all, M46_FRAGMENTS_MS, packets);
	assert_int_equal(datagrams(), 0);
	assert_int_equal(packets[M46_DROP_FRAGMENT], 0);
}

static void only_the_same_datagram_follows(void **state)
{
	FIRST(PORT);
	assert_int_equal(MIDDLE(.id = 1), HELD);
	assert_int_equal(MIDDLE(.id = 1 << 16), HELD);
	assert_int_equal(MIDDLE(.source = 1), HELD);
	assert_int_equal(MIDDLE(.tunnel = 1), HELD);
	assert_int_equal(MIDDLE(), PORT);
}

static void fragments_do_not_prolong_a_datagram(void **state)
{
	FIRST(PORT);
	MIDDLE(.id = 1);
	assert_int_equal(MIDDLE(.now_ms = M46_FRAGMENTS_MS - 1), PORT);
	assert_int_equal(LAST(.id = 1, .now_ms = M46_FRAGMENTS_MS - 1), HELD);
	assert_int_equal(packets[M46_DROP_FRAGMENT], 0);
	assert_int_equal(LAST(.now_ms = M46_FRAGMENTS_MS), HELD);
	assert_int_equal(packets[M46_DROP_FRAGMENT], 2);
	FIRST(PORT, .id = 1, .now_ms = M46_FRAGMENTS_MS);
	assert_int_equal(released_count, 0);
}

static void the_largest_datagram_can_come_backwards(void **state)
{
	/* In the 48-octet pieces that IPv4's smallest MTU makes. */
	for (__u32 at = 1363 * 48; at; at -= 48)
		later((struct piece){ .at = at, .len = 48, .last = at == 1363 * 48 });
	FIRST(PORT, .len = 48);
	assert_int_equal(released_count, 1363);
	assert_int_equal(datagrams(), 0);
}

static void one_source_floods_only_itself(void **state)
{
	static const __u32 sizes[] = { 8, 1480, 65000 };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(sizes); i++) {
		__u32 tunnel = i % 2, len = sizes[i / 2];

		reset(state);
		FIRST(PORT, .source = 1);
		MIDDLE(.source = 1, .id = 1);
		for (__u32 id = 0; id < FLOOD; id++) {
			/* Inside a tunnel, a source can claim any address. */
			__u32 source = 2 + tunnel * id;

			FIRST(PORT, .source = source, .tunnel = tunnel, .id = id);
			MIDDLE(.source = source, .tunnel = tunnel, .id = FLOOD + id, .len = len);
		}
		assert_in_range(peak, 1, M46_FRAGMENTS_OCTETS / M46_FRAGMENTS_SHARES + 100);
		assert_int_equal(all.queues[true].datagrams, SHARE + 1);
		assert_int_equal(MIDDLE(.source = 1), PORT);
		FIRST(PORT, .source = 1, .id = 1);
		assert_int_equal(released_count, 1);
		m46_fragments_expire(&all, M46_FRAGMENTS_MS, packets);
		assert_int_equal(packets[M46_DROP_FRAGMENT_LIMIT] + packets[M46_DROP_FRAGMENT],
				 FLOOD);
	}
}

static void one_datagram_cannot_grow_for_ever(void **state)
{
	for (__u32 i = 0; i < FLOOD; i++)
		MIDDLE(.len = 1480);
	assert_in_range(peak, 1, M46_FRAGMENTS_OCTETS / M46_FRAGMENTS_SHARES);
	FIRST(PORT);
	assert_int_equal(packets[M46_DROP_FRAGMENT_LIMIT] + released_count, FLOOD);
}

static void many_sources_leave_room_for_the_newest(void **state)
{
	FIRST(PORT);
	for (__u32 source = 1; source <= FLOOD; source++)
		MIDDLE(.source = source, .len = source % 2 ? 1480 : 8);
	assert_int_equal(MIDDLE(), PORT);
	for (__u32 source = 1; source <= FLOOD; source++) {
		FIRST(PORT, .source = source, .id = 1);
		MIDDLE(.source = source, .id = 2, .len = 1480);
	}
	assert_in_range(peak, M46_FRAGMENTS_OCTETS / 2, M46_FRAGMENTS_OCTETS);
	assert_int_equal(all.queues[true].datagrams, M46_FRAGMENTS_DATAGRAMS);
	assert_int_equal(LAST(.id = 3), HELD);
	FIRST(PORT, .id = 3);
	assert_int_equal(released_count, 1);
	assert_int_equal(MIDDLE(.id = 3), PORT);
}

static void no_memory_leaves_no_trace(void **state)
{
	no_memory = true;
	MIDDLE();
	assert_int_equal(datagrams(), 0);
	FIRST(PORT);
	assert_int_equal(MIDDLE(), PORT);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, reset, reset)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(five_fragments_pass_in_every_order),
		TEST(a_second_first_fragment_does_not_redirect),
		TEST(duplicates_do_not_end_a_datagram),
		TEST(more_gaps_than_spans_lose_nothing),
		TEST(only_the_same_datagram_follows),
		TEST(fragments_do_not_prolong_a_datagram),
		TEST(the_largest_datagram_can_come_backwards),
		TEST(one_source_floods_only_itself),
		TEST(one_datagram_cannot_grow_for_ever),
		TEST(many_sources_leave_room_for_the_newest),
		TEST(no_memory_leaves_no_trace),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
