// SPDX-License-Identifier: GPL-2.0-or-later
/* Which characters are safe for a terminal or a log, and how the others are written. */
#include <string.h>

#include "tools/lib/escape.h"
#include "tools/lib/input.h"

size_t m46_printable_len(const char *text)
{
	const unsigned char *c = (const unsigned char *)text;

	if (*c < 0x20 || *c == 0x7f || (*c == 0xc2 && c[1] < 0xa0))
		return 0;
	/* Unicode's line separators, and its marks that reverse the text after them. */
	if (*c == 0xe2 && ((c[1] == 0x80 && c[2] >= 0xa8 && c[2] <= 0xae) ||
			   (c[1] == 0x81 && c[2] >= 0xa6 && c[2] <= 0xa9)))
		return 0;
	return m46_utf8_len(text);
}

void m46_put_escaped_also(const char *text, const char *special, FILE *out)
{
	while (*text) {
		size_t len = m46_printable_len(text);

		if (strchr(special, *text))
			fputc('\\', out);
		if (len)
			fwrite(text, 1, len, out);
		else
			fprintf(out, "\\x%02x", (unsigned char)*text);
		text += len ?: 1;
	}
}

void m46_put_escaped(const char *text, FILE *out)
{
	m46_put_escaped_also(text, "", out);
}

void m46_escape(char *out, const char *text)
{
	while (*text) {
		size_t len = m46_printable_len(text);

		if (len)
			out = mempcpy(out, text, len);
		else
			out += sprintf(out, "\\x%02x", (unsigned char)*text);
		text += len ?: 1;
	}
	*out = '\0';
}
