// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads {"moas": [...], "roas": [...]} as a stream; the second is as rpki-client writes it.
 * The parser is fed a line at a time, which is how an error comes by its line number.
 */
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <yajl/yajl_parse.h>

#include "core/base.h"
#include "tools/4map6-rpki/payload/json.h"
#include "tools/lib/addr.h"
#include "tools/lib/cmd/message.h"
#include "tools/lib/input.h"
#include "tools/lib/log.h"

#define FILE_MAX (1UL << 30)
#define CHUNK_LEN 65536
#define EXCERPT_LEN 40
#define TOKEN_MAX (256UL << 10)
#define SPARE_LEN (8 * TOKEN_MAX) /* more than yajl can ask for before it is stopped */

#define LISTS (1U << AT_MOAS | 1U << AT_ROAS)

/* What the next token must be. */
enum place {
	AT_ROOT,
	IN_ROOT,
	AT_MOAS,
	IN_MOAS,
	IN_MOA,
	AT_MAPPING,
	AT_PREFIXES,
	IN_PREFIXES,
	AT_MOA_EXPIRES,
	AT_ROAS,
	IN_ROAS,
	IN_ROA,
	AT_ASN,
	AT_PREFIX,
	AT_MAX_LENGTH,
	AT_ROA_EXPIRES,
	AT_IGNORED,
};

static const char *const expected[AT_IGNORED + 1] = {
	[AT_ROOT] = "an object with the key \"moas\" or \"roas\"",
	[AT_MOAS] = "an array as \"moas\"",
	[IN_MOAS] = "an object with \"mapping_prefix\" and \"prefixes\"",
	[AT_MAPPING] = "a string as \"mapping_prefix\", such as \"2001:db8:2::/96\"",
	[AT_PREFIXES] = "an array as \"prefixes\", such as [\"198.51.100.0/24\"]",
	[IN_PREFIXES] = "a string in \"prefixes\", such as \"198.51.100.0/24\"",
	[AT_MOA_EXPIRES] = "whole seconds since 1970 as \"expires\"",
	[AT_ROAS] = "an array as \"roas\"",
	[IN_ROAS] = "an object with \"asn\" and \"prefix\"",
	[AT_ASN] = "0 to 4294967295 as \"asn\", such as 64496 or \"AS64496\"",
	[AT_PREFIX] = "a string as \"prefix\", such as \"2001:db8::/32\"",
	[AT_MAX_LENGTH] = "0 to 128 as \"maxLength\"",
	[AT_ROA_EXPIRES] = "whole seconds since 1970 as \"expires\"",
};

struct reader {
	const char *path;
	unsigned long line;
	uint8_t last_fed; /* white space aside */
	bool failed;
	enum place place;
	enum place after_ignored;
	size_t ignored_depth;
	unsigned int seen; /* a bit for each place that a key has led to */
	struct m46_list *list;
	bool ignore_expires;
	void *spare;

	time_t expires;
	struct m46_roa roa;
	struct m46_prefix6 mapping_prefix;
	struct m46_prefix4 *blocks;
	size_t count, room;
};

/* Returns 0, which is how a callback stops yajl. */
static int M46_PRINTF(2, 3) fail(struct reader *reader, const char *fmt, ...)
{
	char text[256];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	if (!reader->failed)
		m46_log("%s:%lu: %s", reader->path, reader->line, text);
	reader->failed = true;
	return 0;
}

static int go(struct reader *reader, enum place place)
{
	reader->place = place;
	return 1;
}

/* A token for which the format has no use here. @nesting is what it adds to the depth. */
static int other(struct reader *reader, const char *what, int nesting)
{
	if (reader->place != AT_IGNORED)
		return fail(reader, "found %s, expected %s", what, expected[reader->place]);
	reader->ignored_depth += nesting;
	return reader->ignored_depth ? 1 : go(reader, reader->after_ignored);
}

static int on_null(void *reader)
{
	return other(reader, "null", 0);
}

static int on_boolean(void *reader, int value)
{
	return other(reader, value ? "true" : "false", 0);
}

