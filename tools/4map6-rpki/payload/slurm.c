// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One table says which members each object may and must have. Any deviation fails the whole
 * file (RFC 8416 sections 3.1 and 4.1). Version 2 is ours, and adds the members for MOAs.
 */
#include <ctype.h>
#include <errno.h>

#include "core/base.h"
#include "tools/4map6-rpki/payload/filter.h"
#include "tools/4map6-rpki/payload/slurm.h"
#include "tools/4map6-rpki/payload/stream.h"

#define MOA_VERSION 2
#define DEPTH_MAX 4 /* the file, a section, a list, an entry */

#define HAS(member) (1U << (member))
#define fail(reader, ...) m46_json_fail(&(reader)->json, __VA_ARGS__)

enum member {
	ROOT,
	VERSION,
	FILTERS,
	ASSERTIONS,
	ROA_FILTERS,
	KEY_FILTERS,
	MOA_FILTERS,
	ROA_ASSERTIONS,
	KEY_ASSERTIONS,
	MOA_ASSERTIONS,
	PREFIX,
	MAPPING,
	ASN,
	MAX_LENGTH,
	SKI,
	PUBLIC_KEY,
	COMMENT,
	MEMBERS,
};

enum type {
	OBJECT,
	ARRAY,
	NUMBER,
	STRING,
	OTHER
};

static const char *const type_names[] = { "an object", "an array", "a number", "a string",
					  "true, false or null" };

/* The sets are of an object's members, or of those of each object in an array. */
static const struct form {
	const char *name;
	enum type type;
	unsigned int required, optional;
} forms[MEMBERS] = {
	[ROOT] = { "the file", OBJECT, HAS(VERSION) | HAS(FILTERS) | HAS(ASSERTIONS) },
	[VERSION] = { "slurmVersion", NUMBER },
	[FILTERS] = { "validationOutputFilters", OBJECT, HAS(ROA_FILTERS) | HAS(KEY_FILTERS),
		      HAS(MOA_FILTERS) },
	[ASSERTIONS] = { "locallyAddedAssertions", OBJECT,
			 HAS(ROA_ASSERTIONS) | HAS(KEY_ASSERTIONS), HAS(MOA_ASSERTIONS) },
	[ROA_FILTERS] = { "prefixFilters", ARRAY, 0, HAS(PREFIX) | HAS(ASN) | HAS(COMMENT) },
	[KEY_FILTERS] = { "bgpsecFilters", ARRAY, 0, HAS(ASN) | HAS(SKI) | HAS(COMMENT) },
	[MOA_FILTERS] = { "moaFilters", ARRAY, 0, HAS(PREFIX) | HAS(MAPPING) | HAS(COMMENT) },
	[ROA_ASSERTIONS] = { "prefixAssertions", ARRAY, HAS(PREFIX) | HAS(ASN),
			     HAS(MAX_LENGTH) | HAS(COMMENT) },
	[KEY_ASSERTIONS] = { "bgpsecAssertions", ARRAY, HAS(ASN) | HAS(SKI) | HAS(PUBLIC_KEY),
			     HAS(COMMENT) },
	[MOA_ASSERTIONS] = { "moaAssertions", ARRAY, HAS(PREFIX) | HAS(MAPPING), HAS(COMMENT) },
	[PREFIX] = { "prefix", STRING },
	[MAPPING] = { "mappingPrefix", STRING },
	[ASN] = { "asn", NUMBER },
	[MAX_LENGTH] = { "maxPrefixLength", NUMBER },
	[SKI] = { "SKI", STRING },
	[PUBLIC_KEY] = { "routerPublicKey", STRING },
	[COMMENT] = { "comment", STRING },
};

/* An open object or array. */
struct frame {
	enum member member;
	bool is_array;
	unsigned int seen;
};

struct reader {
	struct m46_json json;
	struct m46_payload *payload;
	struct frame frames[DEPTH_MAX];
	size_t depth;
	enum member next; /* whose value comes */
	uint64_t version;
	bool has_moas, has_keys;

	/* The entry in hand. */
	struct m46_roa roa;
	struct m46_prefix6 mapping_prefix;
};

static bool in_array(const struct reader *reader)
{
	return reader->depth && reader->frames[reader->depth - 1].is_array;
}

