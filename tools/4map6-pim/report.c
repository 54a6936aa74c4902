// SPDX-License-Identifier: GPL-2.0-or-later
/* What the operator sees: drops as they happen, and the links' state on request. */
#include <inttypes.h>

#include "tools/4map6-pim/internal.h"

static struct {
	const char *name;
	uint64_t count;
	struct m46_log_limit limit;
} drops[] = {
#define X(id, name) { name },
	M46_PIM_DROPS(X)
#undef X
};

void m46_pim_drop(enum m46_pim_drop why, const struct m46_pim_link *link,
		  const struct m46_addr *peer)
{
	const char *where = link ? link->config.name : "unicast";

	drops[why].count++;
	if (why == M46_PIM_DROP_SEND)
		m46_log_limited(&drops[why].limit, "%s: cannot send to %s: %s", where,
				m46_addr_text(peer).s, strerror(errno));
	else
		m46_log_limited(&drops[why].limit, "%s: message from %s: %s", where,
				m46_addr_text(peer).s, drops[why].name);
}

static void log_members(const struct m46_pim_link *link)
{
	const struct m46_igmp_group *group;

	m46_log("querier %s on %s", m46_addr4_text(link->igmp.querier).s, link->config.name);
	LIST_FOREACH(group, &link->igmp.groups, entry) {
		struct m46_text text = m46_addr4_text(group->addr);

		if (group->exclude)
			m46_log("member %s on %s source any", text.s, link->config.name);
		for (unsigned int i = 0; i < group->count; i++)
			m46_log("member %s on %s %s %s", text.s, link->config.name,
				group->sources[i].expiry_ms ? "source" : "except",
				m46_addr4_text(group->sources[i].addr).s);
	}
}

void m46_pim_links_log(void)
{
	for (unsigned int i = 0; i < m46_pim_link_count; i++) {
		const struct m46_pim_link *link = &m46_pim_links[i];
		const struct m46_pim_neighbour *n;

		if (!link->ifindex || i == M46_PIM_VIF) {
			m46_log("interface %s %s", link->config.name,
				link->ifindex ? "up" : "down");
			continue;
		}
		m46_log("interface %s up address %s dr %s", link->config.name,
			m46_addr_text(&link->addr).s, link->dr ? "yes" : "no");
		LIST_FOREACH(n, &link->neighbours, entry)
			m46_log("neighbour %s on %s holdtime %u dr-priority %u",
				m46_addr_text(&n->addr).s, link->config.name, n->hello.hold_s,
				n->hello.dr_priority);
		if (link->config.igmp)
			log_members(link);
	}
	for (int i = 0; i < M46_PIM_DROP_COUNT; i++)
		m46_log("dropped %s %" PRIu64, drops[i].name, drops[i].count);
}