static int take_number(struct reader *reader, const char *text, size_t len)
{
	enum place place = reader->place;
	uint64_t max = place == AT_ASN ? UINT32_MAX : place == AT_MAX_LENGTH ? 128 : INT64_MAX / 16;
	uint64_t value = 0;
	size_t at = 0;

	while (at < len && isdigit((unsigned char)text[at]) && value <= max)
		value = value * 10 + (text[at++] - '0');
	if (!len || at < len || value > max)
		return fail(reader, "found \"%.*s\", expected %s", (int)m46_min(len, EXCERPT_LEN),
			    text, expected[place]);
	if (place == AT_ASN)
		reader->roa.asn = value;
	else if (place == AT_MAX_LENGTH)
		reader->roa.max_len = value;
	else if (!reader->ignore_expires)
		reader->expires = (time_t)value;
	return go(reader, place == AT_MOA_EXPIRES ? IN_MOA : IN_ROA);
}

static int on_number(void *arg, const char *text, size_t len)
{
	struct reader *reader = arg;
	enum place place = reader->place;

	if (place == AT_ASN || place == AT_MAX_LENGTH || place == AT_MOA_EXPIRES ||
	    place == AT_ROA_EXPIRES)
		return take_number(reader, text, len);
	return other(reader, "a number", 0);
}

static int take_roa_prefix(struct reader *reader, char *text)
{
	char *slash = strchr(text, '/');
	struct m46_roa *roa = &reader->roa;
	uint32_t len;

	*slash = '\0';
	if (m46_addr_parse(text, &roa->addr) || !m46_u32_parse(slash + 1, &len) ||
	    len > roa->addr.len * 8U)
		return fail(reader, "found \"%s/%s\", expected %s", text, slash + 1,
			    expected[AT_PREFIX]);
	roa->len = len;
	return go(reader, IN_ROA);
}

static int add_block(struct reader *reader, struct m46_prefix4 block)
{
	if (reader->count == M46_RTR_MAX_PAIRS)
		return fail(reader, "more than %u IPv4 prefixes", M46_RTR_MAX_PAIRS);
	if (reader->count == reader->room) {
		size_t room = reader->room * 2 + 16;
		struct m46_prefix4 *blocks = reallocarray(reader->blocks, room, sizeof(*blocks));

		if (!blocks)
			return fail(reader, "out of memory");
		reader->blocks = blocks;
		reader->room = room;
	}
	reader->blocks[reader->count++] = block;
	return 1;
}

static int on_string(void *arg, const unsigned char *bytes, size_t len)
{
	struct reader *reader = arg;
	bool mapping = reader->place == AT_MAPPING;
	struct m46_prefix4 block;
	const char *why;
	char text[64];

	if (reader->place == AT_ASN) {
		size_t skip = len > 2 && !strncasecmp((const char *)bytes, "AS", 2) ? 2 : 0;

		return take_number(reader, (const char *)bytes + skip, len - skip);
	}
	if (!mapping && reader->place != IN_PREFIXES && reader->place != AT_PREFIX)
		return other(reader, "a string", 0);
	for (; len && isspace(*bytes); len--)
		bytes++;
	while (len && isspace(bytes[len - 1]))
		len--;
	snprintf(text, sizeof(text), "%.*s", (int)m46_min(len, sizeof(text)), bytes);
	if (strlen(text) != len || !strchr(text, '/'))
		return fail(reader, "\"%s\" is not ADDRESS/LENGTH: expected %s", text,
			    expected[reader->place]);
	if (reader->place == AT_PREFIX)
		return take_roa_prefix(reader, text);
	why = mapping ? m46_prefix6_parse(text, &reader->mapping_prefix) :
			m46_prefix4_parse(text, &block);
	if (why)
		return fail(reader, "%s \"%s\": %s", mapping ? "mapping_prefix" : "prefix", text,
			    why);
	return mapping ? go(reader, IN_MOA) : add_block(reader, block);
}

static int on_key(void *arg, const unsigned char *key, size_t len)
{
	static const struct {
		const char *name;
		enum place from, to;
	} keys[] = {
		{ "moas", IN_ROOT, AT_MOAS },	       { "mapping_prefix", IN_MOA, AT_MAPPING },
		{ "prefixes", IN_MOA, AT_PREFIXES },   { "expires", IN_MOA, AT_MOA_EXPIRES },
		{ "roas", IN_ROOT, AT_ROAS },	       { "asn", IN_ROA, AT_ASN },
		{ "prefix", IN_ROA, AT_PREFIX },       { "maxLength", IN_ROA, AT_MAX_LENGTH },
		{ "expires", IN_ROA, AT_ROA_EXPIRES },
	};
	struct reader *reader = arg;

	if (reader->place == AT_IGNORED)
		return 1;
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		if (keys[i].from != reader->place || strlen(keys[i].name) != len ||
		    memcmp(keys[i].name, key, len) != 0)
			continue;
		if (reader->seen & 1U << keys[i].to)
			return fail(reader, "\"%s\" is given twice in one object", keys[i].name);
		reader->seen |= 1U << keys[i].to;
		return go(reader, keys[i].to);
	}
	reader->after_ignored = reader->place;
	return go(reader, AT_IGNORED);
}

