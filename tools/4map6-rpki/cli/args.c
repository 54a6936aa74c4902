// SPDX-License-Identifier: GPL-2.0-or-later
/* One table of options, of which each command allows some. */
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/base.h"
#include "tools/4map6-rpki/cli/args.h"
#include "tools/4map6-rpki/object/file.h"

#define MAX_DURATION_S (36525 * (uint64_t)M46_DAY_S)
#define FIRST_LONG 256
#define FIELD(name) offsetof(struct m46_args, name)

static const char *take_text(struct m46_args *args, void *field, const char *text)
{
	if (*(const char **)field)
		return "given twice";
	*(const char **)field = text;
	return *text ? NULL : "must not be empty";
}

static const char *take_uri(struct m46_args *args, void *field, const char *text)
{
	if (!m46_uri_is_rsync(text) || !strchr(m46_uri_path(text), '/')[1])
		return "expected rsync://HOST/MODULE/..., with no part that is empty or starts with a dot";
	return take_text(args, field, text);
}

static const char *take_oid(struct m46_args *args, void *field, const char *text)
{
	return m46_oid_valid(text) ? take_text(args, field, text) :
				     "expected an OID such as " M46_OID_MOA;
}

static const char *take_cert(struct m46_args *args, void *field, const char *text)
{
	if (args->ca_cert_count == M46_ARGS_MAX_CHAIN)
		return "a chain has at most 32 certificates";
	args->ca_certs[args->ca_cert_count++] = text;
	return NULL;
}

static const char *take_tal(struct m46_args *args, void *field, const char *text)
{
	if (args->tal_count == M46_ARGS_MAX_TALS)
		return "there can be at most 32 trust anchors";
	return take_text(args, &args->tals[args->tal_count++], text);
}

static const char *take_flag(struct m46_args *args, void *field, const char *text)
{
	*(bool *)field = true;
	return NULL;
}

static const char *take_duration(struct m46_args *args, void *field, const char *text)
{
	static const uint64_t seconds[] = { 1, 60, 3600, M46_DAY_S, 365 * M46_DAY_S };
	static const char units[] = "smhdy";
	size_t digits = strspn(text, "0123456789");
	const char *unit = strchr(units, text[digits]);
	uint64_t value = strtoull(text, NULL, 10);

	if (!unit || !*unit || text[digits + 1] || !value ||
	    value > MAX_DURATION_S / seconds[unit - units])
		return "expected a number and s, m, h, d or y, from 1s to 100y";
	*(time_t *)field = value * seconds[unit - units];
	return NULL;
}

static const char *take_time(struct m46_args *args, void *field, const char *text)
{
	struct tm tm = {};
	const char *end = strptime(text, "%Y-%m-%dT%H:%M:%SZ", &tm);
	uint32_t seconds;

	if (end && !*end)
		args->now = timegm(&tm);
	else if (m46_u32_parse(text, &seconds))
		args->now = seconds;
	else
		return "expected seconds since 1970, or the form 2030-01-31T12:00:00Z";
	return NULL;
}

static const struct known {
	const char *name;
	char letter;
	size_t offset;
	const char *(*take)(struct m46_args *args, void *field, const char *text);
} known[] = {
	{ "ca", 0, FIELD(ca), take_text },
	{ "ca-cert", 0, 0, take_cert },
	{ "ca-key", 0, FIELD(ca_key), take_text },
	{ "ca-uri", 0, FIELD(ca_uri), take_uri },
	{ "content-type", 0, FIELD(content_type), take_oid },
	{ "crl", 0, FIELD(crl), take_text },
	{ "crl-uri", 0, FIELD(crl_uri), take_uri },
	{ "fetched", 0, FIELD(fetched), take_text },
	{ "from", 0, FIELD(from), take_text },
	{ "json", 'j', FIELD(json), take_flag },
	{ "name", 0, FIELD(name), take_text },
	{ "next-update", 0, FIELD(next_update_s), take_duration },
	{ "output", 'o', FIELD(output), take_text },
	{ "parent", 0, FIELD(parent), take_text },
	{ "renew", 0, FIELD(renew), take_flag },
	{ "repository", 0, FIELD(repository), take_text },
	{ "state", 0, FIELD(state), take_text },
	{ "tal", 0, 0, take_tal },
	{ "time", 0, 0, take_time },
	{ "trust-clock", 0, FIELD(trust_clock), take_flag },
	{ "uri", 0, FIELD(uri), take_uri },
	{ "valid", 0, FIELD(valid_s), take_duration },
};

