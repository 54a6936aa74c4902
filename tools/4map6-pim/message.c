// SPDX-License-Identifier: GPL-2.0-or-later
/* Who may send us which PIM message, and how ours go out. */
#include <sys/param.h>

#include "tools/4map6-pim/events.h"
#include "tools/4map6-pim/internal.h"

#define MESSAGE_MAX 9000
#define UNICAST_MAX (1280 - 40)

struct m46_addr m46_pim_all_routers(uint8_t len)
{
	if (len == 4)
		return (struct m46_addr){ 4, { 224, 0, 0, 13 } };
	return (struct m46_addr){ 16, { 0xff, 2, [15] = 13 } };
}

static bool on_link(const struct m46_pim_link *link, const struct m46_addr *src)
{
	if (src->len == 16)
		return src->bytes[0] == 0xfe && (src->bytes[1] & 0xc0) == 0x80;
	return m46_pim_link_reaches(link, src);
}

static int dispatch(struct m46_pim_link *link, const struct m46_addr *src, int type,
		    struct m46_cur body)
{
	struct m46_pim_join_prune jp;
	struct m46_pim_assert claim;
	struct m46_pim_hello hello;

	if (type == M46_PIM_HELLO) {
		if (m46_pim_hello_read(body, src->len, &hello))
			return -EBADMSG;
		m46_pim_hello_take(link, src, &hello);
	} else if (type == M46_PIM_ASSERT) {
		if (m46_pim_assert_read(body, &claim) || claim.group.len != src->len)
			return -EBADMSG;
		m46_pim_on_assert(link, src, &claim);
	} else {
		if (m46_pim_join_prune_read(body, &jp) || (link && jp.upstream.len != src->len))
			return -EBADMSG;
		m46_pim_on_join_prune(link, src, &jp);
	}
	return 0;
}

void m46_pim_receive(struct m46_pim_link *link, const struct m46_addr *src,
		     const struct m46_addr *dst, struct m46_cur msg)
{
	struct m46_addr routers = m46_pim_all_routers(dst->len);
	int type;

	if (link && ((!link->config.pim && !link->config.core) || m46_pim_link_owns(link, src)))
		return;
	type = m46_pim_header_read(&msg, src, dst);
	if (type == -EILSEQ)
		m46_pim_drop(M46_PIM_DROP_CHECKSUM, link, src);
	else if (type >= 0 && type != M46_PIM_HELLO && type != M46_PIM_JOIN_PRUNE &&
		 type != M46_PIM_ASSERT)
		m46_pim_drop(M46_PIM_DROP_UNSUPPORTED, link, src);
	else if (link ? !m46_pim_addr_equal(dst, &routers) :
			type >= 0 && type != M46_PIM_JOIN_PRUNE)
		m46_pim_drop(M46_PIM_DROP_DESTINATION, link, src);
	else if (link && !on_link(link, src))
		m46_pim_drop(M46_PIM_DROP_OFF_LINK, link, src);
	else if (link && type > M46_PIM_HELLO && !m46_pim_neighbour_find(link, src))
		m46_pim_drop(M46_PIM_DROP_STRANGER, link, src);
	else if (type < 0 || dispatch(link, src, type, msg))
		m46_pim_drop(M46_PIM_DROP_MALFORMED, link, src);
}

void m46_pim_send(struct m46_pim_link *link, struct m46_buf *buf)
{
	struct m46_addr dst = m46_pim_all_routers(link->addr.len);

	m46_pim_seal(buf, &link->addr, &dst);
	m46_pim_transmit(link->config.core ? m46_pim_sockets.pim6 : m46_pim_sockets.pim4, link,
			 &link->addr, &dst, buf->data, buf->len);
}

/* Returns whether PIM can be spoken there. */
static bool introduce(struct m46_pim_link *link)
{
	if (!link->ifindex || (!link->config.pim && !link->config.core))
		return false;
	if (link->hello_owed)
		m46_pim_hello_send(link);
	return true;
}

void m46_pim_send_assert(struct m46_pim_link *link, const struct m46_pim_assert *what)
{
	uint8_t bytes[64];
	struct m46_buf buf = { bytes, sizeof(bytes) };

	m46_pim_assert_write(&buf, what);
	if (introduce(link))
		m46_pim_send(link, &buf);
}

void m46_pim_send_join_prune(struct m46_pim_link *link, const struct m46_addr *upstream,
			     uint16_t hold_s, struct m46_pim_entry *entries, size_t count)
{
	size_t size = MIN(MESSAGE_MAX, link->mtu - (link->config.core ? 40 : 20));
	uint8_t bytes[MESSAGE_MAX];

	if (!count || !introduce(link))
		return;
	m46_pim_entries_sort(entries, count);
	for (size_t done = 0, n = 1; done < count && n; done += n) {
		struct m46_buf buf = { bytes, size };

		n = m46_pim_join_prune_write(&buf, upstream, hold_s, entries + done, count - done);
		m46_pim_send(link, &buf);
	}
}

void m46_pim_send_unicast(const struct m46_addr *src, const struct m46_addr *dst,
			  const struct m46_addr *upstream, uint16_t hold_s,
			  struct m46_pim_entry *entries, size_t count)
{
	uint8_t bytes[UNICAST_MAX];

	m46_pim_entries_sort(entries, count);
	for (size_t done = 0; done < count;) {
		struct m46_buf buf = { bytes, sizeof(bytes) };

		done += m46_pim_join_prune_write(&buf, upstream, hold_s, entries + done,
						 count - done);
		m46_pim_seal(&buf, src, dst);
		m46_pim_transmit(m46_pim_sockets.pim6, NULL, src, dst, bytes, buf.len);
	}
}
