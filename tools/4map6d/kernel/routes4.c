// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A mirror of the kernel's other IPv4 routes, from the main and local tables, in a
 * trie beside the rules. With it the fast path leaves alone what the kernel would
 * not route to the VIF.
 *
 * The kernel drops routes without a word when a link, an address or a next hop
 * goes, so those events start a scan, which runs between other work. A route that
 * lingers here meanwhile only sends its packets up.
 *
 * The mirror also holds our routes to gateways, from the moment that they are wanted,
 * and the routes of other tables that are redistributed, which stay out of the trie.
 */
#include <event2/event.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/kernel/route_writer.h"
#include "tools/4map6d/kernel/routes4.h"
#include "tools/4map6d/rib/redistribute.h"
#include "tools/lib/alloc.h"
#include "tools/lib/clock.h"
#include "tools/lib/netlink/route.h"

#define SCAN_DELAY_MS 20
#define RETRY_MS 1000
#define IN_TRIE 1

static struct {
	struct m46_pmap prefixes;
	struct m46_nl nl;
	struct event *readable, *timer;
	uint32_t scan;
	uint32_t ours;
	bool scanning, again;
	bool first;	 /* the scan at start-up, which also finds our own routes */
	bool incomplete; /* something did not fit */
	bool was_incomplete;
} self = { .prefixes.resize = m46_resize, .first = true };

static bool forwards(uint32_t table)
{
	return table == RT_TABLE_MAIN || table == RT_TABLE_LOCAL;
}

/* The VIF gets the traffic only if its route is strictly the best. */
static int value_of(const struct m46_native *list)
{
	uint64_t best_vif = UINT64_MAX, best_other = UINT64_MAX;
	const struct m46_native *narrowest = NULL;
	int via = -1; /* while all agree; the kernel may fall back on any of them */

	for (const struct m46_native *route = list; route; route = route->next) {
		uint64_t *best = route->flags & M46_NATIVE_VIF ? &best_vif : &best_other;
		uint32_t metric = route->tos || route->table == RT_TABLE_LOCAL ? 0 : route->metric;

		if (route->gone || !forwards(route->table))
			continue;
		if (route->flags & M46_NATIVE_LOCAL)
			return M46_NATIVE_LOCAL;
		if (metric < *best)
			*best = metric;
		via = via < 0 || via == route->via ? route->via : 0;
		if (route->mtu && (!narrowest || route->mtu < narrowest->mtu))
			narrowest = route;
	}
	if (narrowest)
		via = narrowest->via;
	if (best_vif < best_other)
		return M46_NATIVE_VIF;
	if (best_other == UINT64_MAX)
		return -1;
	return via << M46_NATIVE_VIA_SHIFT | (best_other > M46_ROUTE_METRIC ? M46_NATIVE_WEAK : 0);
}

static uint32_t cover_of(const struct m46_pmap_entry *entry)
{
	do {
		entry = m46_pmap_cover(&self.prefixes, entry->addr, entry->len);
	} while (entry && !(entry->flags & IN_TRIE));
	return entry ? m46_leaf(entry->len, value_of(entry->ptr)) : 0;
}

/* With a hole in the mirror nothing IPv4 is safe to take, until a scan has filled it. */
static void fall_short(void)
{
	if (!self.incomplete && !self.was_incomplete)
		m46_log("no memory or no room to mirror the kernel's routes; the fast path passes IPv4 up");
	self.incomplete = true;
	m46_vouch_doubt(M46_DOUBT_SCAN, true);
	m46_chores_schedule(M46_CHORE_LINKS);
	if (!evtimer_pending(self.timer, NULL))
		evtimer_add(self.timer, M46_AFTER_MS(RETRY_MS));
}

/* Most routers have few routes of their own, and then a packet need not touch the large root. */
static void summarise(const struct m46_pmap_entry *entry)
{
	for (uint32_t top = entry->addr >> 24; top <= (entry->addr | ~m46_mask4(entry->len)) >> 24;
	     top++) {
		const uint32_t *slots = &m46_dp.kernel->native[top << 8];
		bool uniform = !memcmp(slots, slots + 1, 255 * sizeof(*slots));

		m46_publish(m46_dp.kernel->native_top[top], uniform ? slots[0] : M46_CHUNK);
	}
}

