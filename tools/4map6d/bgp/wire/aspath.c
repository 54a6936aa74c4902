// SPDX-License-Identifier: GPL-2.0-or-later
/* Checking, measuring and converting AS paths. */
#include "core/base.h"
#include "tools/4map6d/bgp/wire/aspath.h"
#include "tools/4map6d/bgp/wire/message.h"

#define AS_SET 1
#define AS_CONFED_SEQUENCE 3
#define AS_CONFED_SET 4

struct segment {
	uint8_t type;
	uint8_t count;
	struct m46_cur numbers;
};

static bool next_segment(struct m46_cur *path, size_t width, struct segment *seg)
{
	return !m46_cur_u8(path, &seg->type) && !m46_cur_u8(path, &seg->count) &&
	       !m46_cur_slice(path, seg->count * width, &seg->numbers);
}

/* Gives 0 at the segment's end. */
static uint32_t next_number(struct segment *seg, size_t width)
{
	uint32_t wide;
	uint16_t narrow;

	if (width == 2)
		return m46_cur_u16(&seg->numbers, &narrow) ? 0 : narrow;
	return m46_cur_u32(&seg->numbers, &wide) ? 0 : wide;
}

bool m46_as_path_valid(struct m46_cur path, size_t width)
{
	struct segment seg;

	while (path.left) {
		if (!next_segment(&path, width, &seg) || !seg.count || seg.type < AS_SET ||
		    seg.type > AS_CONFED_SET)
			return false;
		while (seg.numbers.left)
			if (!next_number(&seg, width))
				return false;
	}
	return true;
}

bool m46_as_path_has_confederation(struct m46_cur path, size_t width)
{
	struct segment seg;

	while (next_segment(&path, width, &seg))
		if (seg.type >= AS_CONFED_SEQUENCE)
			return true;
	return false;
}

static uint32_t weight(const struct segment *seg)
{
	return seg->type == M46_AS_SEQUENCE ? seg->count : seg->type == AS_SET;
}

static uint32_t length(struct m46_cur path, size_t width)
{
	struct segment seg;
	uint32_t total = 0;

	while (next_segment(&path, width, &seg))
		total += weight(&seg);
	return total;
}

uint32_t m46_as_path_length(struct m46_cur path)
{
	return length(path, 4);
}

bool m46_as_path_contains(struct m46_cur path, uint32_t asn)
{
	struct segment seg;

	while (next_segment(&path, 4, &seg))
		while (seg.numbers.left)
			if (next_number(&seg, 4) == asn)
				return true;
	return false;
}

uint32_t m46_as_path_first(struct m46_cur path)
{
	struct segment seg;

	if (!next_segment(&path, 4, &seg) || seg.type != M46_AS_SEQUENCE)
		return 0;
	return next_number(&seg, 4);
}

uint32_t m46_as_path_last(struct m46_cur path)
{
	struct segment seg;
	uint32_t last = 0;

	while (next_segment(&path, 4, &seg)) {
		m46_cur_skip(&seg.numbers, seg.numbers.left - 4);
		last = seg.type == M46_AS_SEQUENCE ? next_number(&seg, 4) : 0;
	}
	return last;
}

static void put_wide(struct m46_buf *out, struct segment *seg, size_t width)
{
	m46_buf_u8(out, seg->type);
	m46_buf_u8(out, seg->count);
	for (unsigned int i = 0; i < seg->count; i++)
		m46_buf_u32(out, next_number(seg, width));
}

/* Writes a path in as few segments as it can. */
struct writer {
	struct m46_buf *out;
	uint8_t *count; /* of the sequence that ends the path so far, or NULL */
	uint32_t last;	/* in that sequence */
};

static void write_number(struct writer *writer, uint32_t asn)
{
	struct m46_buf *out = writer->out;

	if (!writer->count || *writer->count == UINT8_MAX) {
		m46_buf_u16(out, M46_AS_SEQUENCE << 8);
		if (out->overflow)
			return;
		writer->count = out->data + out->len - 1;
	}
	m46_buf_u32(out, asn);
	++*writer->count;
	writer->last = asn;
}

/* Of the first @thin numbers, those that repeat the one before are left out. */
static void write_path(struct writer *writer, struct m46_cur path, size_t thin)
{
	struct segment seg;

	for (size_t i = 0; next_segment(&path, 4, &seg);) {
		if (seg.type == AS_SET) {
			put_wide(writer->out, &seg, 4);
			*writer = (struct writer){ .out = writer->out };
		}
		while (seg.type == M46_AS_SEQUENCE && seg.numbers.left) {
			uint32_t asn = next_number(&seg, 4);

			if (i++ >= thin || asn != writer->last)
				write_number(writer, asn);
		}
	}
}

void m46_as_path_join(struct m46_buf *out, uint32_t asn, struct m46_cur head, struct m46_cur tail)
{
	struct writer writer = { .out = out };

	if (asn)
		write_number(&writer, asn);
	write_path(&writer, head, 0);
	write_path(&writer, tail, 1);
}

void m46_as_path_collapse(struct m46_buf *out, struct m46_cur path)
{
	write_path(&(struct writer){ .out = out }, path, SIZE_MAX);
}

void m46_as_path_widen(struct m46_buf *out, struct m46_cur narrow, struct m46_cur as4_path)
{
	uint32_t lead = length(narrow, 2), tail = length(as4_path, 4);
	struct segment seg;

	if (tail > lead)
		as4_path.left = 0;
	else
		lead -= tail;

	while (lead && next_segment(&narrow, 2, &seg)) {
		if (seg.type == M46_AS_SEQUENCE)
			seg.count = m46_min(seg.count, lead);
		lead -= weight(&seg);
		put_wide(out, &seg, 2);
	}
	while (next_segment(&as4_path, 4, &seg))
		if (seg.type < AS_CONFED_SEQUENCE)
			put_wide(out, &seg, 4);
}

bool m46_as_path_narrow(struct m46_buf *out, struct m46_cur path)
{
	struct segment seg;
	bool lossy = false;

	while (next_segment(&path, 4, &seg)) {
		m46_buf_u8(out, seg.type);
		m46_buf_u8(out, seg.count);
		while (seg.numbers.left) {
			uint32_t asn = next_number(&seg, 4);

			lossy |= asn > UINT16_MAX;
			m46_buf_u16(out, asn > UINT16_MAX ? M46_BGP_AS_TRANS : asn);
		}
	}
	return lossy;
}
