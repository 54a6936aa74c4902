// SPDX-License-Identifier: GPL-2.0-or-later
/* Words to messages, the validation of messages, and the line reader. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/lib/cmd/quote.h"
#include "tools/lib/cmd/reader.h"
#include "tools/lib/escape.h"
#include "uapi/4map6.h"

#define TEXT(literal) literal, sizeof(literal) - 1

static struct m46_message msg;
static struct m46_error error;
static const struct nlattr *tb[M46_ATTR_MAX + 1];
static const void *bad;

static int parse(const char *command)
{
	char line[256], *argv[32];
	bool comment;
	int argc;

	snprintf(line, sizeof(line), "%s", command);
	argc = m46_words_split(line, argv, ARRAY_SIZE(argv), &comment, &error);
	assert_true(argc > 0);
	return m46_message_parse(&msg, argc, argv, &error);
}

static int validate(void)
{
	return m46_attrs_validate(&msg.command, m46_message_attrs(&msg.nlh), tb, &bad, &error);
}

static void rule_has_the_layout_of_the_header(void **state)
{
	const struct {
		struct nlmsghdr nlh;
		struct genlmsghdr genl;
		struct nlattr block_attr;
		uint8_t block[8];
		struct nlattr via_attr;
		uint8_t via[20];
		struct nlattr mode_attr;
		uint32_t mode;
	} want = {
		{ .nlmsg_len = 64, .nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK },
		{ .cmd = 9, .version = 1 },
		{ 12, 1 },
		{ 198, 51, 100, 0, 24 },
		{ 24, 3 },
		{ 0x20, 0x01, 0x0d, 0xb8, 0, 2, [16] = 96 },
		{ 8, 6 },
		2,
	};

	memset(&msg, 0xff, sizeof(msg));
	assert_int_equal(parse("rule add 198.51.100.0/24 via 2001:DB8:2::/96 mode translate"), 0);
	assert_memory_equal(msg.bytes, &want, sizeof(want));
}

static void del_drops_the_rest_of_the_add_line(void **state)
{
	assert_int_equal(parse("rule del 10.0.0.0/8 via 2001:db8::/32 mode encap"), 0);
	assert_int_equal(msg.nlh.nlmsg_len, 16 + 4 + 12);
	assert_int_equal(parse("set del asn 65001 mov"), 0);
	assert_int_equal(msg.nlh.nlmsg_len, 16 + 4 + 4 + 4);
	assert_int_equal(validate(), 0);
}

/* The tool keeps such an argument to itself, so the daemon would refuse it. */
static bool has_tool_argument(void)
{
	struct m46_attrs attrs = m46_message_attrs(&msg.nlh);
	const struct nlattr *attr;

	while ((attr = m46_attrs_next(&attrs)))
		if (m46_field_find(msg.command.object->fields, attr->nla_type)->flags & M46_F_TOOL)
			return true;
	return false;
}

static void examples_in_the_help_are_valid(void **state)
{
	for (const struct m46_object *const *object = m46_objects; *object; object++) {
		char text[1024], *rest = text, *line;

		snprintf(text, sizeof(text), "%s", (*object)->example ?: (*object)->name);
		while ((line = strsep(&rest, "\n")) && *line)
			if (parse(line) || (!has_tool_argument() && validate()))
				fail_msg("%s: %s", line, error.text);
	}
}

static void refuses_extra(uint16_t type, const void *data, size_t len, const char *why)
{
	const void *extra;

	assert_int_equal(parse("rule add 10.0.0.0/8 eam 2001:db8::/96"), 0);
	extra = mnl_nlmsg_get_payload_tail(&msg.nlh);
	mnl_attr_put(&msg.nlh, type, len, data);
	assert_true(validate() < 0);
	assert_ptr_equal(bad, extra);
	if (!strstr(error.text, why))
		fail_msg("%s", error.text);
}

static void validation_is_strict(void **state)
{
	const struct m46_prefix6 stray = { { 1, 1, 1, 1 }, 96 }, padded = { .pad = { 1 } };
	const struct m46_prefix4 any = {};
	const uint32_t three = 3;

	refuses_extra(1000, &three, 4, "no attribute 1000");
	refuses_extra(M46_RULE_A_MOV, &three, 4, "no attribute");
	refuses_extra(M46_RULE_A_PREFIX, &any, sizeof(any), "twice");
	refuses_extra(M46_RULE_A_MODE, &three, 2, "size");
	refuses_extra(M46_RULE_A_LOCAL, &three, 4, "size");
	refuses_extra(M46_RULE_A_MODE | NLA_F_NET_BYTEORDER, &three, 4, "flags");
	refuses_extra(M46_RULE_A_MODE, &three, 4, "any, encap or translate");
	refuses_extra(M46_RULE_A_VIA, &stray, sizeof(stray), "beyond the length");
	refuses_extra(M46_RULE_A_VIA, &padded, sizeof(padded), "padding");
	assert_int_equal(parse("interface add eth0"), 0);
	msg.bytes[16 + 4 + 4 + 4] = 'x';
	assert_int_equal(validate(), -EINVAL);
}

