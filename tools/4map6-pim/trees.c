// SPDX-License-Identifier: GPL-2.0-or-later
/* Connects the TIB to the links, the kernel, the daemon and the clock. */
#include <inttypes.h>

#include "core/table/addr.h"
#include "core/vif/multicast.h"
#include "tools/4map6-pim/agent.h"
#include "tools/4map6-pim/daemon.h"
#include "tools/4map6-pim/events.h"
#include "tools/4map6-pim/kernel.h"
#include "tools/4map6-pim/locate.h"
#include "tools/4map6-pim/outbox.h"
#include "tools/lib/clock.h"

#define GATHER_MS 20
#define REROUTE_SHARE 4 /* in a storm of changes, rest this many times as long as one took */
#define REVIEW_MS 5000
#define ITEMS_MAX (UINT16_MAX / 8) /* a source takes 8 octets or more */

_Static_assert(M46_PIM_VIF == M46_TIB_VIF, "links have the same numbers in both");

static struct m46_tib tib;
static struct {
	struct event *run, *reroute, *review;
	uint64_t rest_ms, strangers;
	bool members_refused;
} self;

static __be32 addr4(const struct m46_addr *addr)
{
	__be32 value;

	memcpy(&value, addr->bytes, sizeof(value));
	return value;
}

static struct m46_tib_lan lan_of(uint8_t number)
{
	const struct m46_pim_link *link = &m46_pim_links[number];

	/* Our Hellos lack the T bit, so joins are suppressed on every link. */
	return (struct m46_tib_lan){ link->neighbour_count, link->dr, link->propagation_ms,
				     link->override_ms, link->addr };
}

static struct m46_addr rp_of(const struct m46_addr *group)
{
	__be32 rp = m46_addr4_is_multicast(addr4(group)) ? m46_pim_rp(addr4(group)) : 0;

	return rp ? m46_pim_addr(&rp, sizeof(rp)) : (struct m46_addr){};
}

static int write_route(const struct m46_addr *source, const struct m46_addr *group,
		       const struct m46_tib_route *route)
{
	if (route->present)
		return m46_pim_mfc_set(source, group, route->in, route->out);
	m46_pim_mfc_del(source, group);
	return 0;
}

static void send_assert(uint8_t link, const struct m46_addr *source, const struct m46_addr *group,
			const struct m46_tib_metric *metric)
{
	struct m46_pim_assert what = { *group, *source, metric->rpt, metric->preference,
				       metric->metric };

	if (m46_pim_links[link].ifindex && m46_pim_links[link].neighbour_count)
		m46_pim_send_assert(&m46_pim_links[link], &what);
}

static const struct m46_tib_ops ops = {
	.lan = lan_of,
	.locate = m46_locate,
	.rp = rp_of,
	.group6 = m46_pim_group6,
	.send = m46_outbox_add,
	.claim = send_assert,
	.route = write_route,
	.carry = m46_pim_mroute_write,
	.packets = m46_pim_mfc_packets,
	.random = m46_pim_random,
};

static void on_run(evutil_socket_t fd, short what, void *arg)
{
	uint64_t now_ms = m46_now_ms(), due_ms = m46_tib_run(&tib, now_ms);

	m46_outbox_flush();
	if (due_ms != M46_TIB_NEVER)
		evtimer_add(self.run, M46_AFTER_MS(due_ms - now_ms));
}

/* After all the events that are ready, so that they share one run. */
static void run_soon(void)
{
	event_active(self.run, EV_TIMEOUT, 0);
}

static void reroute(void)
{
	m46_locate_forget();
	m46_tib_reroute(&tib);
	run_soon();
}

static void on_reroute(evutil_socket_t fd, short what, void *arg)
{
	uint64_t start_ms = m46_now_ms();

	if (m46_pim_daemon_refresh())
		m46_agent_listen(true);
	reroute();
	on_run(-1, 0, NULL);
	self.rest_ms = (m46_now_ms() - start_ms) * REROUTE_SHARE;
}

