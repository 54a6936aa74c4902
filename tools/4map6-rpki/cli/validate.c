// SPDX-License-Identifier: GPL-2.0-or-later
/* 4map6-rpki validate: a repository's payloads and rejections, as JSON. */
#include <stdio.h>
#include <stdlib.h>

#include "tools/4map6-rpki/cli/args.h"
#include "tools/4map6-rpki/cli/report.h"
#include "tools/4map6-rpki/validate/allowance.h"
#include "tools/4map6-rpki/validate/memory.h"
#include "tools/4map6-rpki/validate/validate.h"
#include "tools/lib/rtr/record.h"

#define MAX_LISTED 100000 /* rejections */

static const char help[] =
	"Usage: 4map6-rpki validate --tal FILE... --repository DIR [OPTION]...\n\n"
	"Validates a local repository, and gives its MOAs and ROAs as JSON for \"serve --json\".\n"
	"It fetches nothing. If every trust anchor fails, it writes nothing and exits 2.\n\n"
	"  --tal FILE          a trust anchor locator; it may repeat\n"
	"  --repository DIR    holds HOST/MODULE/PATH for each rsync URI\n"
	"  --state DIR         keeps the last good copy of each publication point\n"
	"  -o, --output FILE   replaced in one step (default: standard output)\n"
	"  --time TIME         in place of now: seconds since 1970, or 2030-01-31T12:00:00Z\n"
	"  --content-type OID  of MOAs; default " M46_OID_MOA "\n";

struct rejection {
	struct rejection *next;
	const char *rule;
	const char *reason;
	char file[];
};

/* MOAs go straight into the report; the other two lists wait for their turn. */
struct result {
	struct m46_report report;
	size_t moa_count;
	struct m46_valid_roa *roas;
	size_t roa_count;
	size_t roa_room;
	struct rejection *rejections;
	struct rejection **tail;
	size_t rejection_count;
	uint64_t rejection_len; /* as JSON */
};

static int on_moa(void *ctx, struct m46_valid_moa *moa)
{
	struct m46_mapping mapping = { moa->mapping_prefix, moa->blocks,
				       m46_moa_canonicalize(moa->blocks, moa->count) };
	struct result *result = ctx;

	m46_report_begin(&result->report, NULL);
	m46_report_mapping(&result->report, &mapping);
	m46_report_time(&result->report, "expires", moa->expires);
	m46_report_text(&result->report, "file", moa->file);
	m46_report_end(&result->report);
	result->moa_count++;
	return 0;
}

static int on_roa(void *ctx, const struct m46_valid_roa *roa)
{
	struct result *result = ctx;

	if (result->roa_count == result->roa_room) {
		size_t room = 2 * result->roa_room + 16;
		struct m46_valid_roa *roas = reallocarray(result->roas, room, sizeof(*roas));

		if (!roas)
			return -ENOMEM;
		result->roas = roas;
		result->roa_room = room;
	}
	result->roas[result->roa_count] = *roa;
	result->roas[result->roa_count++].file = NULL;
	return 0;
}

static void on_reject(void *ctx, const char *file, const char *rule, const char *reason)
{
	size_t file_size = strlen(file) + 1, reason_size = strlen(reason) + 1;
	struct result *result = ctx;
	struct rejection *one;

	m46_log("%s: %s (%s)", file, reason, rule);
	result->rejection_len +=
		M46_JSON_ENTRY_LEN + m46_json_escaped_len(file) + m46_json_escaped_len(reason);
	if (++result->rejection_count > MAX_LISTED ||
	    result->rejection_len > M46_JSON_REJECTIONS_MAX)
		return;
	one = malloc(sizeof(*one) + file_size + reason_size);
	if (!one) {
		result->report.failed = true;
		return;
	}
	one->next = NULL;
	one->rule = rule;
	memcpy(one->file, file, file_size);
	one->reason = memcpy(one->file + file_size, reason, reason_size);
	*result->tail = one;
	result->tail = &one->next;
}