/* Each line as "NUMBER:word|word;", or "NUMBER!error;". */
static void reads_as(const char *content, size_t len, const char *want)
{
	int fd = memfd_create("lines", 0), ret;
	struct m46_reader reader;
	char path[32], got[512] = "";
	FILE *out = fmemopen(got, sizeof(got), "w");

	assert_int_equal(write(fd, content, len), len);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	assert_int_equal(m46_reader_open(&reader, path, &error), 0);
	while ((ret = m46_reader_next(&reader, &error))) {
		if (ret < 0)
			fprintf(out, "%lu!%.18s;", reader.line, error.text);
		if (reader.argc)
			fprintf(out, "%lu:", reader.line);
		for (int i = 0; i < reader.argc; i++)
			fprintf(out, "%s%c", reader.argv[i], i + 1 < reader.argc ? '|' : ';');
	}
	fclose(out);
	m46_reader_close(&reader);
	close(fd);
	assert_string_equal(got, want);
}

static void reader_takes_what_editors_write(void **state)
{
	reads_as(TEXT(""), "");
	reads_as(TEXT("x"), "1:x;");
	reads_as(TEXT("\xef\xbb\xbfx y\r\n\r\n\tz\t# caf\xe9's\r\nw#"), "1:x|y;3:z;4:w;");
	reads_as(TEXT("# old Mac\rx\ry\r"), "2:x;3:y;");
	reads_as(TEXT("x\xc2\xa0y\xa0z\xe2\x80\xaf\xc3\xa0\n\xef\xbb\xbfw"),
		 "1:x|y|z|\xc3\xa0;2:w;");
	reads_as(TEXT("\xff\xfex\0 \0\xe9\0\r\0\n\0y\0"), "1:x|\xc3\xa9;2:y;");
	reads_as(TEXT("\xfe\xff\0x\xd8\x3d\xde\x00"), "1:x\xf0\x9f\x98\x80;");
	reads_as(TEXT("x\0y\0"), "1:xy;");
	reads_as(TEXT("\xff\xfe\0\0x\0\0\0"), "1:x;");
	reads_as(TEXT("\"x #y\" 'z\\' \"\" \"\\x41\\\"\""), "1:x #y|z\\||A\";");
}

static void reader_names_what_it_cannot_take(void **state)
{
	static char big[40000];

	reads_as(TEXT("one\ntw\0o\nthree\n"), "1:one;2!a NUL byte: this i;");
	reads_as(TEXT("\xff\xfex\0\n\0\x00\xdcy\0"), "1:x;2!the file is UTF-16;");
	reads_as(TEXT("\xff\xfex\0y"), "1!the file is UTF-16;");
	reads_as(TEXT("\"x\ny"), "1!expected a closing;2:y;");
	reads_as(TEXT("\"\\x00\""), "1!expected \\\", \\\\ or;");
	memset(big, ' ', sizeof(big));
	big[M46_LINE_MAX - 1] = 'x';
	reads_as(big, M46_LINE_MAX, "1:x;");
	big[sizeof(big) - 2] = '\n';
	big[sizeof(big) - 1] = 'y';
	reads_as(big, sizeof(big), "1!the line is longer;2:y;");
	big[0] = '#';
	reads_as(big, sizeof(big), "2:y;");
}

static void every_word_reads_back(void **state)
{
	for (int i = 0x100; i <= 0xffff; i++) {
		char word[] = { (char)(i >> 8), (char)i, '\0' }, line[32] = "", *argv[2];
		FILE *out = fmemopen(line, sizeof(line), "w");
		bool comment;

		m46_put_word(word, out);
		fclose(out);
		for (const char *c = line; *c; c += m46_printable_len(c))
			assert_true(m46_printable_len(c));
		assert_int_equal(m46_words_split(line, argv, 2, &comment, &error), 1);
		assert_string_equal(argv[0], word);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(rule_has_the_layout_of_the_header),
		cmocka_unit_test(del_drops_the_rest_of_the_add_line),
		cmocka_unit_test(examples_in_the_help_are_valid),
		cmocka_unit_test(validation_is_strict),
		cmocka_unit_test(reader_takes_what_editors_write),
		cmocka_unit_test(reader_names_what_it_cannot_take),
		cmocka_unit_test(every_word_reads_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
