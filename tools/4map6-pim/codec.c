// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads and writes PIM messages. */
#include <stdlib.h>

#include "tools/4map6-pim/checksum.h"
#include "tools/4map6-pim/codec.h"

#define VERSION 2
#define FAMILY_IPV4 1
#define FAMILY_IPV6 2
#define SOURCE_SPARSE 4
#define GROUP_BIDIR 0x80
#define DEFAULT_HOLD_S 105
#define REGISTER_HEADER 8
#define TRACKING 0x8000
#define ASSERT_RPT 0x80000000

enum option {
	OPTION_HOLDTIME = 1,
	OPTION_PRUNE_DELAY = 2,
	OPTION_DR_PRIORITY = 19,
	OPTION_GENERATION = 20,
	OPTION_ADDRESSES = 24,
};

static uint16_t sum(const uint8_t *msg, size_t len, const struct m46_addr *src,
		    const struct m46_addr *dst)
{
	uint32_t pseudo = 0;

	if (src->len == 16)
		pseudo =
			m46_pim_sum(m46_pim_sum(len + IPPROTO_PIM, src->bytes, 16), dst->bytes, 16);
	return m46_pim_sum(pseudo, msg, len);
}

int m46_pim_header_read(struct m46_cur *msg, const struct m46_addr *src, const struct m46_addr *dst)
{
	struct m46_cur all = *msg;
	uint8_t first;

	if (m46_cur_u8(msg, &first) || m46_cur_skip(msg, 3) || first >> 4 != VERSION)
		return -EBADMSG;
	first &= 0xf;
	if (first == M46_PIM_REGISTER && all.left >= REGISTER_HEADER &&
	    sum(all.at, REGISTER_HEADER, src, dst) == 0xffff)
		return first;
	return sum(all.at, all.left, src, dst) == 0xffff ? first : -EILSEQ;
}

/* A group or a source has two octets of @bits, flags and mask length; a unicast address has none.
 */
static int addr_read(struct m46_cur *cur, struct m46_addr *addr, uint8_t *bits)
{
	uint8_t family, encoding;

	if (m46_cur_u8(cur, &family) || m46_cur_u8(cur, &encoding) || encoding ||
	    (family != FAMILY_IPV4 && family != FAMILY_IPV6) ||
	    (bits && m46_cur_copy(cur, bits, 2)))
		return -EBADMSG;
	*addr = (struct m46_addr){ family == FAMILY_IPV4 ? 4 : 16 };
	return m46_cur_copy(cur, addr->bytes, addr->len);
}

static void addr_write(struct m46_buf *buf, const struct m46_addr *addr, const uint8_t *flags)
{
	m46_buf_u8(buf, addr->len == 4 ? FAMILY_IPV4 : FAMILY_IPV6);
	m46_buf_u8(buf, 0);
	if (flags) {
		m46_buf_u8(buf, *flags);
		m46_buf_u8(buf, addr->len * 8);
	}
	m46_buf_put(buf, addr->bytes, addr->len);
}

static int option_read(uint16_t type, struct m46_cur value, uint8_t addr_len,
		       struct m46_pim_hello *hello)
{
	struct m46_addr addr;

	switch (type) {
	case OPTION_HOLDTIME:
		return m46_cur_u16(&value, &hello->hold_s) || value.left;
	case OPTION_PRUNE_DELAY:
		if (m46_cur_u16(&value, &hello->propagation_ms))
			return -EBADMSG;
		hello->has_delay = true;
		hello->tracking = hello->propagation_ms & TRACKING;
		hello->propagation_ms &= ~TRACKING;
		return m46_cur_u16(&value, &hello->override_ms) || value.left;
	case OPTION_DR_PRIORITY:
		hello->has_dr_priority = true;
		return m46_cur_u32(&value, &hello->dr_priority) || value.left;
	case OPTION_GENERATION:
		hello->has_generation = true;
		return m46_cur_u32(&value, &hello->generation) || value.left;
	case OPTION_ADDRESSES:
		/* An address that we cannot read ends the list, but costs no neighbour. */
		while (hello->secondary_count < M46_PIM_SECONDARIES_MAX &&
		       !addr_read(&value, &addr, NULL))
			if (addr.len == addr_len)
				hello->secondaries[hello->secondary_count++] = addr;
		return 0;
	default:
		return 0;
	}
}

