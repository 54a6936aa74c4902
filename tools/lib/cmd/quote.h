/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Splitting a line into words, and writing a word so that it reads back. */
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

/* As one word of a command: in quotes if it needs them. */
void m46_put_word(const char *text, FILE *out);

#endif /* M46_LIB_CMD_QUOTE_H */
