// SPDX-License-Identifier: GPL-2.0-or-later
/* The TIB's messages, on their way to the links and to other PEs' agents. */
#include "tools/4map6-pim/agent.h"
#include "tools/4map6-pim/link.h"
#include "tools/4map6-pim/outbox.h"

#define BATCHES 16
#define BATCH_ENTRIES 1024 /* more than any one message holds of a group */

static struct batch {
	uint8_t link;
	uint16_t hold_s;
	struct m46_addr peer;
	size_t count;
	struct m46_pim_entry entries[BATCH_ENTRIES];
} batches[BATCHES];

static void flush(struct batch *batch)
{
	struct m46_pim_link *link = &m46_pim_links[batch->link];

	if (batch->count && batch->link == M46_TIB_VIF)
		m46_agent_send(&batch->peer, batch->hold_s, batch->entries, batch->count);
	else if (batch->count && link->ifindex)
		m46_pim_send_join_prune(link, batch->peer.len ? &batch->peer : &link->addr,
					batch->hold_s, batch->entries, batch->count);
	batch->count = 0;
}

void m46_outbox_flush(void)
{
	for (size_t i = 0; i < BATCHES; i++)
		flush(&batches[i]);
}

static struct batch *batch_for(uint8_t link, const struct m46_addr *peer)
{
	struct batch *spare = batches;

	for (struct batch *batch = batches; batch < batches + BATCHES; batch++) {
		if (batch->link == link && m46_pim_addr_equal(&batch->peer, peer))
			return batch;
		if (!batch->count)
			spare = batch;
	}
	flush(spare);
	spare->link = link;
	spare->peer = *peer;
	return spare;
}

void m46_outbox_add(const struct m46_tib_message *msg)
{
	static const uint8_t flags[] = {
		[M46_TIB_STAR] = M46_PIM_WC | M46_PIM_RPT,
		[M46_TIB_RPT] = M46_PIM_RPT,
	};
	struct m46_addr peer = msg->link == M46_TIB_VIF ? m46_agent_address(&msg->peer) : msg->peer;
	struct batch *batch = batch_for(msg->link, &peer);

	if (batch->count + msg->count > BATCH_ENTRIES)
		flush(batch);
	batch->hold_s = msg->holdtime_s;
	for (size_t i = 0; i < msg->count && batch->count < BATCH_ENTRIES; i++)
		batch->entries[batch->count++] =
			(struct m46_pim_entry){ msg->group, msg->items[i].addr,
						flags[msg->items[i].kind], msg->items[i].prune };
}