int m46_pim_hello_read(struct m46_cur body, uint8_t addr_len, struct m46_pim_hello *hello)
{
	*hello = (struct m46_pim_hello){ .hold_s = DEFAULT_HOLD_S };
	while (body.left) {
		struct m46_cur value;
		uint16_t type, len;

		if (m46_cur_u16(&body, &type) || m46_cur_u16(&body, &len) ||
		    m46_cur_slice(&body, len, &value) || option_read(type, value, addr_len, hello))
			return -EBADMSG;
	}
	return 0;
}

int m46_pim_assert_read(struct m46_cur body, struct m46_pim_assert *out)
{
	uint8_t bits[2];

	if (addr_read(&body, &out->group, bits) || bits[1] != out->group.len * 8 ||
	    addr_read(&body, &out->source, NULL) || out->source.len != out->group.len ||
	    m46_cur_u32(&body, &out->preference) || m46_cur_u32(&body, &out->metric))
		return -EBADMSG;
	out->rpt = out->preference & ASSERT_RPT;
	out->preference &= ~ASSERT_RPT;
	return 0;
}

static bool is_group(const struct m46_addr *addr)
{
	return addr->len == 4 ? addr->bytes[0] >> 4 == 0xe : addr->bytes[0] == 0xff;
}

/* Returns 1 for an entry, 0 at the end, or -EBADMSG. */
static int step(struct m46_pim_join_prune *jp, struct m46_pim_entry *entry)
{
	uint8_t bits[2], len = jp->upstream.len;

	while (jp->groups || jp->joins || jp->prunes) {
		if (!jp->joins && !jp->prunes) {
			if (addr_read(&jp->rest, &jp->group, bits) ||
			    m46_cur_u16(&jp->rest, &jp->joins) ||
			    m46_cur_u16(&jp->rest, &jp->prunes))
				return -EBADMSG;
			jp->groups--;
			jp->skip = jp->group.len != len || bits[1] != len * 8 ||
				   bits[0] & GROUP_BIDIR || !is_group(&jp->group);
			continue;
		}
		if (addr_read(&jp->rest, &entry->source, bits) || bits[1] != entry->source.len * 8)
			return -EBADMSG;
		entry->group = jp->group;
		entry->flags = bits[0] & (M46_PIM_WC | M46_PIM_RPT);
		entry->prune = !jp->joins;
		if (entry->prune)
			jp->prunes--;
		else
			jp->joins--;
		if (!jp->skip && entry->source.len == len && entry->flags != M46_PIM_WC)
			return 1;
	}
	return 0;
}

int m46_pim_join_prune_read(struct m46_cur body, struct m46_pim_join_prune *jp)
{
	struct m46_pim_join_prune trial;
	struct m46_pim_entry entry;
	uint8_t groups;
	int ret;

	*jp = (struct m46_pim_join_prune){};
	if (addr_read(&body, &jp->upstream, NULL) || m46_cur_skip(&body, 1) ||
	    m46_cur_u8(&body, &groups) || m46_cur_u16(&body, &jp->hold_s))
		return -EBADMSG;
	jp->groups = groups;
	jp->rest = body;
	trial = *jp;
	do
		ret = step(&trial, &entry);
	while (ret > 0);
	return ret;
}

bool m46_pim_join_prune_next(struct m46_pim_join_prune *jp, struct m46_pim_entry *entry)
{
	return step(jp, entry) > 0;
}

static void header_write(struct m46_buf *buf, enum m46_pim_type type)
{
	m46_buf_u32(buf, (VERSION << 4 | type) << 24);
}

static void option_write(struct m46_buf *buf, enum option type, uint32_t value)
{
	m46_buf_u16(buf, type);
	m46_buf_u16(buf, sizeof(value));
	m46_buf_u32(buf, value);
}