static void report_roas(struct m46_report *report, const struct m46_valid_roa *roas, size_t count)
{
	m46_report_begin_list(report, "roas");
	for (const struct m46_valid_roa *roa = roas; count--; roa++) {
		char prefix[sizeof(struct m46_text) + 4];

		snprintf(prefix, sizeof(prefix), "%s/%u", m46_addr_text(&roa->addr).s, roa->len);
		m46_report_begin(report, NULL);
		m46_report_number(report, "asn", roa->asn);
		m46_report_text(report, "prefix", prefix);
		m46_report_number(report, "maxLength", roa->max_len);
		m46_report_time(report, "expires", roa->expires);
		m46_report_end(report);
	}
	m46_report_end_list(report);
}

/* Also frees them. */
static void report_rejections(struct m46_report *report, struct rejection *one)
{
	m46_report_begin_list(report, "rejected");
	for (struct rejection *next; one; one = next) {
		m46_report_begin(report, NULL);
		m46_report_text(report, "file", one->file);
		m46_report_text(report, "rule", one->rule);
		m46_report_text(report, "reason", one->reason);
		m46_report_end(report);
		next = one->next;
		free(one);
	}
	m46_report_end_list(report);
}

static int walk_anchor(const struct m46_args *args, const char *tal, struct result *result)
{
	struct m46_validation validation = {
		.tal = tal,
		.repository = args->repository,
		.now = args->now,
		.content_type = args->content_type,
		.memory = args->state ? m46_memory_new(args->state) : NULL,
		.inputs = args->tal_count,
		.moa = on_moa,
		.roa = on_roa,
		.reject = on_reject,
		.ctx = result,
	};
	int err = args->state && !validation.memory ? -ENOMEM : m46_validate(&validation);

	if (err)
		m46_log("%s: %s", tal,
			err == -EBADMSG ? "the trust anchor failed" : strerror(-err));
	m46_memory_free(validation.memory);
	return err;
}

/* An anchor that fails has given no payload, so the others can go on. */
static int walk_anchors(const struct m46_args *args, struct result *result)
{
	int outcome = -EBADMSG;

	for (size_t i = 0; i < args->tal_count; i++) {
		int err = walk_anchor(args, args->tals[i], result);

		if (err && err != -EBADMSG)
			return err;
		if (!err)
			outcome = 0;
	}
	return outcome;
}

static int walk(const struct m46_args *args, struct result *result)
{
	struct m46_report *report = &result->report;
	int err;

	m46_report_begin(report, NULL);
	m46_report_time(report, "time", args->now);
	m46_report_begin_list(report, "moas");
	err = walk_anchors(args, result);
	m46_report_end_list(report);
	report_roas(report, result->roas, result->roa_count);
	report_rejections(report, result->rejections);
	m46_report_end(report);
	free(result->roas);
	return err;
}

static int validate(int argc, char **argv)
{
	struct result result = { .tail = &result.rejections };
	struct m46_args args;
	int err;

	if (m46_args_parse(&args, argc, argv,
			   " tal repository state output time content-type json "))
		return M46_RPKI_EXIT_USAGE;
	if (args.word_count)
		return m46_args_misuse(args.words[0], "unexpected argument");
	if (!args.tal_count || !args.repository)
		return m46_args_misuse("validate", "--tal and --repository are required");
	if (args.output && !strcmp(args.output, "-"))
		args.output = NULL;
	if (args.state && m46_memory_prepare(args.state))
		return M46_RPKI_EXIT_FAILED;
	m46_report_open(&result.report, true);
	err = result.report.failed ? -ENOMEM : walk(&args, &result);
	if (err) {
		m46_log("%s; %s is left as it was",
			err == -EBADMSG ? "no trust anchor is usable" : strerror(-err),
			args.output ? args.output : "the output");
		m46_report_discard(&result.report);
		return M46_RPKI_EXIT_FAILED;
	}
	err = m46_report_close(&result.report, args.output);
	if (!err)
		m46_log("MOA mappings %zu, ROA prefixes %zu, rejected files %zu", result.moa_count,
			result.roa_count, result.rejection_count);
	return m46_exit_code(err);
}

const struct m46_rpki_command m46_rpki_validate = {
	.name = "validate",
	.summary = "validate a local repository, and write its payloads as JSON",
	.help = help,
	.run = validate,
};
