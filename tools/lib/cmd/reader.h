/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The lines of a configuration or batch file, as words. */
#ifndef M46_LIB_CMD_READER_H
#define M46_LIB_CMD_READER_H

#include "tools/lib/cmd/message.h"
#include "tools/lib/input.h"

#define M46_LINE_MAX 4096 /* octets before any comment */
#define M46_WORDS_MAX 256

struct m46_reader {
	const char *name;
	unsigned long line; /* the number of the last one read */
	int argc;	    /* 0 for a line with no command */
	char *argv[M46_WORDS_MAX];
	bool warned; /* that others can read its secrets */

	struct m46_input input;
	bool ended;
	size_t at, len;
	char buf[16384];
	char text[M46_LINE_MAX + 2];
};

/* "-" is standard input. */
int m46_reader_open(struct m46_reader *reader, const char *path, struct m46_error *error);
void m46_reader_close(struct m46_reader *reader);

/* Returns 1 for a line, 0 at the end, or a negative errno. Reading may go on after an error. */
int m46_reader_next(struct m46_reader *reader, struct m46_error *error);

/* Whether the next line has yet to be written to a pipe or terminal. */
bool m46_reader_idle(const struct m46_reader *reader);

/* Takes an error in a file; line 0 is the file as a whole. */
typedef void m46_report_fn(const char *name, unsigned long line, const char *text);

/* These print "FILE:LINE: TEXT" on standard error. */
m46_report_fn m46_report_print;
void m46_reader_report(const struct m46_reader *reader, unsigned long line, const char *text);

#endif /* M46_LIB_CMD_READER_H */