int m46_args_misuse(const char *what, const char *why)
{
	m46_log("%s: %s", what, why);
	return M46_RPKI_EXIT_USAGE;
}

static bool allows(const char *allowed, const struct known *option)
{
	char word[32];

	snprintf(word, sizeof(word), " %s ", option->name);
	return strstr(allowed, word);
}

static int take_option(struct m46_args *args, int code, const char *allowed, const char *word)
{
	for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
		const struct known *option = &known[i];
		const char *why;

		if (code != FIRST_LONG + (int)i && code != option->letter)
			continue;
		why = allows(allowed, option) ?
			      option->take(args, (char *)args + option->offset, optarg) :
			      "not an option of this command";
		if (why)
			m46_log("--%s%s%s: %s", option->name, optarg ? " " : "",
				optarg ? optarg : "", why);
		return why ? M46_RPKI_EXIT_USAGE : 0;
	}
	return m46_args_misuse(word, code == ':' ? "needs a value" :
						   "unknown option; try \"4map6-rpki help\"");
}

int m46_args_parse(struct m46_args *args, int argc, char **argv, const char *allowed)
{
	struct option options[ARRAY_SIZE(known) + 1] = {};
	int code;

	*args = (struct m46_args){ .command = argv[0], .now = time(NULL) };
	for (size_t i = 0; i < ARRAY_SIZE(known); i++)
		options[i] = (struct option){ known[i].name, known[i].take != take_flag, NULL,
					      FIRST_LONG + i };
	while ((code = getopt_long(argc, argv, ":jo:", options, NULL)) != -1)
		if (take_option(args, code, allowed, argv[optind - 1]))
			return M46_RPKI_EXIT_USAGE;
	args->words = argv + optind;
	args->word_count = argc - optind;
	return 0;
}

static int take_lines(const char *path, char *text, const char *(*take)(void *, const char *),
		      void *ctx)
{
	for (unsigned int number = 1; text; number++) {
		char *line = strsep(&text, "\n"), *word;

		line[strcspn(line, "#")] = '\0';
		while ((word = strsep(&line, " \t\r,"))) {
			const char *why = *word ? take(ctx, word) : NULL;

			if (why) {
				m46_log("%s:%u: %.60s: %s", path, number, word, why);
				return M46_RPKI_EXIT_FAILED;
			}
		}
	}
	return 0;
}

static int each_word(const struct m46_args *args, const char *(*take)(void *, const char *),
		     void *ctx)
{
	struct m46_der text = {};
	int code, err;

	for (int i = 0; i < args->word_count; i++) {
		const char *why = take(ctx, args->words[i]);

		if (why)
			return m46_args_misuse(args->words[i], why);
	}
	if (!args->from)
		return 0;
	err = m46_file_read_saved(strcmp(args->from, "-") ? args->from : "/dev/stdin", &text);
	if (err || memchr(text.data, '\0', text.len)) {
		m46_log("%s: %s", args->from, err ? m46_file_strerror(err) : "not plain text");
		code = M46_RPKI_EXIT_FAILED;
	} else {
		code = take_lines(args->from, (char *)text.data, take, ctx);
	}
	free(text.data);
	return code;
}

struct gathering {
	struct m46_mapping *mapping;
	size_t room;
	bool has_prefix;
};

