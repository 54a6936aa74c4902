// SPDX-License-Identifier: GPL-2.0-or-later
/* The message header, and errors in words and on the wire. */
#include <stdarg.h>
#include <stdio.h>

#include "core/base.h"
#include "tools/4map6d/bgp/wire/message.h"

static const uint8_t marker[16] = { [0 ... 15] = 0xff };

static const struct {
	uint16_t min, max;
} sizes[] = {
	[M46_BGP_OPEN] = { 29, M46_BGP_MAX_SIZE },
	[M46_BGP_UPDATE] = { 23, M46_BGP_MAX_SIZE },
	[M46_BGP_NOTIFICATION] = { 21, M46_BGP_MAX_SIZE },
	[M46_BGP_KEEPALIVE] = { M46_BGP_HEADER_SIZE, M46_BGP_HEADER_SIZE },
	[M46_BGP_ROUTE_REFRESH] = { 23, M46_BGP_MAX_SIZE },
};

/* A code's row for subcode 0 comes last, and stands in for subcodes that have none. */
static const struct {
	uint16_t code;
	const char *text;
} texts[] = {
	{ M46_BGP_E_MARKER, "connection not synchronized" },
	{ M46_BGP_E_LENGTH, "bad message length" },
	{ M46_BGP_E_TYPE, "bad message type" },
	{ 0x0100, "bad message header" },
	{ M46_BGP_E_VERSION, "unsupported version" },
	{ M46_BGP_E_PEER_AS, "bad peer AS" },
	{ M46_BGP_E_IDENTIFIER, "bad BGP identifier" },
	{ M46_BGP_E_PARAMETER, "unsupported optional parameter" },
	{ M46_BGP_E_HOLD_TIME, "unacceptable hold time" },
	{ M46_BGP_E_CAPABILITY, "unsupported capability" },
	{ M46_BGP_E_OPEN, "bad OPEN" },
	{ M46_BGP_E_ATTR_LIST, "malformed attribute list" },
	{ M46_BGP_E_WELL_KNOWN, "unrecognized well-known attribute" },
	{ M46_BGP_E_MISSING, "missing well-known attribute" },
	{ M46_BGP_E_ATTR_FLAGS, "bad attribute flags" },
	{ M46_BGP_E_ATTR_LENGTH, "bad attribute length" },
	{ M46_BGP_E_ORIGIN, "invalid ORIGIN" },
	{ 0x0308, "invalid NEXT_HOP" },
	{ M46_BGP_E_OPTIONAL, "bad optional attribute" },
	{ M46_BGP_E_NETWORK, "invalid network field" },
	{ M46_BGP_E_AS_PATH, "malformed AS_PATH" },
	{ 0x0300, "bad UPDATE" },
	{ M46_BGP_E_HOLD_EXPIRED, "hold timer expired" },
	{ 0x0500, "unexpected message" },
	{ M46_BGP_E_PREFIX_LIMIT, "too many prefixes" },
	{ M46_BGP_E_SHUTDOWN, "administrative shutdown" },
	{ M46_BGP_E_DECONFIGURED, "peer deconfigured" },
	{ M46_BGP_E_RESET, "administrative reset" },
	{ 0x0605, "connection rejected" },
	{ M46_BGP_E_RECONFIGURED, "configuration changed" },
	{ M46_BGP_E_COLLISION, "connection collision" },
	{ M46_BGP_E_RESOURCES, "out of resources" },
	{ 0x0600, "cease" },
	{ 0x0700, "bad ROUTE-REFRESH" },
	{ M46_BGP_E_SEND_HOLD, "send hold timer expired" },
};

const char *m46_bgp_code_text(uint16_t code)
{
	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		if (texts[i].code == code || texts[i].code == (code & 0xff00))
			return texts[i].text;
	return "unknown error";
}

