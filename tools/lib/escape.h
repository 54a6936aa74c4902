/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Writing text so that it is safe to show: control characters and invalid UTF-8 become \xNN. */
#ifndef M46_LIB_ESCAPE_H
#define M46_LIB_ESCAPE_H

#include <stdio.h>

void m46_put_escaped(const char *text, FILE *out);

/* The same, with a backslash before each of the ASCII characters in @special. */
void m46_put_escaped_also(const char *text, const char *special, FILE *out);

/* Into @out, which has room for four times the text and a NUL. */
void m46_escape(char *out, const char *text);

/* The length of the printable character that begins a string, or 0. */
size_t m46_printable_len(const char *text);

#endif /* M46_LIB_ESCAPE_H */
