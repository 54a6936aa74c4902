// SPDX-License-Identifier: GPL-2.0-or-later
/* The RTR codec, against PDUs written out from the draft and RFC 8210. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "tools/lib/addr.h"
#include "tools/lib/rtr/pdu.h"

#define MAPPING 0x20, 0x01, 0x0d, 0xb8, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0

static const uint8_t example[] = { 1,	 0xfa, 0, 0,	   0,	 0,    0,    0x21, 1,
				   0x60, 1,    0, MAPPING, 0x18, 0xc6, 0x33, 0x64, 0 };
static const struct m46_rtr_dialect dialect = { .moa_type = 250, .version = 1, .negotiated = true };
static union m46_record_room room;
static struct m46_rtr_fault fault;
static struct m46_rtr_pdu pdu;

static int decode(const uint8_t *bytes, size_t len)
{
	return m46_rtr_decode(&dialect, (struct m46_cur){ bytes, len }, &pdu, &room, &fault);
}

static void assert_encodes_as(const uint8_t *bytes, size_t len)
{
	uint8_t data[M46_RTR_SEND_MAX];
	struct m46_buf out = { .data = data, .size = sizeof(data) };

	m46_rtr_encode(&dialect, &pdu, &out);
	assert_int_equal(out.len, len);
	assert_memory_equal(data, bytes, len);
}

static void moa_both_ways(void **state)
{
	struct m46_prefix6 mapping_prefix;

	assert_int_equal(decode(example, sizeof(example)), 0);
	mapping_prefix = m46_moa_mapping_prefix(pdu.record);
	assert_true(pdu.type == M46_RTR_MOA && pdu.announce);
	assert_string_equal(m46_prefix6_text(&mapping_prefix).s, "2001:db8:2::/96");
	assert_int_equal(m46_moa_count(pdu.record), 1);
	assert_string_equal(m46_prefix4_text(m46_moa_block(pdu.record, 0)).s, "198.51.100.0/24");
	assert_encodes_as(example, sizeof(example));
}

static void padding_and_reserved_bits_are_ignored(void **state)
{
	static const uint8_t padded[] = { 1, 0xfa,    9,  9, 0, 0, 0,	36, 0xff, 96, 1,
					  9, MAPPING, 24, 9, 9, 9, 198, 51, 100,  0 };

	assert_int_equal(decode(padded, sizeof(padded)), 0);
	assert_encodes_as(example, sizeof(example));
}

static void framing_waits_only_for_a_legal_length(void **state)
{
	static const uint8_t huge[] = { 1, 0xfa, 0, 0, 0, 0, 0x08, 0x15 };
	static const uint8_t largest[] = { 1, 0xfa, 0, 0, 0, 0, 0x08, 0x14 };

	assert_int_equal(m46_rtr_frame(&dialect, largest, 8), 28 + 8 * 255);
	assert_int_equal(m46_rtr_frame(&dialect, huge, 8), 8);
	for (size_t len = 0; len < sizeof(example); len++)
		assert_int_equal(decode(example, len), -EBADMSG);
}

static void long_quote_is_cut(void **state)
{
	static const uint8_t quote[M46_RTR_PDU_MAX];
	uint8_t data[M46_RTR_SEND_MAX];
	struct m46_buf out = { .data = data, .size = sizeof(data) };

	pdu = (struct m46_rtr_pdu){ .type = M46_RTR_ERROR_REPORT, .code = 5 };
	pdu.quote = pdu.text = (struct m46_cur){ quote, sizeof(quote) };
	m46_rtr_encode(&dialect, &pdu, &out);
	assert_false(out.overflow);
	assert_int_equal(decode(data, out.len), 0);
	assert_int_equal(pdu.code, 5);
	assert_true(pdu.quote.left >= 28 + 8 * 255);
}

static void timers_are_clamped(void **state)
{
	static const struct m46_rtr_timers cases[][2] = {
		{ { 1, 1, 600 }, { 1, 1, 600 } },
		{ { 86400, 7200, 172800 }, { 86400, 7200, 172800 } },
		{ { 0, 0, 599 }, { 1, 1, 599 } },
		{ { 1, 1, 1 }, { 1, 1, 600 } },
		{ { 3600, 600, 2 }, { 1, 1, 2 } },
		{ { 86401, 7201, 172801 }, { 86400, 7200, 172800 } },
		{ { 3600, 600, 600 }, { 300, 300, 600 } },
	};

	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		struct m46_rtr_timers timers = cases[i][0];

		assert_int_equal(m46_rtr_timers_clamp(&timers), i < 2);
		assert_memory_equal(&timers, &cases[i][1], sizeof(timers));
	}
}

/* Whatever is accepted must come out again the same, but for reserved fields. */
static void every_changed_octet(void **state)
{
	for (size_t i = 0; i < 256 * sizeof(example); i++) {
		uint8_t bytes[sizeof(example)];

		memcpy(bytes, example, sizeof(bytes));
		bytes[i / 256] = i;
		if (decode(bytes, sizeof(bytes)) || pdu.type != M46_RTR_MOA)
			continue;
		bytes[2] = bytes[3] = bytes[11] = 0;
		bytes[8] &= 1;
		assert_encodes_as(bytes, sizeof(bytes));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(moa_both_ways),
		cmocka_unit_test(padding_and_reserved_bits_are_ignored),
		cmocka_unit_test(framing_waits_only_for_a_legal_length),
		cmocka_unit_test(long_quote_is_cut),
		cmocka_unit_test(timers_are_clamped),
		cmocka_unit_test(every_changed_octet),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
