// SPDX-License-Identifier: GPL-2.0-or-later
/* The parser is fed a line at a time, which is how an error comes by its line number. */
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include <yajl/yajl_parse.h>

#include "core/base.h"
#include "tools/4map6-rpki/payload/stream.h"
#include "tools/lib/cmd/message.h"
#include "tools/lib/input.h"

#define FILE_MAX (1UL << 30)
#define CHUNK_LEN 65536
#define EXCERPT_LEN 40
#define TOKEN_MAX (256UL << 10)
#define SPARE_LEN (8 * TOKEN_MAX) /* more than yajl can ask for before it is stopped */

int m46_json_fail(struct m46_json *json, const char *fmt, ...)
{
	char text[256];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	if (!json->failed)
		m46_log("%s:%lu: %s", json->path, json->line, text);
	json->failed = true;
	return 0;
}

bool m46_json_number(const char *text, size_t len, uint64_t max, uint64_t *value)
{
	size_t at = 0;

	*value = 0;
	while (at < len && isdigit((unsigned char)text[at]) && *value <= max)
		*value = *value * 10 + (text[at++] - '0');
	return len && at == len && *value <= max;
}

bool m46_json_text(char text[M46_JSON_TEXT_LEN], const unsigned char *bytes, size_t len)
{
	for (; len && isspace(*bytes); len--)
		bytes++;
	while (len && isspace(bytes[len - 1]))
		len--;
	snprintf(text, M46_JSON_TEXT_LEN, "%.*s", (int)m46_min(len, M46_JSON_TEXT_LEN), bytes);
	return strlen(text) == len;
}

bool m46_json_prefix(const char *text, struct m46_roa *roa)
{
	const char *slash = strchr(text, '/');
	char address[M46_JSON_TEXT_LEN];
	uint32_t len;

	if (!slash)
		return false;
	snprintf(address, sizeof(address), "%.*s", (int)(slash - text), text);
	if (m46_addr_parse(address, &roa->addr) || !m46_u32_parse(slash + 1, &len) ||
	    len > roa->addr.len * 8U)
		return false;
	roa->len = len;
	return true;
}

static uint8_t last_visible(const struct m46_json *json, const uint8_t *bytes, size_t len)
{
	while (len && isspace(bytes[len - 1]))
		len--;
	return len ? bytes[len - 1] : json->last_fed;
}

/* The usual causes that yajl's own words leave unclear. @stop ends at the offending octet. */
static const char *syntax_hint(const struct m46_json *json, const uint8_t *stop, size_t len)
{
	if (!len)
		return "";
	if (strchr("]}", stop[len - 1]) && last_visible(json, stop, len - 1) == ',')
		return "; remove the comma before the bracket";
	for (size_t i = 0; i < len; i++)
		if (!isascii(stop[i]))
			return "; is the file in UTF-8, with plain quotes and spaces?";
	return "";
}

/* @bytes is what the parser was last given. */
static void syntax_error(struct m46_json *json, yajl_handle parser, const uint8_t *bytes,
			 size_t len)
{
	size_t used = m46_min(yajl_get_bytes_consumed(parser), len);
	size_t from = used > EXCERPT_LEN / 2 ? used - EXCERPT_LEN / 2 : 0;
	char *text = (char *)yajl_get_error(parser, 0, NULL, 0);
	char near[EXCERPT_LEN + 1] = "";

	for (size_t n = 0; from < len && n < EXCERPT_LEN; from++)
		if (!iscntrl(bytes[from]) && (n || bytes[from] != ' '))
			near[n++] = isascii(bytes[from]) ? bytes[from] : '?';
	json->malformed = !json->failed;
	m46_json_fail(json, "not JSON %s%s: %.*s%s", len ? "near " : "at its end", near,
		      text ? (int)strcspn(text, ".\n") : 0, text ? text : "",
		      syntax_hint(json, bytes, used));
	yajl_free_error(parser, (unsigned char *)text);
}

