// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads {"moas": [...], "roas": [...]} as a stream; the second is as rpki-client writes it. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/base.h"
#include "tools/4map6-rpki/payload/json.h"
#include "tools/4map6-rpki/payload/stream.h"

#define EXCERPT_LEN 40
#define MAX_SECONDS (INT64_MAX / 16)
#define UNKNOWN_MAX 8 /* keys that are named for one file */

#define LISTS (1U << AT_MOAS | 1U << AT_ROAS)

#define fail(reader, ...) m46_json_fail(&(reader)->json, __VA_ARGS__)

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
	IN_METADATA,
	/* From here on, a value of any other type is passed over. */
	AT_METADATA,
	AT_GENERATED,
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

static const struct key {
	const char *name;
	enum place from, to;
} keys[] = {
	{ "moas", IN_ROOT, AT_MOAS },
	{ "mapping_prefix", IN_MOA, AT_MAPPING },
	{ "prefixes", IN_MOA, AT_PREFIXES },
	{ "expires", IN_MOA, AT_MOA_EXPIRES },
	{ "roas", IN_ROOT, AT_ROAS },
	{ "asn", IN_ROA, AT_ASN },
	{ "prefix", IN_ROA, AT_PREFIX },
	{ "maxLength", IN_ROA, AT_MAX_LENGTH },
	{ "expires", IN_ROA, AT_ROA_EXPIRES },
	{ "time", IN_ROOT, AT_GENERATED },
	{ "metadata", IN_ROOT, AT_METADATA },
	{ "generated", IN_METADATA, AT_GENERATED },
	{ "generatedTime", IN_METADATA, AT_GENERATED },
	{ "buildtime", IN_METADATA, AT_GENERATED },
};

/* What validators write besides, at the top or in an entry. */
static const char *const usual_keys[] = {
	"ta",
	"file",
	"source",
	"comment",
	"rejected",
	"aspas",
	"provider_authorizations",
	"bgpsec_keys",
	"routerKeys",
	"router-keys",
	"nonfunc_cas",
	"signedprefixlists",
};

struct unknown {
	char name[M46_JSON_TEXT_LEN];
	enum place place;
	unsigned long line;
};

struct reader {
	struct m46_json json;
	enum place place;
	enum place after_ignored;
	size_t ignored_depth;
	unsigned int seen; /* a bit for each place that a key has led to */
	struct m46_payload *payload;
	bool ignore_expires;
	struct unknown unknown[UNKNOWN_MAX];

	time_t expires;
	struct m46_roa roa;
	struct m46_prefix6 mapping_prefix;
	struct m46_prefix4 *blocks;
	size_t count, room;
};

static int go(struct reader *reader, enum place place)
{
	reader->place = place;
	return 1;
}

/* A token for which the format has no use here. @nesting is what it adds to the depth. */
static int other(struct reader *reader, const char *what, int nesting)
{
	if (reader->place < AT_METADATA)
		return fail(reader, "found %s, expected %s", what, expected[reader->place]);
	reader->ignored_depth += nesting;
	return go(reader, reader->ignored_depth ? AT_IGNORED : reader->after_ignored);
}

static int on_literal(void *reader, const char *name)
{
	return other(reader, name, 0);
}

