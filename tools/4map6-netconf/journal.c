// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The record's file. After the header comes a line of RFC 7951 JSON for each of the two trees.
 * Then each edit of a slice adds three lines: its B4s, and its two trees. It counts once it has its
 * last newline, which is written only when the rest is on the disk and the daemon has taken it.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/4map6-netconf/datastore.h"
#include "tools/4map6-netconf/file.h"
#include "tools/lib/addr.h"
#include "tools/lib/input.h"

#define HEADER "4map6-netconf edits, format 1"
#define LINES 3 /* of an edit, and before the first */
#define SLACK 65536

/* Octets in the file when we wrote it whole, and now. 0 until then: its end may be torn. */
static size_t whole_len, len;
static const char *path;

static struct {
	bool whole; /* it is a file of its own, and not the end of ours */
	size_t len;
} staged;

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

static size_t count_lines(const char *text, size_t size)
{
	size_t count = 0;

	while (size)
		count += text[--size] == '\n';
	return count;
}

static int parse(struct m46_yang *yang, char *text, size_t size, struct m46_nc_record *record,
		 struct m46_error *error)
{
	/* An edit that is not all there was never answered. */
	size_t parts = count_lines(text, size) / LINES;
	int err;

	if (count_lines(text, strlen(text)) / LINES < parts)
		return m46_error_set(error, -EINVAL, "the file is damaged: octet %zu is zero",
				     strlen(text));
	if (strcmp(strsep(&text, "\n"), HEADER) != 0)
		return m46_error_set(error, -EINVAL, "expected \"" HEADER "\" on the first line");
	if (!parts)
		return m46_error_set(error, -EINVAL, "the file is cut short");
	err = parse_trees(yang, &text, record, error);
	while (!err && --parts)
		err = parse_slice(yang, &text, record, error);
	return err;
}

int m46_nc_journal_open(struct m46_yang *yang, const char *file, struct m46_nc_record *record,
			struct m46_error *error)
{
	struct m46_error why;
	size_t size;
	char *text;
	int err = m46_nc_file_read(file, &text, &size);

	path = file;
	if (err)
		return err == -ENOENT ?
			       0 :
			       m46_error_set(error, err, "%s: %s", path, m46_input_strerror(err));
	err = parse(yang, text, size, record, &why);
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
	fputs(scope ? "\n" : HEADER "\n", out);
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

static int stage(const struct m46_yang_scope *scope, const struct m46_nc_record *record)
{
	char *text = print(scope, record);
	int err;

	if (!text)
		return -ENOMEM;
	staged.whole = !scope;
	staged.len = strlen(text);
	if (scope)
		text[staged.len - 1] = ' '; /* holds the newline's room on the disk */
	err = scope ? m46_nc_file_end_with(path, (off_t)len, text) : m46_nc_file_stage(path, text);
	if (err)
		m46_nc_journal_abandon();
	free(text);
	return err;
}

/* A file is written afresh once it has doubled, or if it is not as we left it. */
static bool may_grow(void)
{
	struct stat st;

	return len && len < 2 * whole_len + SLACK && !stat(path, &st) && (size_t)st.st_size == len;
}

int m46_nc_journal_stage(const struct m46_nc_record *record, const struct m46_yang_scope *scope,
			 const struct m46_nc_record *next)
{
	int err = 0;

	if (scope && !may_grow())
		err = stage(NULL, record) ?: m46_nc_journal_commit();
	return err ?: stage(scope, next);
}

int m46_nc_journal_commit(void)
{
	int err = staged.whole ? m46_nc_file_commit(path) :
				 m46_nc_file_end_with(path, (off_t)(len + staged.len - 1), "\n");

	if (err)
		m46_nc_journal_abandon();
	else if (staged.whole)
		whole_len = len = staged.len;
	else
		len += staged.len;
	return err;
}

void m46_nc_journal_abandon(void)
{
	if (staged.whole)
		m46_nc_file_abandon(path);
	else
		m46_nc_file_end_with(path, (off_t)len, "");
}