static void publish(struct m46_pmap_entry *entry, int before)
{
	struct m46_prefix4 prefix = m46_pmap_key(entry);
	bool was_in_trie = entry->flags & IN_TRIE;
	int value = value_of(entry->ptr);

	if (value < 0) {
		if (entry->flags & IN_TRIE)
			m46_trie_remove(&m46_dp.table, m46_dp.kernel->native, prefix,
					cover_of(entry));
		entry->flags = 0;
	} else if (value != before || !(entry->flags & IN_TRIE)) {
		if (m46_trie_insert(&m46_dp.table, m46_dp.kernel->native, prefix, value))
			fall_short();
		else
			entry->flags = IN_TRIE;
	}
	if (value != before || !was_in_trie)
		summarise(entry);
	if (!entry->ptr)
		m46_pmap_del(&self.prefixes, entry);
}

/* For news from the kernel. It may reach the RIB, and come back as m46_native_steer(). */
static void publish_news(struct m46_pmap_entry *entry, int before)
{
	struct m46_prefix4 prefix = m46_pmap_key(entry);
	bool routed = false;

	for (const struct m46_native *route = entry->ptr; route && !routed; route = route->next)
		routed = route->serves && !route->gone &&
			 m46_redistribute_selects(route->table, route->protocol);
	publish(entry, before);
	if (m46_redistributing())
		m46_redistribute_block(prefix, routed);
}

/* Frees the routes that are gone, and with @unheard those that the scan did not find. */
static void prune(struct m46_pmap_entry *entry, bool unheard)
{
	struct m46_native **link = (struct m46_native **)&entry->ptr, *route;

	while ((route = *link)) {
		bool missed = unheard && route->scan != self.scan;

		if (route->ours && missed)
			m46_routes_doubt(m46_pmap_key(entry));
		if (route->gone || (missed && !route->ours)) {
			*link = route->next;
			free(route);
		} else {
			link = &route->next;
		}
	}
}

static struct m46_native *find_or_add(struct m46_pmap_entry *entry, const struct m46_route *route,
				      bool replace)
{
	struct m46_native *found = NULL;

	for (struct m46_native *old = entry->ptr; old; old = old->next) {
		if (old->ours || old->table != route->table || old->tos != route->rtm->rtm_tos ||
		    old->metric != route->metric)
			continue;
		if (old->via_id == route->via_id && old->protocol == route->rtm->rtm_protocol) {
			found = old;
		} else if (replace && !old->gone) {
			old->gone = true; /* only one, as in the kernel */
			replace = false;
		}
	}
	if (found)
		return found;
	found = malloc(sizeof(*found));
	if (!found)
		return NULL;
	*found = (struct m46_native){ .next = entry->ptr,
				      .metric = route->metric,
				      .via_id = route->via_id,
				      .table = route->table,
				      .protocol = route->rtm->rtm_protocol,
				      .tos = route->rtm->rtm_tos };
	entry->ptr = found;
	return found;
}

static void describe(struct m46_native *native, const struct m46_route *route)
{
	uint8_t type = route->rtm->rtm_type;

	native->via = forwards(route->table) ? m46_vouch_via(route) : 0;
	native->mtu = route->mtu;
	native->serves = (type == RTN_UNICAST && route->alive && !route->enters_vif) ||
			 type == RTN_BLACKHOLE;
	native->serves &= !route->rtm->rtm_tos;
	native->hop = type == RTN_UNICAST ? route->hop : (struct m46_gateway){ 0 };
	/* Unless told, the kernel takes a gateway only from a route of link scope. */
	native->hop.onlink |= !native->hop.addr.len && route->rtm->rtm_scope < RT_SCOPE_LINK;
	native->flags = 0;
	if (type == RTN_LOCAL || type == RTN_BROADCAST)
		native->flags = M46_NATIVE_LOCAL;
	else if (m46_route_feeds_vif(route))
		native->flags = M46_NATIVE_VIF;
}

