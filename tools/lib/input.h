/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A text file as a stream of UTF-8, however an editor saved it: a byte-order
 * mark is dropped, UTF-16 and UTF-32 are decoded, and CRLF and CR become LF.
 * Other bytes pass unchanged.
 */
#ifndef M46_LIB_INPUT_H
#define M46_LIB_INPUT_H

#include <iconv.h>
#include <stdbool.h>
#include <sys/types.h>

struct m46_input {
	int fd; /* negative if the source is @bytes */
	const char *bytes;
	size_t bytes_left;
	bool sniffed, after_cr;
	const char *encoding; /* NULL unless @decoder is in use */
	iconv_t decoder;
	size_t len;
	char raw[16384];
};

/* "-" is standard input. Returns 0 or a negative errno. */
int m46_input_open(struct m46_input *in, const char *path);
void m46_input_close(struct m46_input *in);

/* @size is at least 4. Returns the length, 0 at the end, or a negative errno. */
ssize_t m46_input_read(struct m46_input *in, void *buf, size_t size);

/*
 * A whole file, or one that is already in memory. The caller frees @text, which ends with a
 * NUL that @len does not count, and is NULL on failure. -EFBIG means more than @max octets.
 */
int m46_input_load(const char *path, size_t max, char **text, size_t *len);
int m46_input_convert(const void *bytes, size_t size, size_t max, char **text, size_t *len);

/* Whether a read would have to wait for the writer of a pipe or terminal. */
bool m46_input_idle(const struct m46_input *in);

/* The cause of an error from the functions above. */
const char *m46_input_strerror(int err);

/* The length of the well-formed UTF-8 character that begins a string, or 0. */
size_t m46_utf8_len(const char *text);

#endif /* M46_LIB_INPUT_H */
