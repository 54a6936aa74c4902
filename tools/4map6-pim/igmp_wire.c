// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads IGMP messages, and writes queries. */
#include "tools/4map6-pim/checksum.h"
#include "tools/4map6-pim/igmp_wire.h"

#define SUPPRESS 8
#define ROBUSTNESS 7

/* Codes from 128 up are floating-point numbers (RFC 3376 section 4.1.1). */
static uint32_t code_value(uint8_t code)
{
	return code < 128 ? code : (0x10 | (code & 0xf)) << ((code >> 4 & 7) + 3);
}

/* The first that is no less than @value. */
static uint8_t code_for(uint32_t value)
{
	uint8_t code = value < 128 ? value : 128;

	while (code < UINT8_MAX && code_value(code) < value)
		code++;
	return code;
}

int m46_igmp_record_read(struct m46_cur *list, struct m46_igmp_record *record)
{
	uint16_t count;
	uint8_t aux;

	if (m46_cur_u8(list, &record->type) || m46_cur_u8(list, &aux) ||
	    m46_cur_u16(list, &count) || m46_cur_copy(list, &record->group, 4) ||
	    m46_cur_slice(list, (size_t)count * 4, &record->sources))
		return -EBADMSG;
	return m46_cur_skip(list, (size_t)aux * 4);
}

static int query_read(struct m46_cur msg, uint8_t code, struct m46_igmp_message *out)
{
	uint8_t flags, interval;
	uint16_t count;

	if (!msg.left) {
		out->version = code ? 2 : 1;
		out->response_ms = code * 100;
		return 0;
	}
	if (m46_cur_u8(&msg, &flags) || m46_cur_u8(&msg, &interval) || m46_cur_u16(&msg, &count))
		return -EBADMSG;
	out->version = 3;
	out->response_ms = code_value(code) * 100;
	out->suppress = flags & SUPPRESS;
	out->robustness = flags & ROBUSTNESS;
	out->interval_s = code_value(interval);
	return m46_cur_slice(&msg, (size_t)count * 4, &out->list);
}

int m46_igmp_read(struct m46_cur msg, struct m46_igmp_message *out)
{
	uint16_t sum = m46_pim_sum(0, msg.at, msg.left);
	struct m46_igmp_record record;
	uint8_t code;

	*out = (struct m46_igmp_message){};
	if (m46_cur_u8(&msg, &out->type) || m46_cur_u8(&msg, &code) || m46_cur_skip(&msg, 2) ||
	    m46_cur_copy(&msg, &out->group, 4))
		return -EBADMSG;
	if (sum != 0xffff)
		return -EILSEQ;
	if (out->type == M46_IGMP_QUERY)
		return query_read(msg, code, out);
	if (out->type != M46_IGMP_V3_REPORT)
		return 0;
	out->count = ntohl(out->group) & 0xffff;
	out->list = msg;
	for (unsigned int i = 0; i < out->count; i++)
		if (m46_igmp_record_read(&msg, &record))
			return -EBADMSG;
	return 0;
}

void m46_igmp_query_write(struct m46_buf *buf, const struct m46_igmp_message *query)
{
	uint32_t tenths = query->response_ms / 100;

	m46_buf_u8(buf, M46_IGMP_QUERY);
	m46_buf_u8(buf, query->version == 3 ? code_for(tenths) : tenths);
	m46_buf_u16(buf, 0);
	m46_buf_put(buf, &query->group, 4);
	if (query->version == 3) {
		m46_buf_u8(buf, (query->suppress ? SUPPRESS : 0) | query->robustness);
		m46_buf_u8(buf, code_for(query->interval_s));
		m46_buf_u16(buf, query->list.left / 4);
		m46_buf_put(buf, query->list.at, query->list.left);
	}
	if (!buf->overflow)
		m46_pim_sum_store(buf, m46_pim_sum(0, buf->data, buf->len));
}
