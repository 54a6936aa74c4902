// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading text in the encodings that editors write. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/lib/input.h"

#define SNIFF_LEN 4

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
	in->sniffed = false;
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
	close(in->fd);
}

static ssize_t fill(struct m46_input *in)
{
	ssize_t got =
		TEMP_FAILURE_RETRY(read(in->fd, in->raw + in->len, sizeof(in->raw) - in->len));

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

ssize_t m46_input_read(struct m46_input *in, void *buf, size_t size)
{
	ssize_t got = in->sniffed ? 0 : sniff(in);

	while (!got) {
		got = decode(in, buf, size);
		if (got)
			break;
		got = fill(in);
		if (!got)
			return in->len ? -EILSEQ : 0;
		if (got > 0)
			got = 0;
	}
	return got;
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
