// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The interface agent's transport. A mapping prefix is all that PEs know of each other, and it
 * is routed to the VIF, so a local route takes out of it one address that no unicast can use.
 */
#include <search.h>
#include <stdlib.h>

#include "tools/4map6-pim/agent.h"
#include "tools/4map6-pim/daemon.h"
#include "tools/4map6-pim/internal.h"
#include "tools/lib/clock.h"
#include "tools/lib/netlink/request.h"
#include "uapi/4map6_multicast.h"

#define LOOPBACK_IFINDEX 1
#define TRUST_MS 30000
/* A stranger costs the daemon a walk through all its rules. */
#define STRANGERS_PER_S 5

struct known {
	struct m46_addr addr;
	uint64_t until_ms;
};

static struct {
	struct m46_addr local[M46_PIM_OWN_MAX];
	size_t local_count;
	void *known;
	uint64_t second;
	unsigned int strangers;
	struct m46_log_limit log;
} self;

struct m46_addr m46_agent_address(const struct m46_addr *addr6)
{
	struct m46_addr agent = *addr6;
	__be32 end = htonl(M46_AGENT_ADDR4);

	memcpy(agent.bytes + M46_PIM_PREFIX_OCTETS, &end, sizeof(end));
	return agent;
}

static struct m46_addr own_address(const struct m46_prefix6 *prefix)
{
	struct m46_addr addr = m46_pim_addr(prefix->addr, 16);

	return m46_agent_address(&addr);
}

static void set_route(const struct m46_addr *addr, bool add)
{
	struct rtmsg rtm = { .rtm_family = AF_INET6,
			     .rtm_dst_len = 128,
			     .rtm_table = RT_TABLE_LOCAL,
			     .rtm_protocol = RTPROT_STATIC,
			     .rtm_type = RTN_LOCAL };
	union m46_nl_buf buf = {};
	struct nlmsghdr *nlh = m46_nl_begin(&buf, add ? RTM_NEWROUTE : RTM_DELROUTE,
					    add ? NLM_F_CREATE | NLM_F_EXCL : 0, &rtm, sizeof(rtm));
	int err;

	mnl_attr_put(nlh, RTA_DST, addr->len, addr->bytes);
	mnl_attr_put_u32(nlh, RTA_OIF, LOOPBACK_IFINDEX);
	err = m46_nl_talk(&m46_pim_nl, nlh, NULL, NULL);
	if (err && add && err != -EEXIST)
		m46_log_limited(&self.log, "the agent cannot listen at %s: %s",
				m46_addr_text(addr).s, m46_pim_nl.error);
}

void m46_agent_listen(bool serve)
{
	const struct m46_prefix6 *prefix;

	for (size_t i = 0; i < self.local_count; i++)
		if (!serve || !m46_pim_in_own_prefix(&self.local[i]))
			set_route(&self.local[i], false);
	self.local_count = 0;
	while (serve && (prefix = m46_pim_own_prefix(self.local_count))) {
		self.local[self.local_count] = own_address(prefix);
		set_route(&self.local[self.local_count++], true);
	}
	tdestroy(self.known, free);
	self.known = NULL;
}

static int order(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct m46_addr));
}

/* Without memory, it is only asked about again. */
static void remember(const struct m46_addr *from, uint64_t now_ms)
{
	struct known *known = malloc(sizeof(*known));

	if (!known)
		return;
	*known = (struct known){ *from, now_ms + TRUST_MS };
	if (!tsearch(known, &self.known, order))
		free(known);
}

static bool is_known(const struct m46_addr *from)
{
	struct known **found = tfind(from, &self.known, order), *known = found ? *found : NULL;
	uint64_t now_ms = m46_now_ms();

	if (known && now_ms < known->until_ms)
		return true;
	if (self.second != now_ms / 1000)
		self.strangers = 0;
	self.second = now_ms / 1000;
	if (known) {
		tdelete(from, &self.known, order);
		free(known);
	} else if (self.strangers >= STRANGERS_PER_S) {
		return false;
	}
	if (!m46_pim_is_pe(from)) {
		self.strangers++;
		return false;
	}
	remember(from, now_ms);
	return true;
}

bool m46_agent_admits(const struct m46_addr *from)
{
	struct m46_addr agent = m46_agent_address(from);

	if (m46_pim_addr_equal(from, &agent) && is_known(from))
		return true;
	m46_log_limited(&self.log, "the agent ignores %s, which is no known PE's agent",
			m46_addr_text(from).s);
	return false;
}

void m46_agent_send(const struct m46_addr *to, uint16_t hold_s, struct m46_pim_entry *entries,
		    size_t count)
{
	const struct m46_prefix6 *prefix = m46_pim_own_prefix(0);
	struct m46_addr from;

	if (!prefix) {
		m46_log_limited(
			&self.log,
			"cannot reach the agent %s: that needs a /96 mapping prefix of ours",
			m46_addr_text(to).s);
		return;
	}
	from = own_address(prefix);
	m46_pim_send_unicast(&from, to, &(struct m46_addr){ .len = 4 }, hold_s, entries, count);
}