static int check_type(struct reader *reader, enum type found)
{
	enum type wanted = in_array(reader) ? OBJECT : forms[reader->next].type;

	if (found == wanted)
		return 1;
	return fail(reader, "found %s, expected %s %s %s", type_names[found], type_names[wanted],
		    in_array(reader) ? "in" : "as", forms[reader->next].name);
}

static int on_literal(void *reader, const char *name)
{
	return check_type(reader, OTHER);
}

static int on_number(void *arg, const char *text, size_t len)
{
	struct reader *reader = arg;
	uint32_t min = 0, max = reader->next == ASN ? UINT32_MAX : 128;
	uint64_t value;

	if (!check_type(reader, NUMBER))
		return 0;
	if (reader->next == VERSION) {
		min = 1;
		max = MOA_VERSION;
	}
	if (!m46_json_number(text, len, max, &value) || value < min)
		return fail(reader, "found %.*s, expected %u to %u as %s",
			    (int)m46_min(len, M46_JSON_TEXT_LEN), text, min, max,
			    forms[reader->next].name);
	if (reader->next == VERSION)
		reader->version = value;
	else if (reader->next == ASN)
		reader->roa.asn = value;
	else
		reader->roa.max_len = value;
	return 1;
}

/* Returns NULL, or what is wrong with it. */
static const char *take_prefix(struct reader *reader, const char *text)
{
	enum member list = reader->frames[reader->depth - 1].member;
	struct m46_roa bare;

	if (reader->next == MAPPING)
		return m46_prefix6_parse(text, &reader->mapping_prefix);
	if (!m46_json_prefix(text, &reader->roa))
		return "expected ADDRESS/LENGTH";
	if ((list == MOA_FILTERS || list == MOA_ASSERTIONS) && reader->roa.addr.len != 4)
		return "expected an IPv4 prefix; the IPv6 one is the mappingPrefix";
	bare = reader->roa;
	bare.max_len = bare.len;
	return m46_roa_check(&bare);
}

/* RFC 4648 section 5, without padding. One character alone encodes no octet. */
static bool is_base64url(const unsigned char *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++)
		if (!isalnum(bytes[i]) && bytes[i] != '-' && bytes[i] != '_')
			return false;
	return len && len % 4 != 1;
}

static int on_string(void *arg, const unsigned char *bytes, size_t len)
{
	const char *why = "expected ADDRESS/LENGTH";
	char text[M46_JSON_TEXT_LEN];
	struct reader *reader = arg;
	bool whole;

	if (!check_type(reader, STRING))
		return 0;
	if (reader->next == COMMENT)
		return 1;
	whole = m46_json_text(text, bytes, len);
	if (reader->next == SKI || reader->next == PUBLIC_KEY)
		why = is_base64url(bytes, len) ? NULL : "expected Base64 with - and _, and no =";
	else if (whole && strchr(text, '/'))
		why = take_prefix(reader, text);
	return why ? fail(reader, "%s \"%s\": %s", forms[reader->next].name, text, why) : 1;
}

static int on_key(void *arg, const unsigned char *key, size_t len)
{
	struct reader *reader = arg;
	struct frame *frame = &reader->frames[reader->depth - 1];
	const struct form *form = &forms[frame->member];

	for (enum member member = VERSION; member < MEMBERS; member++) {
		const char *name = forms[member].name;

		if (!((form->required | form->optional) & HAS(member)) || strlen(name) != len ||
		    memcmp(name, key, len) != 0)
			continue;
		if (frame->seen & HAS(member))
			return fail(reader, "\"%s\" is given twice in one object", name);
		frame->seen |= HAS(member);
		reader->next = member;
		reader->has_moas |= member == MOA_FILTERS || member == MOA_ASSERTIONS;
		return 1;
	}
	return fail(reader, "\"%.*s\" is not a member of %s (RFC 8416 section 3.1)",
		    (int)m46_min(len, M46_JSON_TEXT_LEN), key, form->name);
}

/* The table nests no deeper than DEPTH_MAX. */
static int enter(struct reader *reader, enum type type)
{
	if (!check_type(reader, type))
		return 0;
	reader->frames[reader->depth++] = (struct frame){ reader->next, type == ARRAY };
	reader->roa = (struct m46_roa){};
	reader->mapping_prefix = (struct m46_prefix6){};
	return 1;
}