/* RFC 9003 section 2. Gives "" if there is none. */
static void shutdown_text(const struct m46_bgp_error *error, char text[static UINT8_MAX + 1])
{
	struct m46_cur data = error->data;
	uint8_t len;

	text[0] = '\0';
	if ((error->code != M46_BGP_E_SHUTDOWN && error->code != M46_BGP_E_RESET) ||
	    m46_cur_u8(&data, &len))
		return;
	if (m46_cur_copy(&data, text, len)) {
		snprintf(text, UINT8_MAX + 1, "(a message that is cut short)");
		return;
	}
	for (unsigned int i = 0; i < len; i++)
		if (!text[i])
			text[i] = ' ';
	text[len] = '\0';
}

void m46_bgp_error_text(const struct m46_bgp_error *error, char *text, size_t size)
{
	char message[UINT8_MAX + 1];
	const char *more;

	if (!error->code && !error->received) {
		snprintf(text, size, "%s", error->detail);
		return;
	}
	shutdown_text(error, message);
	more = message[0] ? message : error->detail;
	snprintf(text, size, "%s %s (%u/%u)%s%s", error->received ? "received" : "sent",
		 m46_bgp_code_text(error->code), error->code >> 8, error->code & 0xff,
		 more[0] ? ": " : "", more);
}

int m46_bgp_fail_data(struct m46_bgp_error *error, uint16_t code, struct m46_cur data)
{
	*error = (struct m46_bgp_error){ .code = code, .data = data };
	return -EBADMSG;
}

int m46_bgp_fail(struct m46_bgp_error *error, uint16_t code, const char *fmt, ...)
{
	va_list args;

	*error = (struct m46_bgp_error){ .code = code };
	va_start(args, fmt);
	vsnprintf(error->detail, sizeof(error->detail), fmt, args);
	va_end(args);
	return -EBADMSG;
}

int m46_bgp_frame(struct m46_cur *stream, struct m46_cur *body, struct m46_bgp_error *error)
{
	struct m46_cur cur = *stream, sync, size_field;
	uint16_t size;
	uint8_t type;

	if (m46_cur_slice(&cur, sizeof(marker), &sync) || m46_cur_u16(&cur, &size) ||
	    m46_cur_u8(&cur, &type))
		return -EAGAIN;
	size_field = (struct m46_cur){ sync.at + sizeof(marker), sizeof(size) };

	if (memcmp(sync.at, marker, sizeof(marker)) != 0)
		return m46_bgp_fail_data(error, M46_BGP_E_MARKER, (struct m46_cur){});
	if (size < M46_BGP_HEADER_SIZE || size > M46_BGP_MAX_SIZE)
		return m46_bgp_fail_data(error, M46_BGP_E_LENGTH, size_field);
	if (!type || type >= ARRAY_SIZE(sizes))
		return m46_bgp_fail_data(error, M46_BGP_E_TYPE, (struct m46_cur){ cur.at - 1, 1 });
	if (size < sizes[type].min || size > sizes[type].max)
		return m46_bgp_fail_data(error, M46_BGP_E_LENGTH, size_field);

	if (m46_cur_slice(&cur, size - M46_BGP_HEADER_SIZE, body))
		return -EAGAIN;
	*stream = cur;
	return type;
}

size_t m46_bgp_begin(struct m46_buf *out, enum m46_bgp_type type)
{
	size_t start = out->len;

	m46_buf_put(out, marker, sizeof(marker));
	m46_buf_u16(out, 0);
	m46_buf_u8(out, type);
	return start;
}

void m46_bgp_end(struct m46_buf *out, size_t start)
{
	uint16_t size = htons(out->len - start);

	if (!out->overflow)
		memcpy(out->data + start + sizeof(marker), &size, sizeof(size));
}

void m46_bgp_notification_parse(struct m46_cur body, struct m46_bgp_error *error)
{
	*error = (struct m46_bgp_error){ .received = true };
	m46_cur_u16(&body, &error->code);
	error->data = body;
}

void m46_bgp_notification_put(struct m46_buf *out, const struct m46_bgp_error *error)
{
	size_t start = m46_bgp_begin(out, M46_BGP_NOTIFICATION);

	m46_buf_u16(out, error->code);
	m46_buf_put(out, error->data.at,
		    m46_min(error->data.left, M46_BGP_MAX_SIZE - sizes[M46_BGP_NOTIFICATION].min));
	m46_bgp_end(out, start);
}
