// SPDX-License-Identifier: GPL-2.0-or-later
/* The framing of DHCPv6: RFC 3315 sections 6, 7 and 22.1. */
#include "tools/lib/dhcp6/message.h"

#define XID_MASK 0xffffff

int m46_dhcp6_next(struct m46_cur *options, uint16_t *code, struct m46_cur *value)
{
	uint16_t len;

	if (!options->left)
		return 0;
	if (m46_cur_u16(options, code) || m46_cur_u16(options, &len) ||
	    m46_cur_slice(options, len, value))
		return -EBADMSG;
	return 1;
}

bool m46_dhcp6_well_framed(struct m46_cur options)
{
	struct m46_cur value;
	uint16_t code;
	int more;

	do
		more = m46_dhcp6_next(&options, &code, &value);
	while (more > 0);
	return !more;
}

unsigned int m46_dhcp6_find(struct m46_cur options, uint16_t code, struct m46_cur *value)
{
	struct m46_cur each, first = {};
	unsigned int count = 0;
	uint16_t found;

	while (m46_dhcp6_next(&options, &found, &each) > 0)
		if (found == code && !count++)
			first = each;
	if (value)
		*value = first;
	return count;
}

bool m46_dhcp6_requests(struct m46_cur options, uint16_t code)
{
	struct m46_cur list;
	uint16_t wanted;

	m46_dhcp6_find(options, M46_DHCP6_O_ORO, &list);
	while (!m46_cur_u16(&list, &wanted))
		if (wanted == code)
			return true;
	return false;
}

/* Leaves the relayed message in @cur. */
static const char *read_relay(struct m46_cur *cur, struct m46_dhcp6_relay *relay)
{
	if (m46_cur_skip(cur, 1) || m46_cur_u8(cur, &relay->hop_count) ||
	    m46_cur_copy(cur, relay->link, sizeof(relay->link)) ||
	    m46_cur_copy(cur, relay->peer, sizeof(relay->peer)))
		return "a relay's header is cut short";
	relay->options = *cur;
	if (!m46_dhcp6_well_framed(relay->options))
		return "a relay's option runs past the end of its message";
	if (m46_dhcp6_find(relay->options, M46_DHCP6_O_RELAY_MSG, cur) != 1)
		return "a Relay-forward must have one Relay Message option (RFC 3315 section 7.1)";
	return NULL;
}

const char *m46_dhcp6_read(struct m46_cur datagram, struct m46_dhcp6_msg *msg)
{
	uint32_t header;

	msg->relay_count = 0;
	while (datagram.left && datagram.at[0] == M46_DHCP6_RELAY_FORW) {
		const char *why;

		if (msg->relay_count == M46_DHCP6_RELAYS_MAX)
			return "it has passed more relays than HOP_COUNT_LIMIT allows";
		why = read_relay(&datagram, &msg->relays[msg->relay_count++]);
		if (why)
			return why;
	}
	if (m46_cur_u32(&datagram, &header))
		return "the header is cut short";
	msg->type = header >> 24;
	msg->xid = header & XID_MASK;
	msg->options = datagram;
	if (msg->type == M46_DHCP6_RELAY_REPL)
		return "a Relay-reply is for relays only (RFC 3315 section 15.14)";
	return m46_dhcp6_well_framed(datagram) ? NULL :
						 "an option runs past the end of the message";
}

void m46_dhcp6_put_header(struct m46_buf *buf, uint8_t type, uint32_t xid)
{
	m46_buf_u32(buf, (uint32_t)type << 24 | (xid & XID_MASK));
}

size_t m46_dhcp6_begin(struct m46_buf *buf, uint16_t code)
{
	m46_buf_u16(buf, code);
	m46_buf_u16(buf, 0);
	return buf->len;
}

void m46_dhcp6_end(struct m46_buf *buf, size_t start)
{
	size_t len = buf->len - start;

	if (len > UINT16_MAX)
		buf->overflow = true;
	if (buf->overflow)
		return;
	buf->data[start - 2] = len >> 8;
	buf->data[start - 1] = len;
}

void m46_dhcp6_put(struct m46_buf *buf, uint16_t code, const void *value, size_t len)
{
	size_t start = m46_dhcp6_begin(buf, code);

	m46_buf_put(buf, value, len);
	m46_dhcp6_end(buf, start);
}

void m46_dhcp6_put_relayed(struct m46_buf *buf, const struct m46_dhcp6_msg *request,
			   struct m46_cur answer)
{
	size_t starts[M46_DHCP6_RELAYS_MAX];
	unsigned int depth;

	for (depth = 0; depth < request->relay_count; depth++) {
		const struct m46_dhcp6_relay *relay = &request->relays[depth];
		struct m46_cur id;

		m46_buf_u8(buf, M46_DHCP6_RELAY_REPL);
		m46_buf_u8(buf, relay->hop_count);
		m46_buf_put(buf, relay->link, sizeof(relay->link));
		m46_buf_put(buf, relay->peer, sizeof(relay->peer));
		if (m46_dhcp6_find(relay->options, M46_DHCP6_O_INTERFACE_ID, &id))
			m46_dhcp6_put(buf, M46_DHCP6_O_INTERFACE_ID, id.at, id.left);
		starts[depth] = m46_dhcp6_begin(buf, M46_DHCP6_O_RELAY_MSG);
	}
	m46_buf_put(buf, answer.at, answer.left);
	while (depth)
		m46_dhcp6_end(buf, starts[--depth]);
}
