// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Gives a querier a series of messages, each after an octet of delay and one of length.
 * Its queries must be well formed, its limit must hold, and in the end all must expire.
 */
#include <stdlib.h>

#include "tools/4map6-pim/checksum.h"
#include "tools/4map6-pim/igmp.h"
#include "tools/4map6-pim/igmp_wire.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void check_query(struct m46_igmp *igmp, __be32 to, const void *msg, size_t len)
{
	struct m46_igmp_message query;

	if (len + 24 > igmp->mtu || m46_igmp_read((struct m46_cur){ msg, len }, &query))
		abort();
}

static void deliver(struct m46_igmp *igmp, __be32 from, struct m46_cur msg, uint64_t now_ms)
{
	struct m46_buf buf = { malloc(msg.left), msg.left };

	if (!buf.data)
		return;
	m46_buf_put(&buf, msg.at, msg.left);
	if (buf.len >= 4) {
		buf.data[2] = buf.data[3] = 0;
		m46_pim_sum_store(&buf, m46_pim_sum(0, buf.data, buf.len));
	}
	m46_igmp_receive(igmp, from, (struct m46_cur){ buf.data, buf.len }, now_ms);
	free(buf.data);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct m46_igmp igmp = { .addr = htonl(2),
				 .version = 3,
				 .query_s = 10,
				 .last_member_ms = 1000,
				 .max_records = 32,
				 .mtu = 68,
				 .send = check_query };
	struct m46_cur in = { data, size }, msg;
	uint64_t now_ms = 1;
	uint8_t delay, len;

	m46_igmp_start(&igmp, now_ms);
	while (!m46_cur_u8(&in, &delay) && !m46_cur_u8(&in, &len) &&
	       !m46_cur_slice(&in, len, &msg)) {
		now_ms += delay * UINT64_C(100);
		if (igmp.next_ms <= now_ms)
			m46_igmp_run(&igmp, now_ms);
		deliver(&igmp, htonl(delay % 4), msg, now_ms);
		if (igmp.records > igmp.max_records)
			abort();
	}
	m46_igmp_run(&igmp, now_ms + UINT32_MAX);
	if (igmp.records || igmp.index)
		abort();
	return 0;
}