void m46_pim_hello_write(struct m46_buf *buf, const struct m46_pim_hello *hello)
{
	uint32_t delay = hello->propagation_ms | (hello->tracking ? TRACKING : 0);

	header_write(buf, M46_PIM_HELLO);
	m46_buf_u16(buf, OPTION_HOLDTIME);
	m46_buf_u16(buf, sizeof(hello->hold_s));
	m46_buf_u16(buf, hello->hold_s);
	if (hello->has_delay)
		option_write(buf, OPTION_PRUNE_DELAY, delay << 16 | hello->override_ms);
	if (hello->has_dr_priority)
		option_write(buf, OPTION_DR_PRIORITY, hello->dr_priority);
	if (hello->has_generation)
		option_write(buf, OPTION_GENERATION, hello->generation);
	if (!hello->secondary_count)
		return;
	m46_buf_u16(buf, OPTION_ADDRESSES);
	m46_buf_u16(buf, hello->secondary_count * (2 + hello->secondaries[0].len));
	for (unsigned int i = 0; i < hello->secondary_count; i++)
		addr_write(buf, &hello->secondaries[i], NULL);
}

void m46_pim_assert_write(struct m46_buf *buf, const struct m46_pim_assert *what)
{
	header_write(buf, M46_PIM_ASSERT);
	addr_write(buf, &what->group, &(uint8_t){ 0 });
	addr_write(buf, &what->source, NULL);
	m46_buf_u32(buf, what->preference | (what->rpt ? ASSERT_RPT : 0));
	m46_buf_u32(buf, what->metric);
}

void m46_pim_seal(struct m46_buf *buf, const struct m46_addr *src, const struct m46_addr *dst)
{
	if (!buf->overflow)
		m46_pim_sum_store(buf, sum(buf->data, buf->len, src, dst));
}

/* A Join(*,G) and its Prune(S,G,rpt)s must share a message (RFC 7761 section 4.9.5.2). */
enum rank {
	SHARED_JOIN,
	RPT_PRUNE,
	OTHER
};

static enum rank rank(const struct m46_pim_entry *entry)
{
	if (entry->prune)
		return entry->flags == M46_PIM_RPT ? RPT_PRUNE : OTHER;
	return entry->flags & M46_PIM_WC ? SHARED_JOIN : OTHER;
}

static int compare(const void *left, const void *right)
{
	const struct m46_pim_entry *a = left, *b = right;
	int order = memcmp(&a->group, &b->group, sizeof(a->group));

	if (!order)
		order = (int)rank(a) - (int)rank(b);
	return order ? order : memcmp(&a->source, &b->source, sizeof(a->source));
}

void m46_pim_entries_sort(struct m46_pim_entry *entries, size_t count)
{
	if (count)
		qsort(entries, count, sizeof(*entries), compare);
}

static void group_write(struct m46_buf *buf, const struct m46_pim_entry *entries, size_t count)
{
	size_t prunes = 0;

	for (size_t i = 0; i < count; i++)
		prunes += entries[i].prune;
	addr_write(buf, &entries->group, &(uint8_t){ 0 });
	m46_buf_u16(buf, count - prunes);
	m46_buf_u16(buf, prunes);
	for (int prune = 0; prune <= 1; prune++)
		for (size_t i = 0; i < count; i++)
			if (entries[i].prune == prune)
				addr_write(buf, &entries[i].source,
					   &(uint8_t){ entries[i].flags | SOURCE_SPARSE });
}

size_t m46_pim_join_prune_write(struct m46_buf *buf, const struct m46_addr *upstream,
				uint16_t hold_s, const struct m46_pim_entry *entries, size_t count)
{
	size_t each = 4 + upstream->len, done = 0;
	uint8_t *groups;

	header_write(buf, M46_PIM_JOIN_PRUNE);
	addr_write(buf, upstream, NULL);
	m46_buf_u32(buf, hold_s);
	if (buf->overflow)
		return 0;
	groups = &buf->data[buf->len - 3];
	while (done < count && *groups < UINT8_MAX && buf->size - buf->len >= 2 * each + 4) {
		size_t room = (buf->size - buf->len - each - 4) / each, n = 1;
		const struct m46_pim_entry *set = entries + done;

		while (done + n < count && n <= room &&
		       m46_pim_addr_equal(&set[n].group, &set->group))
			n++;
		if (n > room && *groups)
			break;
		n = n > room ? room : n;
		group_write(buf, set, n);
		++*groups;
		done += n;
		/* Of too many such prunes, only those with the lowest addresses are sent. */
		while (rank(set) == SHARED_JOIN && done < count &&
		       rank(&entries[done]) == RPT_PRUNE &&
		       m46_pim_addr_equal(&entries[done].group, &set->group))
			done++;
	}
	return done;
}