static int on_object(void *arg)
{
	struct reader *reader = arg;

	if (reader->place == AT_ROOT)
		return go(reader, IN_ROOT);
	if (reader->place != IN_MOAS && reader->place != IN_ROAS)
		return other(reader, "an object", 1);
	reader->seen &= LISTS;
	reader->count = 0;
	reader->expires = M46_NEVER;
	return go(reader, reader->place == IN_MOAS ? IN_MOA : IN_ROA);
}

static int end_moa(struct reader *reader)
{
	int err;

	if (!(reader->seen & 1U << AT_MAPPING))
		return fail(reader, "this MOA has no \"mapping_prefix\"");
	if (!reader->count)
		return fail(reader, "the MOA for %s has no \"prefixes\": expected at least one",
			    m46_prefix6_text(&reader->mapping_prefix).s);
	err = m46_list_add_moa(reader->list, &reader->mapping_prefix, reader->blocks, reader->count,
			       reader->expires);
	return err ? fail(reader, "%s", m46_list_strerror(err)) : go(reader, IN_MOAS);
}

static int end_roa(struct reader *reader)
{
	struct m46_roa *roa = &reader->roa;
	const char *why;
	int err;

	if (!(reader->seen & 1U << AT_ASN) || !(reader->seen & 1U << AT_PREFIX))
		return fail(reader, "this ROA needs both \"asn\" and \"prefix\"");
	if (!(reader->seen & 1U << AT_MAX_LENGTH))
		roa->max_len = roa->len;
	why = m46_roa_check(roa);
	if (why)
		return fail(reader, "the ROA for %s/%u: %s", m46_addr_text(&roa->addr).s, roa->len,
			    why);
	err = m46_list_add_roa(reader->list, roa, reader->expires);
	return err ? fail(reader, "%s", m46_list_strerror(err)) : go(reader, IN_ROAS);
}

static int on_array(void *arg)
{
	struct reader *reader = arg;

	if (reader->place == AT_MOAS)
		return go(reader, IN_MOAS);
	if (reader->place == AT_ROAS)
		return go(reader, IN_ROAS);
	if (reader->place == AT_PREFIXES)
		return go(reader, IN_PREFIXES);
	return other(reader, "an array", 1);
}

/* Of an object or an array; yajl has seen to it that they pair up. */
static int on_end(void *arg)
{
	struct reader *reader = arg;

	switch (reader->place) {
	case IN_ROOT:
		return reader->seen ?
			       1 :
			       fail(reader,
				    "no key \"moas\" or \"roas\"; to serve none, write {\"moas\": []}");
	case IN_MOAS:
	case IN_ROAS:
		return go(reader, IN_ROOT);
	case IN_MOA:
		return end_moa(reader);
	case IN_ROA:
		return end_roa(reader);
	case IN_PREFIXES:
		return go(reader, IN_MOA);
	default:
		return other(reader, "the end", -1);
	}
}

static uint8_t last_visible(const struct reader *reader, const uint8_t *bytes, size_t len)
{
	while (len && isspace(bytes[len - 1]))
		len--;
	return len ? bytes[len - 1] : reader->last_fed;
}

/* The usual causes that yajl's own words leave unclear. @stop ends at the offending octet. */
static const char *syntax_hint(const struct reader *reader, const uint8_t *stop, size_t len)
{
	if (!len)
		return "";
	if (strchr("]}", stop[len - 1]) && last_visible(reader, stop, len - 1) == ',')
		return "; remove the comma before the bracket";
	for (size_t i = 0; i < len; i++)
		if (!isascii(stop[i]))
			return "; is the file in UTF-8, with plain quotes and spaces?";
	return "";
}

