// SPDX-License-Identifier: GPL-2.0-or-later
/* Offloads in software, against the packets that a sender would have built one by one. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "core/vif/offload.h"
#include "selftests/core/octets.h"

#define FIN 0x01
#define PSH 0x08
#define ACK 0x10
#define CWR 0x80
#define TCP_LEN 32

struct shape {
	__u8 first; /* the packet's first octet */
	__u32 l4_at;
};

/* Plain, with IPv4 options, plain, with destination options. */
static const struct shape shapes[] = { { 0x45, 20 }, { 0x47, 28 }, { 0x60, 40 }, { 0x60, 48 } };

static __u8 big[4096] __attribute__((aligned(4))), got[4096] __attribute__((aligned(4)));

/* Packet @number of a stream, with @len octets from @at on. Both counters are about to wrap. */
static struct m46_pkt build(__u8 *ip, struct shape shape, __u32 number, __u32 at, __u32 len,
			    __u8 flags)
{
	__u32 total = shape.l4_at + TCP_LEN + len;
	__u8 *tcp = ip + shape.l4_at;

	memset(ip, 0, total);
	ip[0] = shape.first;
	state_len(ip, total);
	if (is_ip4(ip)) {
		put16(ip + 4, 0xfffe + number);
		ip[9] = M46_PROTO_TCP;
		memset(ip + 12, 0xc6, 8);
		seal_header(ip);
	} else {
		memset(ip + 8, 0x2a, 32);
		ip[6] = M46_PROTO_DSTOPTS;
		ip[shape.l4_at == 40 ? 6 : 40] = M46_PROTO_TCP;
	}
	put32(tcp + 4, 0xfffffc00 + at);
	tcp[12] = TCP_LEN / 4 << 4;
	tcp[13] = flags;
	memset(tcp + 20, 1, TCP_LEN - 20);
	for (__u32 i = 0; i < len; i++)
		tcp[TCP_LEN + i] = (at + i) % 251;
	seal_transport(ip, M46_PROTO_TCP, tcp, TCP_LEN + len);
	return (struct m46_pkt){ .data = ip, .len = total, .head_len = total, .gso_size = 1000 };
}

static void check_segments(struct shape shape, __u32 len, __u32 size, __u32 count)
{
	struct m46_pkt pkt = build(big, shape, 0, 0, len, CWR | ACK | PSH | FIN), want;
	__u8 octets[sizeof(big)];

	pkt.gso_size = size;
	put16(big + shape.l4_at + 16, 0x1234);
	for (__u32 i = 0; i < count; i++) {
		bool last = i == count - 1;

		want = build(octets, shape, i, i * size, last ? len - i * size : size,
			     ACK | (i ? 0 : CWR) | (last ? PSH | FIN : 0));
		assert_int_equal(m46_offload_segment(&pkt, i, got), want.len);
		assert_memory_equal(got, want.data, want.len);
	}
	assert_int_equal(m46_offload_segment(&pkt, count, got), 0);
}

static void segments_are_what_the_sender_meant(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++) {
		check_segments(shapes[i], 3000, 1000, 3);
		check_segments(shapes[i], 3001, 1000, 4);
		check_segments(shapes[i], 2000, 537, 4);
		check_segments(shapes[i], 999, 1000, 1);
		check_segments(shapes[i], 0, 1000, 1);
	}
}

static void only_whole_tcp_is_segmented(void **state)
{
	static const __u8 changes[][2] = {
		{ 9, M46_PROTO_UDP }, { 6, 0x20 }, { 7, 1 }, { 32, 0x40 },
		{ 32, 0xf0 },	      { 3, 39 },   { 2, 1 }, { 0, 0x55 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
		struct m46_pkt pkt = build(big, shapes[0], 0, 0, 10, ACK);

		big[changes[i][0]] = changes[i][1];
		assert_int_equal(m46_offload_segment(&pkt, 0, got), 0);
	}
}

static void a_checksum_is_finished(void **state)
{
	for (__u32 i = 0; i < 2 * ARRAY_SIZE(shapes); i++) {
		struct shape shape = shapes[i / 2];
		struct m46_pkt pkt = build(got, shape, 0, 0, 100 + i % 2, ACK);

		memcpy(big, got, pkt.len);
		pkt.unfinished = got + shape.l4_at + 16;
		put16(pkt.unfinished, pseudo_sum(got, M46_PROTO_TCP, pkt.len - shape.l4_at));
		m46_offload_finish(&pkt, got + shape.l4_at);
		assert_null(pkt.unfinished);
		assert_memory_equal(got, big, pkt.len);
	}
}

/* RFC 768. */
static void a_zero_checksum_is_sent_as_ones(void **state)
{
	__u8 udp[] = { 0xff, 0x00, 0x00, 0xe0, 0x00, 0x08, 0x00, 0x17 };
	struct m46_pkt pkt = { .data = udp, .len = sizeof(udp), .unfinished = udp + 6 };

	m46_offload_finish(&pkt, udp);
	assert_int_equal(get16(udp + 6), 0xffff);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(segments_are_what_the_sender_meant),
		cmocka_unit_test(only_whole_tcp_is_segmented),
		cmocka_unit_test(a_checksum_is_finished),
		cmocka_unit_test(a_zero_checksum_is_sent_as_ones),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
