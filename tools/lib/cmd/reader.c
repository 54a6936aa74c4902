// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads a file of commands a line at a time, in constant memory. */
#include <errno.h>
#include <string.h>

#include "tools/lib/cmd/quote.h"
#include "tools/lib/cmd/reader.h"
#include "tools/lib/escape.h"

int m46_reader_open(struct m46_reader *reader, const char *path, struct m46_error *error)
{
	int err;

	memset(reader, 0, sizeof(*reader));
	reader->name = strcmp(path, "-") ? path : "<stdin>";
	err = m46_input_open(&reader->input, path);
	return err ? m46_error_set(error, err, "%s", m46_input_strerror(err)) : 0;
}

void m46_reader_close(struct m46_reader *reader)
{
	m46_input_close(&reader->input);
}

/* Returns 1 with an octet, 0 at the end, or a negative errno. */
static int next_octet(struct m46_reader *reader, char *c)
{
	if (reader->at == reader->len) {
		ssize_t got = m46_input_read(&reader->input, reader->buf, sizeof(reader->buf));

		if (got <= 0)
			return (int)got;
		reader->at = 0;
		reader->len = got;
	}
	*c = reader->buf[reader->at++];
	return 1;
}

/* Keeps one octet more than a line may have, so that a longer one shows in @len. */
static int read_line(struct m46_reader *reader, size_t *len, struct m46_error *error)
{
	char c = '\0';
	int got;

	while ((got = next_octet(reader, &c)) > 0 && c && c != '\n')
		if (*len <= M46_LINE_MAX)
			reader->text[(*len)++] = c;
	reader->text[*len] = '\0';
	reader->ended = got <= 0 || !c;
	if (got < 0)
		return m46_error_set(error, got, "%s", m46_input_strerror(got));
	if (got && !c)
		return m46_error_usage(error, "a NUL byte: this is not a text file");
	return got || *len;
}

int m46_reader_next(struct m46_reader *reader, struct m46_error *error)
{
	size_t len = 0;
	bool comment;
	int ret;

	reader->argc = 0;
	if (reader->ended)
		return 0;
	reader->line++;
	ret = read_line(reader, &len, error);
	if (ret <= 0)
		return ret;
	ret = m46_words_split(reader->text, reader->argv, M46_WORDS_MAX, &comment, error);
	if (len > M46_LINE_MAX && !comment)
		return m46_error_usage(error, "the line is longer than %d octets", M46_LINE_MAX);
	if (ret < 0)
		return ret;
	reader->argc = ret;
	return 1;
}

bool m46_reader_idle(const struct m46_reader *reader)
{
	return reader->at == reader->len && m46_input_idle(&reader->input);
}

void m46_reader_report(const struct m46_reader *reader, unsigned long line, const char *text)
{
	m46_report_print(reader->name, line, text);
}

void m46_report_print(const char *name, unsigned long line, const char *text)
{
	m46_put_escaped(name, stderr);
	if (line)
		fprintf(stderr, ":%lu", line);
	fputs(": ", stderr);
	m46_put_escaped(text, stderr);
	fputc('\n', stderr);
}
