// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading text in the encodings that editors write. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/lib/input.h"

#define SNIFF_LEN 4
#define BLOCK_LEN 16384UL

/* How a file begins. '?' is any octet but zero: with no mark, the first characters are ASCII. */
static const struct signature {
	const char *pattern;
	size_t len, mark_len;
	const char *encoding;
} signatures[] = {
	{ "\xef\xbb\xbf", 3, 3, NULL },	      { "\xff\xfe\0\0", 4, 4, "UTF-32LE" },
	{ "\0\0\xfe\xff", 4, 4, "UTF-32BE" }, { "\xff\xfe", 2, 2, "UTF-16LE" },
	{ "\xfe\xff", 2, 2, "UTF-16BE" },     { "?\0?\0", 4, 0, "UTF-16LE" },
	{ "\0?\0?", 4, 0, "UTF-16BE" },
};

int m46_input_open(struct m46_input *in, const char *path)
{
	in->sniffed = in->after_cr = false;
	in->encoding = NULL;
	in->len = 0;
	in->fd = strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC) :
				     fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
	return in->fd < 0 ? -errno : 0;
}

void m46_input_close(struct m46_input *in)
{
	if (in->encoding)
		iconv_close(in->decoder);
	if (in->fd >= 0)
		close(in->fd);
	/* It may have been a key. */
	explicit_bzero(in->raw, sizeof(in->raw));
}

static ssize_t fill(struct m46_input *in)
{
	size_t room = sizeof(in->raw) - in->len;
	ssize_t got;

	if (in->fd >= 0) {
		got = TEMP_FAILURE_RETRY(read(in->fd, in->raw + in->len, room));
	} else {
		got = (ssize_t)m46_min(room, in->bytes_left);
		memcpy(in->raw + in->len, in->bytes, got);
		in->bytes += got;
		in->bytes_left -= got;
	}
	if (got < 0)
		return -errno;
	in->len += got;
	return got;
}

static void consume(struct m46_input *in, size_t len)
{
	in->len -= len;
	memmove(in->raw, in->raw + len, in->len);
}

static bool matches(const struct m46_input *in, const struct signature *sig)
{
	for (size_t i = 0; i < sig->len; i++)
		if (i == in->len ||
		    (sig->pattern[i] == '?' ? !in->raw[i] : in->raw[i] != sig->pattern[i]))
			return false;
	return true;
}

static int sniff(struct m46_input *in)
{
	const struct signature *sig = signatures;
	ssize_t got = 1;

	while (got > 0 && in->len < SNIFF_LEN)
		got = fill(in);
	if (got < 0)
		return (int)got;
	in->sniffed = true;
	while (!matches(in, sig))
		if (++sig == signatures + ARRAY_SIZE(signatures))
			return 0;
	consume(in, sig->mark_len);
	if (!sig->encoding)
		return 0;
	in->decoder = iconv_open("UTF-8", sig->encoding);
	if ((long)in->decoder == -1)
		return -EILSEQ;
	in->encoding = sig->encoding;
	return 0;
}

/* Returns 0 if more input is needed. */
static ssize_t decode(struct m46_input *in, char *buf, size_t size)
{
	size_t left = in->len, room = size;
	char *from = in->raw;

	if (!in->encoding) {
		size = size < left ? size : left;
		memcpy(buf, from, size);
		consume(in, size);
		return (ssize_t)size;
	}
	if (iconv(in->decoder, &from, &left, &buf, &room) == (size_t)-1 && errno == EILSEQ &&
	    room == size)
		return -EILSEQ;
	consume(in, in->len - left);
	return (ssize_t)(size - room);
}

/* Returns the new length. */
static size_t unify_line_ends(struct m46_input *in, char *buf, size_t len)
{
	size_t kept = 0;

	if (!in->after_cr && !memchr(buf, '\r', len))
		return len;
	for (size_t i = 0; i < len; i++) {
		char c = buf[i];

		if (c == '\r')
			buf[kept++] = '\n';
		else if (c != '\n' || !in->after_cr)
			buf[kept++] = c;
		in->after_cr = c == '\r';
	}
	return kept;
}

ssize_t m46_input_read(struct m46_input *in, void *buf, size_t size)
{
	int err = in->sniffed ? 0 : sniff(in);

	if (err < 0)
		return err;
	for (;;) {
		ssize_t got = decode(in, buf, size);

		if (got < 0)
			return got;
		if (got) {
			got = (ssize_t)unify_line_ends(in, buf, got);
			if (got)
				return got;
			continue;
		}
		got = fill(in);
		if (got < 0)
			return got;
		if (!got)
			return in->len ? -EILSEQ : 0;
	}
}

/* Closes @in. */
static int read_whole(struct m46_input *in, size_t max, char **text, size_t *len)
{
	size_t room = 0;
	ssize_t got;

	*len = 0;
	do {
		if (room - *len <= BLOCK_LEN) {
			char *grown = realloc(*text, room + room / 2 + 2 * BLOCK_LEN);

			if (!grown) {
				got = -ENOMEM;
				break;
			}
			*text = grown;
			room += room / 2 + 2 * BLOCK_LEN;
		}
		got = m46_input_read(in, *text + *len, BLOCK_LEN);
		if (got > 0)
			*len += got;
		if (*len > max)
			got = -EFBIG;
	} while (got > 0);
	m46_input_close(in);
	if (got) {
		free(*text);
		*text = NULL;
		return (int)got;
	}
	(*text)[*len] = '\0';
	return 0;
}

int m46_input_load(const char *path, size_t max, char **text, size_t *len)
{
	struct m46_input in = {};
	int err = m46_input_open(&in, path);

	*text = NULL;
	return err ? err : read_whole(&in, max, text, len);
}

int m46_input_convert(const void *bytes, size_t size, size_t max, char **text, size_t *len)
{
	struct m46_input in = { .fd = -1, .bytes = bytes, .bytes_left = size };

	*text = NULL;
	return read_whole(&in, max, text, len);
}

bool m46_input_idle(const struct m46_input *in)
{
	struct pollfd waiting = { .fd = in->fd, .events = POLLIN };

	return !in->len && !poll(&waiting, 1, 0);
}

const char *m46_input_strerror(int err)
{
	if (err == -EILSEQ)
		return "the file is UTF-16 or UTF-32, and cannot be decoded; save it as UTF-8";
	return strerror(-err);
}

/* RFC 3629 section 3. */
size_t m46_utf8_len(const char *text)
{
	static const unsigned int least[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	const unsigned char *c = (const unsigned char *)text;
	size_t len = *c >= 0xf0 ? 4 : *c >= 0xe0 ? 3 : 2;
	unsigned int point = *c & (0x7f >> len);

	if (*c < 0xc0 || *c >= 0xf8)
		return *c < 0x80;
	for (size_t i = 1; i < len; i++) {
		if ((c[i] & 0xc0) != 0x80)
			return 0;
		point = point << 6 | (c[i] & 0x3f);
	}
	return point < least[len] || point > 0x10ffff || point >> 11 == 0xd800 >> 11 ? 0 : len;
}