void m46_pim_on_routes(void)
{
	if (!evtimer_pending(self.reroute, NULL))
		evtimer_add(self.reroute, M46_AFTER_MS(GATHER_MS + self.rest_ms));
}

void m46_pim_on_rule(const struct m46_prefix4 *block)
{
	if (!block || m46_locate_used(block))
		m46_pim_on_routes();
}

void m46_pim_on_daemon(void)
{
	m46_pim_daemon_refresh();
	m46_agent_listen(true);
	m46_tib_rewrite(&tib);
	reroute();
}

void m46_pim_on_link(struct m46_pim_link *link)
{
	m46_tib_rewrite(&tib);
	reroute();
}

void m46_pim_on_neighbour(struct m46_pim_link *link, const struct m46_addr *addr, bool restarted)
{
	if (!m46_pim_neighbour_find(link, addr))
		m46_tib_neighbour_lost(&tib, link->number, addr, m46_now_ms());
	else if (restarted)
		m46_tib_neighbour_restarted(&tib, link->number, addr, m46_now_ms());
	reroute();
}

static bool is_routable(const struct m46_addr *source, const struct m46_addr *group)
{
	__be32 source6[4], group6[4];

	if (group->len == 4)
		return m46_addr4_is_multicast(addr4(group)) &&
		       m46_group_scope(addr4(group)) != M46_SCOPE_LINK &&
		       !m46_addr4_is_illegal(ntohl(addr4(source)));
	memcpy(source6, source->bytes, sizeof(source6));
	memcpy(group6, group->bytes, sizeof(group6));
	return m46_addr6_is_multicast(group6) && m46_addr6_scope(group6) > M46_SCOPE_LINK &&
	       !m46_addr6_is_illegal(m46_u128_load(source6));
}

static void receive(struct m46_tib_message *msg, struct m46_pim_join_prune *jp)
{
	static struct m46_tib_item items[ITEMS_MAX];
	uint64_t now_ms = m46_now_ms();
	struct m46_pim_entry entry;

	msg->items = items;
	while (m46_pim_join_prune_next(jp, &entry)) {
		if (!is_routable(&entry.source, &entry.group))
			continue;
		if (msg->count &&
		    (msg->count == ITEMS_MAX || !m46_pim_addr_equal(&entry.group, &msg->group))) {
			m46_tib_receive(&tib, msg, now_ms);
			msg->count = 0;
		}
		msg->group = entry.group;
		items[msg->count++] = (struct m46_tib_item){
			entry.source,
			entry.flags & M46_PIM_WC ? M46_TIB_STAR :
			entry.flags		 ? M46_TIB_RPT :
						   M46_TIB_SG,
			entry.prune,
		};
	}
	if (msg->count)
		m46_tib_receive(&tib, msg, now_ms);
	run_soon();
}

static bool is_for_us(const struct m46_pim_link *link, const struct m46_addr *upstream)
{
	const struct m46_addr zeros = { upstream->len };

	return m46_pim_link_owns(link, upstream) ||
	       (link->neighbour_count == 1 && m46_pim_addr_equal(upstream, &zeros));
}

void m46_pim_on_join_prune(struct m46_pim_link *link, const struct m46_addr *from,
			   struct m46_pim_join_prune *jp)
{
	struct m46_tib_message msg = { M46_TIB_VIF, .from = *from, .holdtime_s = jp->hold_s };
	const struct m46_pim_neighbour *neighbour;

	if (!link) {
		if (jp->upstream.len == 4 && m46_agent_admits(from))
			receive(&msg, jp);
		else
			self.strangers++;
		return;
	}
	msg.link = link->number;
	if (!is_for_us(link, &jp->upstream)) {
		neighbour = m46_pim_neighbour_find(link, &jp->upstream);
		msg.peer = neighbour ? neighbour->addr : jp->upstream;
	}
	receive(&msg, jp);
}