static void record(const struct nlmsghdr *nlh, const struct m46_route *route, bool from_scan)
{
	struct m46_pmap_entry *entry = m46_pmap_add(&self.prefixes, route->dst4);
	struct m46_native *native;
	int before;

	if (!entry) {
		fall_short();
		return;
	}
	before = value_of(entry->ptr);
	native = find_or_add(entry, route, !from_scan && nlh->nlmsg_flags & NLM_F_REPLACE);
	if (!native) {
		fall_short();
	} else if (!from_scan || !native->gone) {
		native->scan = self.scan;
		native->gone = nlh->nlmsg_type == RTM_DELROUTE;
		describe(native, route);
	}
	if (!self.scanning)
		prune(entry, false);
	publish_news(entry, before);
}

static struct m46_native *ours_of(const struct m46_pmap_entry *entry)
{
	struct m46_native *route = entry ? entry->ptr : NULL;

	while (route && !route->ours)
		route = route->next;
	return route;
}

static struct m46_native *add_ours(struct m46_pmap_entry *entry)
{
	struct m46_native *route = malloc(sizeof(*route));

	if (!route)
		return NULL;
	*route = (struct m46_native){ .next = entry->ptr,
				      .table = RT_TABLE_MAIN,
				      .metric = M46_ROUTE_METRIC,
				      .scan = self.scan,
				      .ours = true };
	entry->ptr = route;
	self.ours++;
	return route;
}

static void remove_ours(struct m46_pmap_entry *entry, struct m46_native *route)
{
	struct m46_native **link = (struct m46_native **)&entry->ptr;

	while (*link != route)
		link = &(*link)->next;
	*link = route->next;
	free(route);
	self.ours--;
}

int m46_native_steer(struct m46_prefix4 block, const struct m46_gateway *gateway)
{
	struct m46_route like = { .plain = true };
	struct m46_pmap_entry *entry;
	struct m46_native *route;
	int before;

	if (!gateway && !self.ours)
		return 0;
	entry = gateway ? m46_pmap_add(&self.prefixes, block) :
			  m46_pmap_find(&self.prefixes, block);
	if (!entry)
		return gateway ? -ENOMEM : 0;
	before = value_of(entry->ptr);
	route = ours_of(entry) ?: gateway ? add_ours(entry) : NULL;
	if (route && gateway) {
		like.oif = gateway->oif;
		memcpy(like.gateway, gateway->addr.bytes, sizeof(like.gateway));
		route->via = m46_vouch_via(&like);
	} else if (route) {
		remove_ours(entry, route);
	}
	publish(entry, before);
	return gateway && !route ? -ENOMEM : 0;
}

const struct m46_native *m46_native_cover(uint32_t addr, uint32_t *len)
{
	const struct m46_pmap_entry *entry = m46_pmap_cover(&self.prefixes, addr, *len);

	if (!entry)
		return NULL;
	*len = entry->len;
	return entry->ptr;
}

static bool mirrored(const struct nlmsghdr *nlh, const struct m46_route *route)
{
	if (route->ours)
		return false;
	/* What is not selected may still take the place of a route that is. */
	return forwards(route->table) ||
	       m46_redistribute_selects(route->table, route->rtm->rtm_protocol) ||
	       (nlh->nlmsg_flags & NLM_F_REPLACE && m46_pmap_find(&self.prefixes, route->dst4));
}

static void found_ours(const struct m46_route *route)
{
	m46_routes_found(route->dst4, route->enters_vif ? NULL : &route->hop);
}