/* @bytes is what the parser was last given. */
static void syntax_error(struct reader *reader, yajl_handle parser, const uint8_t *bytes,
			 size_t len)
{
	size_t used = m46_min(yajl_get_bytes_consumed(parser), len);
	size_t from = used > EXCERPT_LEN / 2 ? used - EXCERPT_LEN / 2 : 0;
	char *text = (char *)yajl_get_error(parser, 0, NULL, 0);
	char near[EXCERPT_LEN + 1] = "";

	for (size_t n = 0; from < len && n < EXCERPT_LEN; from++)
		if (!iscntrl(bytes[from]) && (n || bytes[from] != ' '))
			near[n++] = isascii(bytes[from]) ? bytes[from] : '?';
	fail(reader, "not JSON %s%s: %.*s%s", len ? "near " : "at its end", near,
	     text ? (int)strcspn(text, ".\n") : 0, text ? text : "",
	     syntax_hint(reader, bytes, used));
	yajl_free_error(parser, (unsigned char *)text);
}

static void feed(struct reader *reader, yajl_handle parser, const uint8_t *bytes, size_t len)
{
	while (len && !reader->failed) {
		const uint8_t *newline = memchr(bytes, '\n', len);
		size_t part = newline ? (size_t)(newline - bytes) + 1 : len;

		if (yajl_parse(parser, bytes, part) == yajl_status_error)
			syntax_error(reader, parser, bytes, part);
		reader->last_fed = last_visible(reader, bytes, part);
		reader->line += !!newline;
		bytes += part;
		len -= part;
	}
}

static void parse(struct reader *reader, yajl_handle parser, struct m46_input *input)
{
	uint8_t chunk[CHUNK_LEN];
	size_t total = 0;

	/* What we use is ASCII, so the encoding of the rest does not matter. */
	yajl_config(parser, yajl_dont_validate_strings, 1);
	yajl_config(parser, yajl_allow_comments, 1);
	while (!reader->failed) {
		ssize_t len = m46_input_read(input, chunk, sizeof(chunk));

		if (len < 0)
			fail(reader, "%s", m46_input_strerror((int)len));
		if (len <= 0)
			break;
		if (!total && len >= 2 && !memcmp(chunk, "\x1f\x8b", 2))
			fail(reader, "the file is compressed with gzip: unpack it");
		total += len;
		if (total > FILE_MAX)
			fail(reader, "the file is larger than 1 GiB");
		feed(reader, parser, chunk, len);
	}
	if (!total)
		fail(reader, "the file is empty; to serve no MOAs, write {\"moas\": []}");
	if (!reader->failed && yajl_complete_parse(parser) == yajl_status_error)
		syntax_error(reader, parser, chunk, 0);
}

/*
 * yajl neither limits its buffers nor survives a failure to grow them. So it gets what it
 * asks for, out of the spare memory if need be, and is then fed no more.
 */
static void *parser_realloc(void *arg, void *old, size_t size)
{
	struct reader *reader = arg;
	void *grown = realloc(old, size);

	if (size > TOKEN_MAX)
		fail(reader, "a string, number, comment or nesting is longer than 256 KiB");
	if (grown)
		return grown;
	fail(reader, "out of memory");
	free(reader->spare);
	reader->spare = NULL;
	grown = realloc(old, size);
	if (!grown)
		exit(M46_EXIT_FAILED);
	return grown;
}

static void *parser_malloc(void *reader, size_t size)
{
	return parser_realloc(reader, NULL, size);
}

static void parser_free(void *reader, void *old)
{
	free(old);
}

struct m46_list *m46_payload_read_json(const char *path, bool ignore_expires)
{
	static const yajl_callbacks callbacks = {
		.yajl_null = on_null,
		.yajl_boolean = on_boolean,
		.yajl_number = on_number,
		.yajl_string = on_string,
		.yajl_start_map = on_object,
		.yajl_map_key = on_key,
		.yajl_end_map = on_end,
		.yajl_start_array = on_array,
		.yajl_end_array = on_end,
	};
	struct reader reader = { .path = path, .line = 1, .ignore_expires = ignore_expires };
	yajl_alloc_funcs memory = { parser_malloc, parser_realloc, parser_free, &reader };
	struct m46_input input;
	int err = m46_input_open(&input, path);
	yajl_handle parser;

	if (err) {
		m46_log("%s: %s", path, m46_input_strerror(err));
		return NULL;
	}
	reader.list = m46_list_new();
	reader.spare = malloc(SPARE_LEN);
	parser = reader.list && reader.spare ? yajl_alloc(&callbacks, &memory, &reader) : NULL;
	if (parser) {
		parse(&reader, parser, &input);
		yajl_free(parser);
	} else {
		fail(&reader, "out of memory");
	}
	m46_input_close(&input);
	free(reader.spare);
	free(reader.blocks);
	if (reader.failed) {
		m46_list_put(reader.list);
		return NULL;
	}
	m46_list_seal(reader.list);
	return reader.list;
}
