// SPDX-License-Identifier: GPL-2.0-or-later
/* Results for people and for programs, with the same keys in both. */
#include <stdio.h>

#include "tools/4map6-rpki/cli/report.h"
#include "tools/4map6-rpki/object/file.h"
#include "tools/lib/escape.h"

#define KEY_WIDTH 18

static void check(struct m46_report *report, yajl_gen_status status)
{
	report->failed |= status != yajl_gen_status_ok;
}

/* File names and refusals can quote any bytes, which neither JSON nor a terminal takes. */
static size_t make_printable(char out[PATH_MAX], const char *text)
{
	size_t len = 0;

	while (*text && len < PATH_MAX - 5) {
		size_t step = m46_printable_len(text);

		if (!step) {
			out[len++] = '?';
			text++;
			continue;
		}
		memcpy(out + len, text, step);
		len += step;
		text += step;
	}
	out[len] = '\0';
	return len;
}

static void put_key(struct m46_report *report, const char *key)
{
	if (key && report->json)
		check(report, yajl_gen_string(report->json, (const uint8_t *)key, strlen(key)));
}

void m46_report_open(struct m46_report *report, bool json)
{
	*report = (struct m46_report){ .json = json ? yajl_gen_alloc(NULL) : NULL };
	report->failed = json && !report->json;
	if (report->json) {
		yajl_gen_config(report->json, yajl_gen_beautify, 1);
		yajl_gen_config(report->json, yajl_gen_indent_string, "\t");
	}
}

void m46_report_discard(struct m46_report *report)
{
	if (report->json)
		yajl_gen_free(report->json);
}

int m46_report_close(struct m46_report *report, const char *path)
{
	struct m46_cur text = {};
	int err = 0;

	if (report->json)
		check(report, yajl_gen_get_buf(report->json, &text.at, &text.left));
	if (report->failed)
		err = -ENOMEM;
	else if (path)
		err = m46_file_write(path, text, 0644);
	else if ((text.left && !fwrite(text.at, text.left, 1, stdout)) || fflush(stdout) ||
		 ferror(stdout))
		err = errno ? -errno : -EIO;
	if (err)
		m46_log("%s: %s", path ? path : "standard output", m46_file_strerror(err));
	m46_report_discard(report);
	return err;
}

void m46_report_begin(struct m46_report *report, const char *key)
{
	put_key(report, key);
	if (report->json)
		check(report, yajl_gen_map_open(report->json));
	else if (key)
		printf("%*s%s\n", 2 * (report->depth - 1), "", key);
	report->depth++;
}

void m46_report_end(struct m46_report *report)
{
	report->depth--;
	if (report->json)
		check(report, yajl_gen_map_close(report->json));
}

void m46_report_begin_list(struct m46_report *report, const char *key)
{
	put_key(report, key);
	if (report->json)
		check(report, yajl_gen_array_open(report->json));
	report->list = key;
}

void m46_report_end_list(struct m46_report *report)
{
	if (report->json)
		check(report, yajl_gen_array_close(report->json));
}

void m46_report_text(struct m46_report *report, const char *key, const char *value)
{
	char text[PATH_MAX];
	size_t len = make_printable(text, value);
	int indent = 2 * (report->depth - 1);

	put_key(report, key);
	if (report->json) {
		check(report, yajl_gen_string(report->json, (uint8_t *)text, len));
		return;
	}
	printf("%*s%-*s %s\n", indent, "", KEY_WIDTH - indent, key ? key : report->list, text);
	report->list = "";
}

void m46_report_number(struct m46_report *report, const char *key, long long value)
{
	char text[24];

	if (report->json) {
		put_key(report, key);
		check(report, yajl_gen_integer(report->json, value));
		return;
	}
	snprintf(text, sizeof(text), "%lld", value);
	m46_report_text(report, key, text);
}

void m46_report_bool(struct m46_report *report, const char *key, bool value)
{
	if (report->json) {
		put_key(report, key);
		check(report, yajl_gen_bool(report->json, value));
	} else {
		m46_report_text(report, key, value ? "yes" : "no");
	}
}

void m46_report_time(struct m46_report *report, const char *key, time_t value)
{
	if (report->json)
		m46_report_number(report, key, value);
	else
		m46_report_text(report, key, m46_time_text(value).s);
}

void m46_report_mapping(struct m46_report *report, const struct m46_mapping *mapping)
{
	m46_report_text(report, "mapping_prefix", m46_prefix6_text(&mapping->prefix).s);
	m46_report_begin_list(report, "prefixes");
	for (size_t i = 0; i < mapping->count; i++)
		m46_report_text(report, NULL, m46_prefix4_text(mapping->blocks[i]).s);
	m46_report_end_list(report);
}

void m46_report_moa(struct m46_report *report, const struct m46_moa_content *moa)
{
	m46_report_begin_list(report, "mappings");
	for (size_t i = 0; i < moa->count; i++) {
		m46_report_begin(report, NULL);
		m46_report_mapping(report, &moa->mappings[i]);
		m46_report_end(report);
	}
	m46_report_end_list(report);
}

void m46_report_resources(struct m46_report *report, const struct m46_resources *set)
{
	static const char *const inherited[] = { "inherit IPv4", "inherit IPv6", "inherit AS" };

	m46_report_begin_list(report, "resources");
	for (int kind = 0; kind < M46_RESOURCE_KINDS; kind++) {
		if (set->of[kind].inherit)
			m46_report_text(report, NULL, inherited[kind]);
		for (size_t i = 0; i < set->of[kind].count; i++)
			m46_report_text(report, NULL, m46_range_text(kind, &set->of[kind].at[i]).s);
	}
	m46_report_end_list(report);
}