void m46_pim_on_assert(struct m46_pim_link *link, const struct m46_addr *from,
		       const struct m46_pim_assert *what)
{
	struct m46_tib_metric theirs = { what->rpt, what->preference, what->metric, *from };

	m46_tib_assert(&tib, link->number, &what->source, &what->group, &theirs, m46_now_ms());
	run_soon();
}

void m46_pim_on_members(struct m46_pim_link *link, __be32 group)
{
	const struct m46_igmp_group *record = m46_igmp_find(&link->igmp, group);
	struct m46_addr addr = m46_pim_addr(&group, sizeof(group));
	static struct m46_tib_wish wishes[1 + M46_IGMP_SOURCES_MAX];
	size_t count = 0;

	if (record && record->exclude)
		wishes[count++] = (struct m46_tib_wish){ .member = M46_TIB_INCLUDE };
	for (unsigned int i = 0; record && i < record->count; i++) {
		struct m46_addr source = m46_pim_addr(&record->sources[i].addr, sizeof(__be32));
		bool wanted = record->sources[i].expiry_ms;

		/* With no RP, the sources that hosts have named are all that can be had. */
		if (is_routable(&source, &addr) &&
		    !(wanted && record->exclude && m46_pim_rp(group)))
			wishes[count++] = (struct m46_tib_wish){ source, wanted ? M46_TIB_INCLUDE :
										  M46_TIB_EXCLUDE };
	}
	if (m46_tib_members(&tib, link->number, &addr, wishes, count))
		self.members_refused = true;
	run_soon();
}

void m46_pim_on_packet(struct m46_pim_link *link, const struct m46_addr *source,
		       const struct m46_addr *group, bool wrong)
{
	if (!is_routable(source, group))
		return;
	if (wrong)
		m46_tib_stray(&tib, link->number, source, group, m46_now_ms());
	else if (group->len == 4)
		m46_tib_data(&tib, link->number, source, group, m46_now_ms());
	run_soon();
}

static void retry_members(void)
{
	const struct m46_igmp_group *record;

	self.members_refused = false;
	for (unsigned int i = 0; i < m46_pim_link_count; i++)
		LIST_FOREACH(record, &m46_pim_links[i].igmp.groups, entry)
			m46_pim_on_members(&m46_pim_links[i], record->addr);
}

/* For what no event tells: the daemon's prefixes and settings, and room that has come free. */
static void on_review(evutil_socket_t fd, short what, void *arg)
{
	if (m46_pim_daemon_refresh()) {
		m46_agent_listen(true);
		reroute();
	}
	if (m46_locate_count() > 2 * (tib.state + 1024))
		reroute();
	if (self.members_refused && tib.state < tib.max_state)
		retry_members();
}

int m46_pim_trees_start(void)
{
	tib = (struct m46_tib){ &ops, m46_pim_config.join_s, m46_pim_config.keepalive_s,
				m46_pim_config.max_state, m46_now_ms() };
	self.run = evtimer_new(m46_pim_loop, on_run, NULL);
	self.reroute = evtimer_new(m46_pim_loop, on_reroute, NULL);
	self.review = event_new(m46_pim_loop, -1, EV_PERSIST, on_review, NULL);
	if (!self.run || !self.reroute || !self.review ||
	    evtimer_add(self.review, M46_AFTER_MS(REVIEW_MS)))
		return -ENOMEM;
	return m46_pim_session_start();
}

void m46_pim_trees_stop(void)
{
	struct event *events[] = { self.run, self.reroute, self.review };

	m46_tib_close(&tib);
	m46_outbox_flush();
	m46_agent_listen(false);
	m46_locate_forget();
	m46_pim_session_stop();
	for (size_t i = 0; i < sizeof(events) / sizeof(struct event *); i++)
		if (events[i])
			event_free(events[i]);
}

void m46_pim_trees_log(void)
{
	m46_log("trees: state %zu of %u, drop-max-state %" PRIu64 ", drop-unknown-pe %" PRIu64,
		tib.state, tib.max_state, tib.refused, self.strangers);
}