void m46_native_event(const struct nlmsghdr *nlh)
{
	struct m46_route route;

	if (!m46_route_parse(nlh, m46_dp.kernel->vif, &route))
		return;
	if (mirrored(nlh, &route))
		record(nlh, &route, false);
	else if (route.ours && route.table == RT_TABLE_MAIN && nlh->nlmsg_type == RTM_NEWROUTE)
		found_ours(&route);
	else if (route.ours && route.table == RT_TABLE_MAIN)
		m46_routes_lost(route.dst4);
	if (route.table == RT_TABLE_LOCAL)
		m46_chores_schedule(M46_CHORE_OWN_ROUTES);
	if (m46_next_hops_in_use())
		m46_chores_schedule(M46_CHORE_REACH);
}

static int scanned(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_native *ours;
	struct m46_route route;

	if (!m46_route_parse(nlh, m46_dp.kernel->vif, &route))
		return 0;
	if (mirrored(nlh, &route))
		record(nlh, &route, true);
	if (!route.ours || route.table != RT_TABLE_MAIN)
		return 0;
	if (self.first)
		found_ours(&route);
	ours = route.enters_vif ? NULL : ours_of(m46_pmap_find(&self.prefixes, route.dst4));
	if (ours)
		ours->scan = self.scan;
	return 0;
}

static int scan_begin(void)
{
	struct rtmsg rtm = { .rtm_family = AF_INET };
	union m46_nl_buf buf = { 0 };

	self.scan++;
	self.scanning = true;
	self.again = false;
	self.was_incomplete |= self.incomplete;
	self.incomplete = false;
	return m46_nl_send(&self.nl,
			   m46_nl_begin(&buf, RTM_GETROUTE, NLM_F_DUMP, &rtm, sizeof(rtm)));
}

static void scan_end(int err)
{
	struct m46_pmap_entry *entry = m46_pmap_seek(&self.prefixes, 0, 0);

	while (entry) {
		uint32_t addr = entry->addr, len = entry->len;
		int before = value_of(entry->ptr);

		prune(entry, !err);
		publish_news(entry, before);
		entry = m46_pmap_seek(&self.prefixes, addr, len + 1);
	}
	self.scanning = self.first = false;
	if (err) {
		m46_log("cannot read the kernel's routes: %s", self.nl.error);
		fall_short();
	} else if (self.was_incomplete) {
		self.was_incomplete = false;
		m46_chores_schedule(M46_CHORE_LINKS);
	}
	if (self.again)
		m46_native_rescan();
	if (m46_next_hops_in_use())
		m46_chores_schedule(M46_CHORE_REACH);
	if (!evtimer_pending(self.timer, NULL))
		m46_redistribute_scanned();
	m46_vouch_doubt(M46_DOUBT_SCAN, evtimer_pending(self.timer, NULL));
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	int more = m46_nl_receive(&self.nl, scanned, NULL);

	if (more <= 0 && self.scanning)
		scan_end(more);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	int err;

	if (self.scanning) {
		self.again = true;
		return;
	}
	err = scan_begin();
	if (err)
		scan_end(err);
}

void m46_native_rescan(void)
{
	m46_vouch_doubt(M46_DOUBT_SCAN, true);
	if (!evtimer_pending(self.timer, NULL))
		evtimer_add(self.timer, M46_AFTER_MS(SCAN_DELAY_MS));
}

const char *m46_native_trouble(void)
{
	if (self.incomplete || self.was_incomplete)
		return "the kernel's own routes do not fit beside the rules; raise table-size";
	return NULL;
}

int m46_native_start(struct m46_req *req)
{
	int err = m46_nl_open(&self.nl, NETLINK_ROUTE);

	if (err)
		return m46_req_fail(req, err, "routing socket: %s", self.nl.error);
	self.timer = evtimer_new(m46_loop, on_timer, NULL);
	self.readable = event_new(m46_loop, mnl_socket_get_fd(self.nl.sock), EV_READ | EV_PERSIST,
				  on_readable, NULL);
	if (!self.timer || !self.readable || event_add(self.readable, NULL))
		return m46_req_fail(req, -ENOMEM, "out of memory");
	err = scan_begin();
	if (!err)
		do {
			err = m46_nl_receive(&self.nl, scanned, NULL);
		} while (err > 0);
	scan_end(err);
	return 0;
}
