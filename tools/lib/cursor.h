/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Bounded reading and writing of wire formats, in network order. A read that
 * does not fit returns -EBADMSG and consumes nothing.
 */
#ifndef M46_LIB_CURSOR_H
#define M46_LIB_CURSOR_H

#include <arpa/inet.h>
#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

struct m46_cur {
	const uint8_t *at;
	size_t left;
};

static inline int m46_cur_slice(struct m46_cur *cur, size_t len, struct m46_cur *child)
{
	if (len > cur->left)
		return -EBADMSG;
	*child = (struct m46_cur){ cur->at, len };
	if (len)
		cur->at += len;
	cur->left -= len;
	return 0;
}

static inline int m46_cur_skip(struct m46_cur *cur, size_t len)
{
	struct m46_cur skipped;

	return m46_cur_slice(cur, len, &skipped);
}

static inline int m46_cur_copy(struct m46_cur *cur, void *out, size_t len)
{
	struct m46_cur part;

	if (m46_cur_slice(cur, len, &part))
		return -EBADMSG;
	if (len)
		memcpy(out, part.at, len);
	return 0;
}

static inline int m46_cur_u8(struct m46_cur *cur, uint8_t *value)
{
	return m46_cur_copy(cur, value, 1);
}

static inline int m46_cur_u16(struct m46_cur *cur, uint16_t *value)
{
	if (m46_cur_copy(cur, value, 2))
		return -EBADMSG;
	*value = ntohs(*value);
	return 0;
}

static inline int m46_cur_u32(struct m46_cur *cur, uint32_t *value)
{
	if (m46_cur_copy(cur, value, 4))
		return -EBADMSG;
	*value = ntohl(*value);
	return 0;
}

static inline bool m46_cur_equal(struct m46_cur a, struct m46_cur b)
{
	return a.left == b.left && (!a.left || !memcmp(a.at, b.at, a.left));
}

/* A write that does not fit sets @overflow, so a builder checks once, at its end. */
struct m46_buf {
	uint8_t *data;
	size_t size;
	size_t len;
	bool overflow;
};

static inline void m46_buf_put(struct m46_buf *buf, const void *bytes, size_t len)
{
	if (buf->overflow || len > buf->size - buf->len) {
		buf->overflow = true;
		return;
	}
	if (len)
		memcpy(buf->data + buf->len, bytes, len);
	buf->len += len;
}

static inline void m46_buf_u8(struct m46_buf *buf, uint8_t value)
{
	m46_buf_put(buf, &value, 1);
}

static inline void m46_buf_u16(struct m46_buf *buf, uint16_t value)
{
	value = htons(value);
	m46_buf_put(buf, &value, 2);
}

static inline void m46_buf_u32(struct m46_buf *buf, uint32_t value)
{
	value = htonl(value);
	m46_buf_put(buf, &value, 4);
}

#endif /* M46_LIB_CURSOR_H */
