// SPDX-License-Identifier: GPL-2.0-or-later
/* The querier against RFC 3376's tables and timers, on a clock of our own. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/base.h"
#include "tools/4map6-pim/checksum.h"
#include "tools/4map6-pim/igmp.h"
#include "tools/4map6-pim/igmp_wire.h"

#define ASM 0xe9fc0001
#define SSM 0xe8010101
#define HOST(n) htonl(0xc0000200 + (n))
#define MEMBERSHIP_MS 260000
#define LEAVE_MS 2000
#define TEST(name) cmocka_unit_test_setup_teardown(name, start, stop)
#define assert_sent(text)                                     \
	do {                                                  \
		assert_int_equal(last_len, sizeof(text) - 1); \
		assert_memory_equal(last, text, last_len);    \
	} while (0)

static struct m46_igmp igmp;
static uint64_t now_ms;
static uint8_t last[1500];
static size_t last_len;
static unsigned int queries, changes;

static void sent(struct m46_igmp *from, __be32 to, const void *msg, size_t len)
{
	memcpy(last, msg, len);
	last_len = len;
	queries++;
}

static void changed(struct m46_igmp *from, __be32 group)
{
	changes++;
}

static int start(void **state)
{
	igmp = (struct m46_igmp){ HOST(100), 3, 125, 1000, 8, 1500, sent, changed };
	queries = changes = 0;
	m46_igmp_start(&igmp, now_ms = 1000);
	return 0;
}

static int stop(void **state)
{
	m46_igmp_stop(&igmp);
	return igmp.records || igmp.index;
}

static void pass(uint64_t ms)
{
	now_ms += ms;
	while (igmp.next_ms <= now_ms)
		m46_igmp_run(&igmp, igmp.next_ms);
}

static int deliver(int host, struct m46_buf *buf)
{
	m46_pim_sum_store(buf, m46_pim_sum(0, buf->data, buf->len));
	return m46_igmp_receive(&igmp, HOST(host), (struct m46_cur){ buf->data, buf->len }, now_ms);
}

static int older(int host, uint8_t type, uint32_t group)
{
	struct m46_buf buf = { (uint8_t[8]){}, 8 };

	m46_buf_u32(&buf, type << 24 | 10 << 16);
	m46_buf_u32(&buf, group);
	return deliver(host, &buf);
}

/* Each digit of @sources is a host. */
static int report(uint8_t type, uint32_t group, const char *sources)
{
	struct m46_buf buf = { (uint8_t[64]){}, 64 };

	m46_buf_put(&buf, "\x22\0\0\0\0\0\0\x01", 8);
	m46_buf_u32(&buf, type << 24 | strlen(sources));
	m46_buf_u32(&buf, group);
	for (; *sources; sources++)
		m46_buf_u32(&buf, ntohl(HOST(*sources - '0')));
	return deliver(200, &buf);
}

/* Which of the sources 1 to 6 are forwarded. */
static const char *wanted(uint32_t group)
{
	static char text[8];
	char *at = text;

	for (int n = 1; n <= 6; n++)
		if (m46_igmp_wants(&igmp, HOST(n), htonl(group)))
			*at++ = (char)('0' + n);
	*at = 0;
	return text;
}

static void general_queries(void **state)
{
	assert_sent("\x11\x64\xec\x1e\0\0\0\0\x02\x7d\0\0");
	pass(31250);
	assert_int_equal(queries, 2);
	pass(124999);
	assert_int_equal(queries, 2);
	igmp.version = 2;
	pass(1);
	assert_sent("\x11\x64\xee\x9b\0\0\0\0");
}

