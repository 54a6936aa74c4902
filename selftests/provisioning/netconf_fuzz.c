// SPDX-License-Identifier: GPL-2.0-or-later
/* NETCONF's framing: a stream must give the same messages, however TCP cuts it up. */
#include <event2/buffer.h>
#include <stdlib.h>
#include <string.h>

#include "core/base.h"
#include "tools/4map6-netconf/session.h"

#define MESSAGE_MAX (1 << 24)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition)
{
	if (!condition)
		abort();
}

static struct evbuffer *frame(const char *start, const uint8_t *data, size_t size, size_t piece)
{
	struct m46_nc_framer framer = { evbuffer_new(), evbuffer_new(), evbuffer_new() };

	require(framer.in && framer.message && framer.out);
	evbuffer_add(framer.in, start, strlen(start));
	for (size_t at = 0; at < size; at += piece) {
		evbuffer_add(framer.in, data + at, size - at < piece ? size - at : piece);
		if (m46_nc_frame(&framer, MESSAGE_MAX))
			break;
	}
	evbuffer_free(framer.in);
	evbuffer_free(framer.message);
	return framer.out;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const char *const starts[] = {
		"<rpc><edit-config><a operation",
		"",
		"<hello/>]]>]]>\n#",
		"<hello/>]]>]]><n:rpc><create-subscription><n:filter xmlns:n=",
		("<hello/>]]>]]><rpc><create-subscription><filter xmlns='" NC_NS_BASE),
	};
	struct evbuffer *whole, *cut;
	size_t len;

	if (size < 2)
		return 0;
	whole = frame(starts[data[0] % ARRAY_SIZE(starts)], data + 1, size - 1, size);
	cut = frame(starts[data[0] % ARRAY_SIZE(starts)], data + 1, size - 1, 1 + (data[0] >> 2));
	len = evbuffer_get_length(whole);
	require(len == evbuffer_get_length(cut));
	require(!len || !memcmp(evbuffer_pullup(whole, -1), evbuffer_pullup(cut, -1), len));
	evbuffer_free(whole);
	evbuffer_free(cut);
	return 0;
}
