// SPDX-License-Identifier: GPL-2.0-or-later
/* Gives each link's IGMP its socket and its clock. */
#include <stddef.h>

#include "tools/4map6-pim/events.h"
#include "tools/4map6-pim/internal.h"
#include "tools/lib/alloc.h"
#include "tools/lib/clock.h"

/* Each run visits every group, so timers that are close share one. */
#define TICK_MS 20

static void send_query(struct m46_igmp *igmp, __be32 to, const void *msg, size_t len)
{
	struct m46_pim_link *link = m46_container_of(igmp, struct m46_pim_link, igmp);
	struct m46_addr dst = m46_pim_addr(&to, 4);

	m46_pim_transmit(m46_pim_sockets.mrt4, link, &link->addr, &dst, msg, len);
}

static void changed(struct m46_igmp *igmp, __be32 group)
{
	m46_pim_on_members(m46_container_of(igmp, struct m46_pim_link, igmp), group);
}

static void arm(struct m46_pim_link *link)
{
	uint64_t now_ms = m46_now_ms(), next_ms = link->igmp.next_ms;
	uint32_t wait_ms = next_ms > now_ms + TICK_MS ? next_ms - now_ms : TICK_MS;

	evtimer_add(link->igmp_timer, M46_AFTER_MS(wait_ms));
}

static void tick(evutil_socket_t fd, short what, void *arg)
{
	struct m46_pim_link *link = arg;

	m46_igmp_run(&link->igmp, m46_now_ms());
	arm(link);
}

int m46_pim_members_init(struct m46_pim_link *link)
{
	link->igmp = (struct m46_igmp){
		.version = link->config.igmp_version,
		.query_s = m46_pim_config.query_s,
		.last_member_ms = m46_pim_config.last_member_ms,
		.max_records = m46_pim_config.max_members,
		.send = send_query,
		.changed = changed,
	};
	link->igmp_timer = evtimer_new(m46_pim_loop, tick, link);
	return link->igmp_timer ? 0 : -ENOMEM;
}

void m46_pim_members_start(struct m46_pim_link *link)
{
	memcpy(&link->igmp.addr, link->addr.bytes, 4);
	m46_igmp_start(&link->igmp, m46_now_ms());
	arm(link);
}

void m46_pim_members_receive(struct m46_pim_link *link, const struct m46_addr *from,
			     struct m46_cur msg)
{
	uint64_t next_ms = link->igmp.next_ms;
	__be32 addr;
	int err;

	/* A host may report before it has an address (RFC 3376 section 4.2.13). */
	memcpy(&addr, from->bytes, 4);
	if (addr && !m46_pim_link_reaches(link, from)) {
		m46_pim_drop(M46_PIM_DROP_OFF_LINK, link, from);
		return;
	}
	err = m46_igmp_receive(&link->igmp, addr, msg, m46_now_ms());
	if (err == -ENOSPC)
		m46_pim_drop(M46_PIM_DROP_MEMBER_LIMIT, link, from);
	else if (err == -EPERM)
		m46_pim_drop(M46_PIM_DROP_SSM, link, from);
	else if (err)
		m46_pim_drop(err == -EILSEQ ? M46_PIM_DROP_CHECKSUM : M46_PIM_DROP_MALFORMED, link,
			     from);
	if (link->igmp.next_ms != next_ms)
		arm(link);
}
