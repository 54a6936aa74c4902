// SPDX-License-Identifier: GPL-2.0-or-later
/* Decodes a PIM message as each type, whatever its checksum. What is read must survive writing. */
#include <stdlib.h>

#include "tools/4map6-pim/codec.h"

#define ENTRIES_MAX 1024

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct m46_cur body_of(struct m46_buf *buf, const struct m46_addr *addr, int type)
{
	struct m46_cur msg = { buf->data, buf->len };

	m46_pim_seal(buf, addr, addr);
	if (buf->overflow || m46_pim_header_read(&msg, addr, addr) != type)
		abort();
	return msg;
}

static void try_hello(struct m46_cur body, uint8_t len)
{
	struct m46_pim_hello hello, again;
	uint8_t bytes[1280];
	struct m46_buf buf = { bytes, sizeof(bytes) };

	if (m46_pim_hello_read(body, len, &hello))
		return;
	m46_pim_hello_write(&buf, &hello);
	if (m46_pim_hello_read(body_of(&buf, &(struct m46_addr){ len }, M46_PIM_HELLO), len,
			       &again) ||
	    again.hold_s != hello.hold_s || again.tracking != hello.tracking ||
	    memcmp(again.secondaries, hello.secondaries, sizeof(hello.secondaries)) != 0)
		abort();
}

static void try_join_prune(struct m46_cur body)
{
	static struct m46_pim_entry entries[ENTRIES_MAX];
	struct m46_pim_join_prune jp, again;
	size_t count = 0;

	if (m46_pim_join_prune_read(body, &jp))
		return;
	while (count < ENTRIES_MAX && m46_pim_join_prune_next(&jp, &entries[count]))
		count++;
	m46_pim_entries_sort(entries, count);
	for (size_t done = 0, n; done < count; done += n) {
		uint8_t bytes[128];
		struct m46_buf buf = { bytes, sizeof(bytes) };
		struct m46_pim_entry entry;

		n = m46_pim_join_prune_write(&buf, &jp.upstream, 1, entries + done, count - done);
		if (!n || n > count - done ||
		    m46_pim_join_prune_read(body_of(&buf, &jp.upstream, M46_PIM_JOIN_PRUNE),
					    &again) ||
		    !m46_pim_join_prune_next(&again, &entry) ||
		    !m46_pim_addr_equal(&entry.group, &entries[done].group))
			abort();
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct m46_cur msg = { data, size };
	struct m46_addr any = { 16 };
	struct m46_pim_assert claim;

	m46_pim_header_read(&msg, &any, &any);
	try_hello(msg, 4);
	try_hello(msg, 16);
	try_join_prune(msg);
	m46_pim_assert_read(msg, &claim);
	return 0;
}
