// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The record's file. After the header comes a line of RFC 7951 JSON for each of the two trees.
 * Then, from format 2 on, an edit of a slice adds three lines: its B4s, and its two trees.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/4map6-netconf/datastore.h"
#include "tools/4map6-netconf/file.h"
#include "tools/lib/addr.h"
#include "tools/lib/input.h"

#define HEADER "4map6-netconf edits, format "
#define SLACK 65536

/* Octets in the file when we wrote it whole, and now. 0 until then: its end may be torn. */
static size_t whole_len, len, staged_len;

static int parse_trees(struct m46_yang *yang, char **text, struct m46_nc_record *record,
		       struct m46_error *error)
{
	struct lyd_node **trees[] = { &record->written, &record->found };

	for (int i = 0; i < 2; i++)
		if (lyd_parse_data_mem(yang->ctx, strsep(text, "\n"), LYD_JSON,
				       LYD_PARSE_ONLY | LYD_PARSE_STRICT | LYD_PARSE_NO_STATE, 0,
				       trees[i]))
			return m46_yang_error(yang, error);
	return 0;
}

static int parse_slice(struct m46_yang *yang, char **text, struct m46_nc_record *record,
		       struct m46_error *error)
{
	static struct m46_yang_scope scope;
	struct m46_nc_record slice = {};
	char *line = strsep(text, "\n");
	struct m46_prefix6 b4;
	int err;

	m46_yang_scope_clear(&scope);
	while (line && *line) {
		const char *word = strsep(&line, " "), *why = m46_prefix6_parse(word, &b4);

		if (why)
			return m46_error_set(error, -EINVAL, "%.60s: %s", word, why);
		m46_yang_scope_add(&scope, &b4);
	}
	if (scope.all)
		return m46_error_set(error, -EINVAL, "an edit has more than %d B4s",
				     M46_YANG_SCOPE_MAX);
	err = parse_trees(yang, text, &slice, error);
	if (!err && m46_nc_record_join(record, &scope, &slice))
		err = m46_error_set(error, -ENOMEM, "out of memory");
	m46_nc_record_free(&slice);
	return err;
}

static bool has_lines(const char *text, int count)
{
	for (; count && text && (text = strchr(text, '\n')); text++)
		count--;
	return !count;
}

static int parse(struct m46_yang *yang, char *text, struct m46_nc_record *record,
		 struct m46_error *error)
{
	const char *header = strsep(&text, "\n");
	int err;

	if (strcmp(header, HEADER "1") != 0 && strcmp(header, HEADER "2") != 0)
		return m46_error_set(error, -EINVAL,
				     "expected \"" HEADER "1\" or 2 on the first line");
	if (!has_lines(text, 2))
		return m46_error_set(error, -EINVAL, "the file is cut short");
	err = parse_trees(yang, &text, record, error);
	/* An edit that is not all there was never answered. */
	while (!err && has_lines(text, 3))
		err = parse_slice(yang, &text, record, error);
	return err;
}

int m46_nc_journal_load(struct m46_yang *yang, const char *path, struct m46_nc_record *record,
			struct m46_error *error)
{
	struct m46_error why;
	char *text;
	int err = m46_nc_file_read(path, &text);

	if (err)
		return err == -ENOENT ?
			       0 :
			       m46_error_set(error, err, "%s: %s", path, m46_input_strerror(err));
	err = parse(yang, text, record, &why);
	free(text);
	return err ? m46_error_set(error, err, "%s: %s", path, why.text) : 0;
}

/* The first line is @scope, or without that the header. Returns NULL for want of memory. */
static char *print(const struct m46_yang_scope *scope, const struct m46_nc_record *record)
{
	const struct lyd_node *trees[] = { record->written, record->found };
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);
	bool failed = false;

	if (!out)
		return NULL;
	for (size_t i = 0; scope && i < scope->count; i++)
		fprintf(out, "%s%s", i ? " " : "", m46_prefix6_text(&scope->b4s[i]).s);
	fputs(scope ? "\n" : HEADER "2\n", out);
	for (int i = 0; i < 2 && !failed; i++) {
		char *json = NULL;

		failed = lyd_print_mem(&json, trees[i], LYD_JSON,
				       LYD_PRINT_WITHSIBLINGS | LYD_PRINT_SHRINK) ||
			 fprintf(out, "%s\n", json ?: "{}") < 0;
		free(json);
	}
	failed |= ferror(out);
	if (!fclose(out) && !failed)
		return text;
	free(text);
	return NULL;
}

int m46_nc_journal_stage(const struct m46_nc_record *record, const char *path)
{
	char *text = print(NULL, record);
	int err = text ? m46_nc_file_stage(path, text) : -ENOMEM;

	staged_len = err ? 0 : strlen(text);
	free(text);
	return err;
}

int m46_nc_journal_commit(const char *path)
{
	int err = m46_nc_file_commit(path);

	if (!err)
		whole_len = len = staged_len;
	return err;
}

int m46_nc_journal_prepare(const struct m46_nc_record *record, const char *path)
{
	struct stat st;

	if (len && len < 2 * whole_len + SLACK && !stat(path, &st) && (size_t)st.st_size == len)
		return 0;
	return m46_nc_journal_stage(record, path) ?: m46_nc_journal_commit(path);
}

int m46_nc_journal_append(const struct m46_yang_scope *scope, const struct m46_nc_record *slice,
			  const char *path)
{
	char *text = print(scope, slice);
	int err = text ? m46_nc_file_append(path, text) : -ENOMEM;

	if (!err)
		len += strlen(text);
	free(text);
	return err;
}