static int on_object(void *reader)
{
	return enter(reader, OBJECT);
}

static int on_array(void *reader)
{
	return enter(reader, ARRAY);
}

/* No prefix stands for the whole of each family. */
static int add_filter(struct reader *reader, const struct frame *entry)
{
	struct m46_filters **filters = &reader->payload->filters;
	struct m46_filter filter = {
		.mapping_prefix = reader->mapping_prefix,
		.asn = reader->roa.asn,
		.addr = reader->roa.addr,
		.len = reader->roa.len,
		.kind = entry->member == MOA_FILTERS ? M46_RECORD_MOA : M46_RECORD_ROA,
		.has_asn = entry->seen & HAS(ASN),
	};
	int err;

	if (!filter.addr.len)
		filter.addr.len = 4;
	err = m46_filters_add(filters, &filter);
	if (!err && filter.kind == M46_RECORD_ROA && !(entry->seen & HAS(PREFIX))) {
		filter.addr.len = 16;
		err = m46_filters_add(filters, &filter);
	}
	if (err == -ENOSPC)
		return fail(reader, "more than %d filters", M46_FILTERS_MAX);
	return err ? fail(reader, "out of memory") : 1;
}

static int assert_roa(struct reader *reader, const struct frame *entry)
{
	struct m46_roa *roa = &reader->roa;
	const char *why;
	int err;

	if (!(entry->seen & HAS(MAX_LENGTH)))
		roa->max_len = roa->len;
	why = m46_roa_check(roa);
	if (why)
		return fail(reader, "the assertion for %s/%u: %s", m46_addr_text(&roa->addr).s,
			    roa->len, why);
	err = m46_list_add_roa(reader->payload->list, roa, M46_NEVER);
	return err ? fail(reader, "%s", m46_list_strerror(err)) : 1;
}

static int assert_moa(struct reader *reader)
{
	struct m46_prefix4 block = { .len = reader->roa.len };
	int err;

	memcpy(&block.addr, reader->roa.addr.bytes, sizeof(block.addr));
	err = m46_list_add_moa(reader->payload->list, &reader->mapping_prefix, &block, 1,
			       M46_NEVER);
	return err ? fail(reader, "%s", m46_list_strerror(err)) : 1;
}

static int end_object(struct reader *reader, const struct frame *frame)
{
	const struct form *form = &forms[frame->member];

	reader->next = frame->member;
	for (enum member member = VERSION; member < MEMBERS; member++)
		if (form->required & ~frame->seen & HAS(member))
			return fail(reader, "\"%s\" is missing from %s", forms[member].name,
				    form->name);
	if (!(frame->seen & ~HAS(COMMENT)))
		return fail(reader, "this entry of %s has nothing to match by", form->name);
	switch (frame->member) {
	case ROOT:
		if (reader->has_moas && reader->version != MOA_VERSION)
			return fail(reader,
				    "moaFilters and moaAssertions need \"slurmVersion\": %d",
				    MOA_VERSION);
		return 1;
	case ROA_FILTERS:
	case MOA_FILTERS:
		return add_filter(reader, frame);
	case ROA_ASSERTIONS:
		return assert_roa(reader, frame);
	case MOA_ASSERTIONS:
		return assert_moa(reader);
	default:
		reader->has_keys |= frame->member == KEY_ASSERTIONS;
		return 1;
	}
}

static int on_end(void *arg)
{
	struct reader *reader = arg;
	const struct frame *frame = &reader->frames[--reader->depth];

	return frame->is_array ? 1 : end_object(reader, frame);
}

struct m46_payload *m46_payload_read_slurm(const char *path)
{
	static const struct m46_json_ops ops = {
		on_literal, on_number, on_string, on_key, on_object, on_array, on_end,
	};
	struct reader reader = {
		.json = { path, "RFC 8416 section 3.2 shows one with no exceptions", &ops },
		.payload = m46_payload_new(path),
	};

	if (!reader.payload || !m46_json_read(&reader.json)) {
		m46_payload_free(reader.payload);
		return NULL;
	}
	if (reader.has_keys)
		m46_log("%s: warning: bgpsecAssertions are ignored, since the cache serves no router keys",
			path);
	m46_filters_seal(reader.payload->filters);
	m46_list_seal(reader.payload->list);
	return reader.payload;
}