static const char *take_prefix(void *ctx, const char *word)
{
	struct gathering *so_far = ctx;
	struct m46_mapping *mapping = so_far->mapping;

	if (!strchr(word, '/'))
		return "expected ADDRESS/LENGTH";
	if (strchr(word, ':')) {
		if (so_far->has_prefix)
			return "a MOA has one mapping prefix; sign another for this one";
		so_far->has_prefix = true;
		return m46_prefix6_parse(word, &mapping->prefix);
	}
	if (mapping->count == so_far->room) {
		size_t room = 2 * so_far->room + 16;
		struct m46_prefix4 *blocks = reallocarray(mapping->blocks, room, sizeof(*blocks));

		if (!blocks)
			return strerror(ENOMEM);
		mapping->blocks = blocks;
		so_far->room = room;
	}
	mapping->blocks[mapping->count] = (struct m46_prefix4){};
	return m46_prefix4_parse(word, &mapping->blocks[mapping->count++]);
}

int m46_args_mapping(const struct m46_args *args, struct m46_mapping *mapping)
{
	struct gathering so_far = { mapping };
	int code = each_word(args, take_prefix, &so_far);

	if (!code && (!so_far.has_prefix || !mapping->count))
		return m46_args_misuse(args->command,
				       "expected an IPv6 mapping prefix and its IPv4 prefixes");
	return code;
}

struct roa_words {
	struct m46_roa_content *roa;
	size_t room;
	bool has_asn;
};

/* ADDRESS/LENGTH, and then perhaps -MAXLENGTH. */
static const char *parse_roa_prefix(const char *word, struct m46_roa_prefix *prefix)
{
	const char *dash = strchrnul(word, '-'), *why;
	struct m46_prefix4 ipv4 = {};
	struct m46_prefix6 ipv6 = {};
	struct m46_text text = {};
	uint32_t max_len;

	if (!strchr(word, '/') || (size_t)(dash - word) >= sizeof(text.s))
		return "expected AS64496, ADDRESS/LENGTH or ADDRESS/LENGTH-MAXLENGTH";
	memcpy(text.s, word, dash - word);
	if (strchr(word, ':')) {
		why = m46_prefix6_parse(text.s, &ipv6);
		*prefix = (struct m46_roa_prefix){ { sizeof(ipv6.addr) }, ipv6.len };
		memcpy(prefix->addr.bytes, ipv6.addr, sizeof(ipv6.addr));
	} else {
		why = m46_prefix4_parse(text.s, &ipv4);
		*prefix = (struct m46_roa_prefix){ { sizeof(ipv4.addr) }, ipv4.len };
		memcpy(prefix->addr.bytes, &ipv4.addr, sizeof(ipv4.addr));
	}
	if (why)
		return why;
	max_len = prefix->len;
	if (*dash && (!m46_u32_parse(dash + 1, &max_len) || max_len < prefix->len ||
		      max_len > 8U * prefix->addr.len))
		return "the maximum length must lie between the prefix's and an address's";
	prefix->max_len = max_len;
	return NULL;
}

static const char *take_roa_word(void *ctx, const char *word)
{
	struct roa_words *so_far = ctx;
	struct m46_roa_content *roa = so_far->roa;

	if (!strncasecmp(word, "AS", 2)) {
		if (so_far->has_asn)
			return "a ROA has one AS; issue another for this one";
		so_far->has_asn = true;
		return m46_u32_parse(word + 2, &roa->asn) ? NULL : "expected an AS such as AS64496";
	}
	if (roa->count == so_far->room) {
		size_t room = 2 * so_far->room + 16;
		struct m46_roa_prefix *list = reallocarray(roa->prefixes, room, sizeof(*list));

		if (!list)
			return strerror(ENOMEM);
		roa->prefixes = list;
		so_far->room = room;
	}
	return parse_roa_prefix(word, &roa->prefixes[roa->count++]);
}

int m46_args_roa(const struct m46_args *args, struct m46_roa_content *roa)
{
	struct roa_words so_far = { roa };
	int code = each_word(args, take_roa_word, &so_far);

	if (!code && (!so_far.has_asn || !roa->count))
		return m46_args_misuse(args->command,
				       "expected an AS such as AS64496, and its prefixes");
	return code;
}

static const char *take_resource(void *set, const char *word)
{
	return m46_resources_parse(set, word);
}

int m46_args_resources(const struct m46_args *args, struct m46_resources *set)
{
	return each_word(args, take_resource, set);
}
