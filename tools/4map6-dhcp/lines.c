// SPDX-License-Identifier: GPL-2.0-or-later
/* Lists of commands, each as text and as the attributes that it stands for. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "tools/4map6-dhcp/dhcp.h"

#define WORDS_MAX 32

int m46_line_parse(const char *text, const char *verb, struct m46_message *msg,
		   struct m46_error *error)
{
	char copy[M46_DHCP_LINE_MAX], *argv[WORDS_MAX], *rest = copy;
	int argc = 0;

	snprintf(copy, sizeof(copy), "%s", text);
	while (rest && argc < WORDS_MAX)
		argv[argc++] = strsep(&rest, " ");
	if (rest || argc < 3 || strcmp(argv[1], "add") != 0)
		return m46_error_set(error, -EINVAL, "%s: expected an add command", text);
	if (verb)
		argv[1] = (char *)verb;
	return m46_message_parse(msg, argc, argv, error);
}

void m46_line_index(const struct m46_line *line, const struct nlattr **tb)
{
	m46_attrs_index(line->object->fields, (struct m46_attrs){ line->attrs, line->attrs_len },
			tb);
}

int m46_lines_append(struct m46_lines *lines, const struct m46_line *line, struct m46_error *error)
{
	struct m46_line *grown = reallocarray(lines->at, lines->count + 1, sizeof(*line));

	if (!grown)
		return m46_error_set(error, -ENOMEM, "out of memory");
	lines->at = grown;
	lines->at[lines->count++] = *line;
	return 0;
}

int m46_lines_add(struct m46_lines *lines, struct m46_error *error, const char *fmt, ...)
{
	struct m46_line line = {};
	struct m46_message msg = {};
	struct m46_attrs attrs;
	va_list args;
	int len, err;

	va_start(args, fmt);
	len = vsnprintf(line.text, sizeof(line.text), fmt, args);
	va_end(args);
	err = m46_line_parse(line.text, NULL, &msg, error);
	if (err)
		return err;
	attrs = m46_message_attrs(&msg.nlh);
	if ((size_t)len >= sizeof(line.text) || attrs.len > sizeof(line.attrs))
		return m46_error_set(error, -E2BIG, "%s: too long", line.text);
	line.object = msg.command.object;
	line.attrs_len = attrs.len;
	memcpy(line.attrs, attrs.data, attrs.len);
	return m46_lines_append(lines, &line, error);
}

const struct m46_line *m46_lines_find(const struct m46_lines *lines, const struct m46_line *line)
{
	for (size_t i = 0; i < lines->count; i++)
		if (!strcmp(lines->at[i].text, line->text))
			return &lines->at[i];
	return NULL;
}

void m46_lines_free(struct m46_lines *lines)
{
	free(lines->at);
	*lines = (struct m46_lines){};
}
