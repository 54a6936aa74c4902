/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Splitting a line into words, and writing text so that it is safe to show and reads back. */
#ifndef M46_LIB_CMD_QUOTE_H
#define M46_LIB_CMD_QUOTE_H

#include <stdbool.h>
#include <stdio.h>

#include "tools/lib/cmd/message.h"

/*
 * Splits in place, into at most @max words, and returns their number or a
 * negative errno. @comment tells whether one ended the line.
 */
int m46_words_split(char *line, char **argv, int max, bool *comment, struct m46_error *error);

/* Control characters and invalid UTF-8 become \xNN. */
void m46_put_escaped(const char *text, FILE *out);

/* The same, into @out, which has room for four times the text and a NUL. */
void m46_escape(char *out, const char *text);

/* As one word of a command: in quotes if it needs them. */
void m46_put_word(const char *text, FILE *out);

/* The length of the printable character that begins a string, or 0. */
size_t m46_printable_len(const char *text);

#endif /* M46_LIB_CMD_QUOTE_H */