/* The state is INCLUDE (1,2) or EXCLUDE ({1,2},{3,4}), and the record names 2, 3 and 5. */
static void tables_of_section_6_4(void **state)
{
	static const struct {
		bool exclude;
		uint8_t type;
		const char *at_once, *unanswered;
	} rows[] = {
		{ false, M46_IGMP_IS_IN, "1235", "1235" },
		{ false, M46_IGMP_ALLOW, "1235", "1235" },
		{ false, M46_IGMP_IS_EX, "1246", "1246" },
		{ false, M46_IGMP_TO_EX, "1246", "146" },
		{ false, M46_IGMP_TO_IN, "1235", "235" },
		{ false, M46_IGMP_BLOCK, "12", "1" },
		{ true, M46_IGMP_IS_IN, "12356", "12356" },
		{ true, M46_IGMP_ALLOW, "12356", "12356" },
		{ true, M46_IGMP_IS_EX, "12456", "12456" },
		{ true, M46_IGMP_TO_EX, "12456", "146" },
		{ true, M46_IGMP_TO_IN, "12356", "235" },
		{ true, M46_IGMP_BLOCK, "1256", "16" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		if (rows[i].exclude)
			report(M46_IGMP_IS_EX, ASM, "34");
		report(M46_IGMP_ALLOW, ASM, "21");
		assert_int_equal(report(rows[i].type, ASM, "235"), 0);
		pass(LEAVE_MS - 1);
		assert_string_equal(wanted(ASM), rows[i].at_once);
		pass(1);
		assert_string_equal(wanted(ASM), rows[i].unanswered);
		pass(MEMBERSHIP_MS - LEAVE_MS);
		assert_int_equal(igmp.records, 0);
	}
}

static void another_member_answers(void **state)
{
	report(M46_IGMP_ALLOW, SSM, "1");
	report(M46_IGMP_BLOCK, SSM, "1");
	assert_sent("\x11\x0a\x41\x73\xe8\x01\x01\x01\x02\x7d\0\x01\xc0\0\x02\x01");
	report(M46_IGMP_IS_IN, SSM, "1");
	pass(1000);
	assert_sent("\x11\x0a\x39\x73\xe8\x01\x01\x01\x0a\x7d\0\x01\xc0\0\x02\x01");
	pass(LEAVE_MS);
	assert_string_equal(wanted(SSM), "1");
	assert_int_equal(queries, 3);
	assert_int_equal(changes, 1);
}

static void older_hosts(void **state)
{
	older(200, M46_IGMP_V2_REPORT, ASM);
	report(M46_IGMP_BLOCK, ASM, "1");
	report(M46_IGMP_TO_EX, ASM, "2");
	pass(LEAVE_MS);
	assert_string_equal(wanted(ASM), "123456");
	older(200, M46_IGMP_LEAVE, ASM);
	pass(LEAVE_MS);
	assert_string_equal(wanted(ASM), "");
	assert_int_equal(changes, 2);
	older(200, M46_IGMP_V1_REPORT, ASM);
	older(201, M46_IGMP_LEAVE, ASM);
	pass(LEAVE_MS);
	assert_true(m46_igmp_wants(&igmp, 0, htonl(ASM)));
}

static void lowest_address_queries(void **state)
{
	older(101, M46_IGMP_QUERY, 0);
	assert_int_equal(igmp.querier, HOST(100));
	older(99, M46_IGMP_QUERY, 0);
	older(200, M46_IGMP_V2_REPORT, ASM);
	older(200, M46_IGMP_LEAVE, ASM);
	pass(LEAVE_MS);
	assert_string_equal(wanted(ASM), "123456");
	older(99, M46_IGMP_QUERY, ASM);
	pass(LEAVE_MS);
	assert_string_equal(wanted(ASM), "");
	pass(255000 - LEAVE_MS - 1);
	assert_int_equal(queries, 1);
	pass(1);
	assert_int_equal(queries, 2);
}

static void refusals(void **state)
{
	struct m46_buf cut = { (uint8_t[16]){ 0x22, [7] = 2, 4, [12] = 233, 252, 0, 1 }, 16, 16 };

	assert_int_equal(older(200, M46_IGMP_V2_REPORT, SSM), -EPERM);
	assert_int_equal(report(M46_IGMP_TO_EX, SSM, "1"), -EPERM);
	assert_int_equal(report(M46_IGMP_TO_EX, 0xe00000fb, ""), 0);
	assert_int_equal(deliver(200, &cut), -EBADMSG);
	cut.data[7] = 1;
	assert_int_equal(m46_igmp_receive(&igmp, 0, (struct m46_cur){ cut.data, 16 }, now_ms),
			 -EILSEQ);
	assert_int_equal(igmp.records + changes, 0);
	assert_int_equal(report(M46_IGMP_ALLOW, SSM, "12345678"), -ENOSPC);
	assert_int_equal(report(M46_IGMP_TO_EX, ASM, ""), -ENOSPC);
	assert_string_equal(wanted(SSM), "123456");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(general_queries), TEST(tables_of_section_6_4),  TEST(another_member_answers),
		TEST(older_hosts),     TEST(lowest_address_queries), TEST(refusals),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
