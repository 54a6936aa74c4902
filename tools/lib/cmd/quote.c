// SPDX-License-Identifier: GPL-2.0-or-later
/* The rules for words: what parts them, and how quotes and escapes protect them. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/cmd/quote.h"
#include "tools/lib/escape.h"
#include "tools/lib/input.h"

/* Text pasted from a web page or a word processor has spaces of many kinds. */
static size_t space_len(const char *text)
{
	const unsigned char *c = (const unsigned char *)text;

	if (*c < 0x80)
		return *c == ' ' || *c == '\t' || *c == '\v' || *c == '\f';
	if (*c == 0xa0) /* no-break, in Latin-1 */
		return 1;
	if (*c == 0xc2 && c[1] == 0xa0)
		return 2;
	if (*c == 0xe2 && c[1] == 0x80 && ((c[2] >= 0x80 && c[2] <= 0x8b) || c[2] == 0xaf))
		return 3;
	/* The ideographic space, and the byte-order mark of a file that was joined on. */
	return !strncmp(text, "\u3000", 3) || !strncmp(text, "\ufeff", 3) ? 3 : 0;
}

/* @from is past the backslash. Returns where the escape ends, or NULL. */
static char *unescape(char *from, char *out)
{
	if (*from == '"' || *from == '\\') {
		*out = *from;
		return from + 1;
	}
	if (*from != 'x' || !isxdigit((unsigned char)from[1]) || !isxdigit((unsigned char)from[2]))
		return NULL;
	*out = (char)strtoul((char[]){ from[1], from[2], '\0' }, NULL, 16);
	return *out ? from + 3 : NULL;
}

static int copy_quoted(char **from, char **to, struct m46_error *error)
{
	char quote = *(*from)++;

	while (**from != quote) {
		char c = *(*from)++;

		if (!c)
			return m46_error_usage(error, "expected a closing %c", quote);
		if (c == '\\' && quote == '"')
			*from = unescape(*from, &c);
		if (!*from)
			return m46_error_usage(error, "expected \\\", \\\\ or \\x01 to \\xff");
		*(*to)++ = c;
	}
	++*from;
	return 0;
}

static int copy_word(char **from, char **to, struct m46_error *error)
{
	while (**from && **from != '#' && !space_len(*from)) {
		if (**from == '"' || **from == '\'') {
			int err = copy_quoted(from, to, error);

			if (err)
				return err;
			continue;
		}
		for (size_t len = m46_utf8_len(*from) ?: 1; len; len--)
			*(*to)++ = *(*from)++;
	}
	return 0;
}

int m46_words_split(char *line, char **argv, int max, bool *comment, struct m46_error *error)
{
	char *end = NULL; /* of the last word, which is marked once its follower has been read */

	for (int argc = 0;; argc++) {
		bool last;
		int err;

		for (size_t len; (len = space_len(line));)
			line += len;
		*comment = *line == '#';
		last = *comment || !*line;
		if (end)
			*end = '\0';
		if (last)
			return argc;
		if (argc == max)
			return m46_error_usage(error, "the line has more than %d words", max);
		argv[argc] = end = line;
		err = copy_word(&line, &end, error);
		if (err)
			return err;
	}
}

void m46_put_word(const char *text, FILE *out)
{
	const char *c = text;

	while (*c > ' ' && *c < 0x7f && *c != '#' && *c != '"' && *c != '\'' && *c != '\\')
		c++;
	if (*text && !*c) {
		fputs(text, out);
		return;
	}
	fputc('"', out);
	m46_put_escaped_also(text, "\"\\", out);
	fputc('"', out);
}
