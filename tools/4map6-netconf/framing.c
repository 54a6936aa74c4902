// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Gathers a client's messages (RFC 6242, section 4). libnetconf2 would wait in the middle of
 * one and allocate whatever a chunk's header asks for, so it is given only whole ones.
 */
#include <errno.h>
#include <event2/buffer.h>
#include <string.h>

#include "tools/4map6-netconf/session.h"

#define END_MARK "]]>]]>"
#define END_MARK_LEN (sizeof(END_MARK) - 1)
#define HEADER_MAX sizeof("\n#4294967295\n")

enum step {
	STARVED,
	PROGRESS,
	WHOLE
};

static int take(struct m46_nc_framer *framer, size_t len)
{
	return evbuffer_remove_buffer(framer->in, framer->message, len) < 0 ? -ENOMEM : PROGRESS;
}

static int step_marked(struct m46_nc_framer *framer)
{
	ssize_t at = evbuffer_search(framer->in, END_MARK, END_MARK_LEN, NULL).pos;
	size_t len = evbuffer_get_length(framer->in);

	if (at < 0)
		return len > END_MARK_LEN ? take(framer, len - END_MARK_LEN) : STARVED;
	if (take(framer, at) < 0)
		return -ENOMEM;
	evbuffer_drain(framer->in, END_MARK_LEN);
	return WHOLE;
}

static int step_chunked(struct m46_nc_framer *framer)
{
	size_t len = evbuffer_get_length(framer->in);
	char header[HEADER_MAX] = "", *end;
	uint32_t size;

	if (framer->chunk_left) {
		len = len < framer->chunk_left ? len : framer->chunk_left;
		framer->chunk_left -= len;
		return len ? take(framer, len) : STARVED;
	}
	evbuffer_copyout(framer->in, header, sizeof(header) - 1);
	end = strchr(header + 1, '\n');
	if (!end)
		return len < sizeof(header) - 1 ? STARVED : -EBADMSG;
	*end = '\0';
	evbuffer_drain(framer->in, end + 1 - header);
	if (!strcmp(header, "\n##"))
		return evbuffer_get_length(framer->message) ? WHOLE : -EBADMSG;
	if (strncmp(header, "\n#", 2) != 0 || header[2] == '0' || !m46_u32_parse(header + 2, &size))
		return -EBADMSG;
	framer->chunk_left = size;
	return PROGRESS;
}

static int step(struct m46_nc_framer *framer)
{
	char start[2];

	if (!framer->chunked && !evbuffer_get_length(framer->message)) {
		if (evbuffer_copyout(framer->in, start, 2) < 2)
			return STARVED;
		framer->chunked = !memcmp(start, "\n#", 2);
		/* Between messages, people and scripts leave line ends. */
		if (!framer->chunked && (start[0] == '\n' || start[0] == '\r'))
			return evbuffer_drain(framer->in, 1) ? -ENOMEM : PROGRESS;
	}
	return framer->chunked ? step_chunked(framer) : step_marked(framer);
}

static int pass_on(struct m46_nc_framer *framer)
{
	bool chunked = framer->chunked && framer->greeted;
	struct evbuffer *out = framer->out;

	framer->chunked = false;
	framer->greeted = true;
	if (m46_nc_mend_namespaces(framer->message) ||
	    (chunked &&
	     evbuffer_add_printf(out, "\n#%zu\n", evbuffer_get_length(framer->message)) < 0) ||
	    evbuffer_add_buffer(out, framer->message) ||
	    evbuffer_add_printf(out, "%s", chunked ? "\n##\n" : END_MARK) < 0)
		return -ENOMEM;
	return PROGRESS;
}

int m46_nc_frame(struct m46_nc_framer *framer, size_t max)
{
	int ret;

	do {
		ret = step(framer);
		if (framer->chunk_left > max ||
		    evbuffer_get_length(framer->message) > max - framer->chunk_left)
			return -EMSGSIZE;
		if (ret == WHOLE)
			ret = pass_on(framer);
	} while (ret == PROGRESS);
	return ret;
}