static void feed(struct m46_json *json, yajl_handle parser, const uint8_t *bytes, size_t len)
{
	while (len && !json->failed) {
		const uint8_t *newline = memchr(bytes, '\n', len);
		size_t part = newline ? (size_t)(newline - bytes) + 1 : len;

		if (yajl_parse(parser, bytes, part) == yajl_status_error)
			syntax_error(json, parser, bytes, part);
		json->last_fed = last_visible(json, bytes, part);
		json->line += !!newline;
		bytes += part;
		len -= part;
	}
}

static void parse(struct m46_json *json, yajl_handle parser, struct m46_input *input)
{
	uint8_t chunk[CHUNK_LEN];
	size_t total = 0;

	/* What we use is ASCII, so the encoding of the rest does not matter. */
	yajl_config(parser, yajl_dont_validate_strings, 1);
	yajl_config(parser, yajl_allow_comments, json->allow_comments);
	while (!json->failed) {
		ssize_t len = m46_input_read(input, chunk, sizeof(chunk));

		if (len < 0)
			m46_json_fail(json, "%s", m46_input_strerror((int)len));
		if (len <= 0)
			break;
		if (!total && len >= 2 && !memcmp(chunk, "\x1f\x8b", 2))
			m46_json_fail(json, "the file is compressed with gzip: unpack it");
		total += len;
		if (total > FILE_MAX)
			m46_json_fail(json, "the file is larger than 1 GiB");
		feed(json, parser, chunk, len);
	}
	if (!total)
		m46_json_fail(json, "the file is empty; %s", json->if_empty);
	if (!json->failed && yajl_complete_parse(parser) == yajl_status_error)
		syntax_error(json, parser, chunk, 0);
}

/*
 * yajl neither limits its buffers nor survives a failure to grow them. So it gets what it
 * asks for, out of the spare memory if need be, and is then fed no more.
 */
static void *parser_realloc(void *arg, void *old, size_t size)
{
	struct m46_json *json = arg;
	void *grown = realloc(old, size);

	if (size > TOKEN_MAX)
		m46_json_fail(json, "a string, number, comment or nesting is longer than 256 KiB");
	if (grown)
		return grown;
	m46_json_fail(json, "out of memory");
	free(json->spare);
	json->spare = NULL;
	grown = realloc(old, size);
	if (!grown)
		exit(M46_EXIT_FAILED);
	return grown;
}

static void *parser_malloc(void *json, size_t size)
{
	return parser_realloc(json, NULL, size);
}

static void parser_free(void *json, void *old)
{
	free(old);
}

static int on_null(void *arg)
{
	struct m46_json *json = arg;

	return json->ops->literal(json, "null");
}

static int on_boolean(void *arg, int value)
{
	struct m46_json *json = arg;

	return json->ops->literal(json, value ? "true" : "false");
}

bool m46_json_read(struct m46_json *json)
{
	const yajl_callbacks callbacks = {
		.yajl_null = on_null,
		.yajl_boolean = on_boolean,
		.yajl_number = json->ops->number,
		.yajl_string = json->ops->string,
		.yajl_start_map = json->ops->object,
		.yajl_map_key = json->ops->key,
		.yajl_end_map = json->ops->end,
		.yajl_start_array = json->ops->array,
		.yajl_end_array = json->ops->end,
	};
	yajl_alloc_funcs memory = { parser_malloc, parser_realloc, parser_free, json };
	struct m46_input input;
	int err = m46_input_open(&input, json->path);
	yajl_handle parser;

	if (err) {
		m46_log("%s: %s", json->path, m46_input_strerror(err));
		return false;
	}
	json->line = 1;
	json->spare = malloc(SPARE_LEN);
	parser = json->spare ? yajl_alloc(&callbacks, &memory, json) : NULL;
	if (parser) {
		parse(json, parser, &input);
		yajl_free(parser);
	} else {
		m46_json_fail(json, "out of memory");
	}
	m46_input_close(&input);
	free(json->spare);
	return !json->failed;
}