static int take_number(struct reader *reader, const char *text, size_t len)
{
	enum place place = reader->place;
	uint64_t max = place == AT_ASN ? UINT32_MAX : place == AT_MAX_LENGTH ? 128 : MAX_SECONDS;
	uint64_t value;

	if (!m46_json_number(text, len, max, &value))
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

/* RFC 3339 section 5.6. */
static bool parse_date(const char *text, time_t *seconds)
{
	struct tm tm = {}, zone = {};
	const char *at = strptime(text, "%Y-%m-%dT%H:%M:%S", &tm);

	if (at && *at == '.')
		at += 1 + strspn(at + 1, "0123456789");
	if (at && *at)
		at = strptime(at, "%z", &zone);
	*seconds = timegm(&tm) - zone.tm_gmtoff;
	return at && !*at;
}

/* Of several such times, the earliest counts. */
static int take_generated(struct reader *reader, const unsigned char *bytes, size_t len)
{
	time_t *generated = &reader->payload->generated, when;
	char text[M46_JSON_TEXT_LEN];
	uint64_t seconds;

	m46_json_text(text, bytes, len);
	if (m46_json_number(text, strcspn(text, "."), MAX_SECONDS, &seconds)) {
		when = (time_t)seconds;
	} else if (!parse_date(text, &when)) {
		m46_log("%s:%lu: warning: the time \"%s\" is ignored: expected seconds since 1970, or the form 2030-01-31T12:00:00Z",
			reader->json.path, reader->json.line, text);
		return go(reader, reader->after_ignored);
	}
	if (!*generated || when < *generated)
		*generated = when > 0 ? when : 1;
	return go(reader, reader->after_ignored);
}

static int on_number(void *arg, const char *text, size_t len)
{
	struct reader *reader = arg;
	enum place place = reader->place;

	if (place == AT_ASN || place == AT_MAX_LENGTH || place == AT_MOA_EXPIRES ||
	    place == AT_ROA_EXPIRES)
		return take_number(reader, text, len);
	if (place == AT_GENERATED)
		return take_generated(reader, (const unsigned char *)text, len);
	return other(reader, "a number", 0);
}

static int take_roa_prefix(struct reader *reader, const char *text)
{
	if (!m46_json_prefix(text, &reader->roa))
		return fail(reader, "found \"%s\", expected %s", text, expected[AT_PREFIX]);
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
	char text[M46_JSON_TEXT_LEN];

	if (reader->place == AT_GENERATED)
		return take_generated(reader, bytes, len);
	if (reader->place == AT_ASN) {
		size_t skip = len > 2 && !strncasecmp((const char *)bytes, "AS", 2) ? 2 : 0;

		return take_number(reader, (const char *)bytes + skip, len - skip);
	}
	if (!mapping && reader->place != IN_PREFIXES && reader->place != AT_PREFIX)
		return other(reader, "a string", 0);
	if (!m46_json_text(text, bytes, len) || !strchr(text, '/'))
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

static bool is_key(const char *name, const unsigned char *key, size_t len)
{
	return strlen(name) == len && !memcmp(name, key, len);
}

static void note_unknown(struct reader *reader, const unsigned char *key, size_t len)
{
	size_t *count = &reader->payload->unknown_keys;
	struct unknown one = { .place = reader->place, .line = reader->json.line };

	if (reader->place == IN_METADATA || *count == UNKNOWN_MAX)
		return;
	for (size_t i = 0; i < ARRAY_SIZE(usual_keys); i++)
		if (is_key(usual_keys[i], key, len))
			return;
	snprintf(one.name, sizeof(one.name), "%.*s", (int)m46_min(len, sizeof(one.name)), key);
	for (size_t i = 0; i < *count; i++)
		if (!strcmp(reader->unknown[i].name, one.name))
			return;
	reader->unknown[(*count)++] = one;
}

/* Whether they differ only in case and punctuation. */
static bool is_like(const char *a, const char *b)
{
	for (;; a++, b++) {
		a += strspn(a, "_- ");
		b += strspn(b, "_- ");
		if (!*a || tolower((unsigned char)*a) != tolower((unsigned char)*b))
			return !*a && !*b;
	}
}

static void warn_unknown(const struct reader *reader, const struct unknown *one)
{
	char hint[M46_JSON_TEXT_LEN] = "";

	for (const struct key *key = keys; key < keys + ARRAY_SIZE(keys); key++)
		if (key->from == one->place && is_like(key->name, one->name))
			snprintf(hint, sizeof(hint), "; is \"%s\" meant?", key->name);
	m46_log("%s:%lu: warning: the unknown key \"%s\" is ignored%s", reader->json.path,
		one->line, one->name, hint);
}

static int on_key(void *arg, const unsigned char *name, size_t len)
{
	struct reader *reader = arg;

	if (reader->place == AT_IGNORED)
		return 1;
	reader->after_ignored = reader->place;
	for (const struct key *key = keys; key < keys + ARRAY_SIZE(keys); key++) {
		if (key->from != reader->place || !is_key(key->name, name, len))
			continue;
		if (key->to < AT_METADATA && reader->seen & 1U << key->to)
			return fail(reader, "\"%s\" is given twice in one object", key->name);
		reader->seen |= 1U << key->to;
		return go(reader, key->to);
	}
	note_unknown(reader, name, len);
	return go(reader, AT_IGNORED);
}

static int on_object(void *arg)
{
	struct reader *reader = arg;

	if (reader->place == AT_ROOT)
		return go(reader, IN_ROOT);
	if (reader->place == AT_METADATA)
		return go(reader, IN_METADATA);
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
	err = m46_list_add_moa(reader->payload->list, &reader->mapping_prefix, reader->blocks,
			       reader->count, reader->expires);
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
	err = m46_list_add_roa(reader->payload->list, roa, reader->expires);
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

/* Of an object or an array; the parser has seen to it that they pair up. */
static int on_end(void *arg)
{
	struct reader *reader = arg;

	switch (reader->place) {
	case IN_ROOT:
		return reader->seen & LISTS ?
			       1 :
			       fail(reader,
				    "no key \"moas\" or \"roas\"; to serve none, write {\"moas\": []}");
	case IN_METADATA:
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

static void find_deadline(struct m46_payload *payload)
{
	const struct m46_change *changes = payload->list->changes, *first = NULL;

	for (size_t i = 0; i < payload->list->tuples; i++)
		if (changes[i].expires < (first ? first->expires : M46_NEVER))
			first = &changes[i];
	if (first)
		m46_deadline_note(&payload->deadlines[M46_END_STATED], m46_max(first->expires, 1),
				  m46_record_text(first->record).s);
}

struct m46_payload *m46_payload_read_json(const char *path, bool ignore_expires)
{
	static const struct m46_json_ops ops = {
		on_literal, on_number, on_string, on_key, on_object, on_array, on_end,
	};
	struct reader reader = {
		.json = { path, "to serve no MOAs, write {\"moas\": []}", &ops,
			  .allow_comments = true },
		.payload = m46_payload_new(path),
		.ignore_expires = ignore_expires,
	};
	bool ok;

	if (!reader.payload)
		return NULL;
	ok = m46_json_read(&reader.json);
	free(reader.blocks);
	/* A mistyped key may well be the cause of a failure, unless that is one of syntax. */
	for (size_t i = 0; !reader.json.malformed && i < reader.payload->unknown_keys; i++)
		warn_unknown(&reader, &reader.unknown[i]);
	if (!ok) {
		m46_payload_free(reader.payload);
		return NULL;
	}
	m46_list_seal(reader.payload->list);
	find_deadline(reader.payload);
	return reader.payload;
}
