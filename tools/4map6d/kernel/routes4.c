// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The kernel's other IPv4 routes, from the main and local tables.
 *
 * The kernel drops routes without a word when a link, an address or a next hop
 * goes, so those events start a scan, which runs between other work. A route that
 * lingers here meanwhile only sends its packets up.
 *
 * The mirror also holds our routes to gateways, from the moment that they are wanted,
 * and the routes of other tables that are redistributed, which stay out of the copy.
 */
#include <event2/event.h>

#include "tools/4map6d/base/job.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/kernel/hop_sets.h"
#include "tools/4map6d/kernel/internal.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/kernel/route_writer.h"
#include "tools/4map6d/kernel/routes4.h"
#include "tools/lib/alloc.h"
#include "tools/lib/clock.h"
#include "tools/lib/netlink/route.h"

#define SCAN_DELAY_MS 20
#define RETRY_MS 1000
#define SWEEP_STEP 16

/* The flags of a prefix's entry, whose pointer is its list of routes. */
enum {
	COPIED = 1,
	CHANGED = 2, /* since it was copied */
};

static bool sweep(struct m46_job *job);

static struct {
	struct m46_pmap prefixes;
	const struct m46_routes4_copy *copy;
	const struct m46_routes4_importer *importer;
	struct m46_nl nl;
	struct event *readable, *timer;
	uint32_t scan;
	uint32_t ours;
	bool scanning, again;
	struct m46_job sweeper; /* follows the dump, and removes what that did not find */
	__u64 place;
	int dump_err;
	bool first;	 /* the scan at start-up, which also finds our own routes */
	bool incomplete; /* something did not fit */
	bool was_incomplete;
	bool multipath; /* some route has been; its set leaves out the links with no carrier */
} self = { .prefixes.resize = m46_resize, .first = true, .sweeper.step = sweep };

static bool forwards(uint32_t table)
{
	return table == RT_TABLE_MAIN || table == RT_TABLE_LOCAL;
}

bool m46_route4_forwards(const struct m46_route4 *route)
{
	return !route->gone && forwards(route->table);
}

static bool importing(void)
{
	return self.importer && self.importer->active();
}

static bool selected(uint32_t table, uint8_t protocol)
{
	return self.importer && self.importer->selects(table, protocol);
}

bool m46_routes4_need_carrier(void)
{
	return self.multipath || importing() || m46_next_hops_in_use();
}

/* With a hole in the mirror nothing IPv4 is safe to take, until a scan has filled it. */
static void fall_short(void)
{
	if (!self.incomplete && !self.was_incomplete)
		m46_log("no memory or no room to mirror the kernel's routes; the fast path passes IPv4 up");
	self.incomplete = true;
	self.copy->trust(false);
	m46_sync_soon(M46_SYNC_LINKS);
	if (!evtimer_pending(self.timer, NULL))
		evtimer_add(self.timer, M46_AFTER_MS(RETRY_MS));
}

static void uncopy(const struct m46_pmap_entry *entry)
{
	const struct m46_pmap_entry *cover = entry;

	do {
		cover = m46_pmap_cover(&self.prefixes, entry->addr, cover->len);
	} while (cover && !(cover->flags & COPIED));
	self.copy->unset(m46_pmap_key(entry), cover ? cover->len : 0, cover ? cover->ptr : NULL);
}

static void publish(struct m46_pmap_entry *entry)
{
	const struct m46_route4 *route = entry->ptr;

	while (route && !m46_route4_forwards(route))
		route = route->next;
	if (!route) {
		if (entry->flags & COPIED)
			uncopy(entry);
		entry->flags = 0;
	} else if (entry->flags != COPIED) {
		if (self.copy->set(m46_pmap_key(entry), entry->ptr))
			fall_short();
		else
			entry->flags = COPIED;
	}
	if (!entry->ptr)
		m46_pmap_del(&self.prefixes, entry);
}

/* For news from the kernel. It may reach the RIB, and come back as m46_routes4_steer(). */
static void publish_news(struct m46_pmap_entry *entry)
{
	struct m46_prefix4 prefix = m46_pmap_key(entry);
	bool routed = false;

	for (const struct m46_route4 *route = entry->ptr; route && !routed; route = route->next)
		routed = route->serves && !route->gone && selected(route->table, route->protocol);
	publish(entry);
	if (importing())
		self.importer->routed(prefix, routed);
}

/* Frees the routes that are gone, and with @unheard those that the scan did not find. */
static void prune(struct m46_pmap_entry *entry, bool unheard)
{
	struct m46_route4 **link = (struct m46_route4 **)&entry->ptr, *route;

	while ((route = *link)) {
		bool missed = unheard && route->scan != self.scan;

		if (route->ours && missed)
			m46_routes_recheck(m46_pmap_key(entry));
		if (route->gone || (missed && !route->ours)) {
			entry->flags |= CHANGED;
			*link = route->next;
			free(route);
		} else {
			link = &route->next;
		}
	}
}

static struct m46_route4 *find_or_add(struct m46_pmap_entry *entry, const struct m46_route *route,
				      bool replace)
{
	struct m46_route4 *found = NULL;

	for (struct m46_route4 *old = entry->ptr; old; old = old->next) {
		if (old->ours || old->table != route->table || old->tos != route->rtm->rtm_tos ||
		    old->metric != route->metric)
			continue;
		if (old->via_id == route->via_id && old->protocol == route->rtm->rtm_protocol) {
			found = old;
		} else if (replace && !old->gone) {
			entry->flags |= CHANGED;
			old->gone = true; /* only one, as in the kernel */
			replace = false;
		}
	}
	if (found)
		return found;
	found = malloc(sizeof(*found));
	if (!found)
		return NULL;
	*found = (struct m46_route4){ .next = entry->ptr,
				      .metric = route->metric,
				      .via_id = route->via_id,
				      .table = route->table,
				      .protocol = route->rtm->rtm_protocol,
				      .tos = route->rtm->rtm_tos };
	entry->ptr = found;
	entry->flags |= CHANGED;
	return found;
}

static void describe(struct m46_route4 *native, const struct m46_route *route)
{
	uint8_t type = route->rtm->rtm_type;

	native->plain = route->plain;
	native->mtu = route->mtu;
	native->hop_set = route->plain ? 0 : m46_hop_set_number(route);
	self.multipath |= native->hop_set;
	native->serves = (type == RTN_UNICAST && route->alive && !route->enters_vif) ||
			 type == RTN_BLACKHOLE;
	native->serves &= !route->rtm->rtm_tos;
	native->hop = type == RTN_UNICAST ? route->hop : (struct m46_gateway){ 0 };
	/* Unless told, the kernel takes a gateway only from a route of link scope. */
	native->hop.onlink |= !native->hop.addr.len && route->rtm->rtm_scope < RT_SCOPE_LINK;
	native->local = type == RTN_LOCAL || type == RTN_BROADCAST;
	native->feeds_vif = m46_route_feeds_vif(route);
}

/* In what a copy depends on, and can change under one via_id. */
static bool differ(const struct m46_route4 *a, const struct m46_route4 *b)
{
	return a->gone != b->gone || a->mtu != b->mtu || a->hop_set != b->hop_set ||
	       a->plain != b->plain || a->local != b->local || a->feeds_vif != b->feeds_vif ||
	       !m46_gateway_equal(&a->hop, &b->hop);
}

static void record(const struct nlmsghdr *nlh, const struct m46_route *route, bool from_scan)
{
	struct m46_pmap_entry *entry = m46_pmap_add(&self.prefixes, route->dst4);
	struct m46_route4 *native;

	if (!entry) {
		fall_short();
		return;
	}
	native = find_or_add(entry, route, !from_scan && nlh->nlmsg_flags & NLM_F_REPLACE);
	if (!native) {
		fall_short();
	} else if (!from_scan || !native->gone) {
		struct m46_route4 before = *native;

		native->scan = self.scan;
		native->gone = nlh->nlmsg_type == RTM_DELROUTE;
		describe(native, route);
		if (differ(&before, native))
			entry->flags |= CHANGED;
	}
	if (!self.scanning)
		prune(entry, false);
	publish_news(entry);
}

static struct m46_route4 *ours_of(const struct m46_pmap_entry *entry)
{
	struct m46_route4 *route = entry ? entry->ptr : NULL;

	while (route && !route->ours)
		route = route->next;
	return route;
}

static struct m46_route4 *add_ours(struct m46_pmap_entry *entry)
{
	struct m46_route4 *route = malloc(sizeof(*route));

	if (!route)
		return NULL;
	*route = (struct m46_route4){ .next = entry->ptr,
				      .table = RT_TABLE_MAIN,
				      .metric = M46_ROUTE_METRIC,
				      .scan = self.scan,
				      .ours = true,
				      .plain = true };
	entry->ptr = route;
	self.ours++;
	return route;
}

static void remove_ours(struct m46_pmap_entry *entry, struct m46_route4 *route)
{
	struct m46_route4 **link = (struct m46_route4 **)&entry->ptr;

	while (*link != route)
		link = &(*link)->next;
	*link = route->next;
	free(route);
	self.ours--;
}

int m46_routes4_steer(struct m46_prefix4 block, const struct m46_gateway *gateway)
{
	struct m46_pmap_entry *entry;
	struct m46_route4 *route;

	if (!gateway && !self.ours)
		return 0;
	entry = gateway ? m46_pmap_add(&self.prefixes, block) :
			  m46_pmap_find(&self.prefixes, block);
	if (!entry)
		return gateway ? -ENOMEM : 0;
	route = ours_of(entry) ?: gateway ? add_ours(entry) : NULL;
	if (route)
		entry->flags |= CHANGED;
	if (route && gateway)
		route->hop = *gateway;
	else if (route)
		remove_ours(entry, route);
	publish(entry);
	return gateway && !route ? -ENOMEM : 0;
}

const struct m46_route4 *m46_routes4_cover(uint32_t addr, uint32_t *len)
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
	return forwards(route->table) || selected(route->table, route->rtm->rtm_protocol) ||
	       (nlh->nlmsg_flags & NLM_F_REPLACE && m46_pmap_find(&self.prefixes, route->dst4));
}

static void found_ours(const struct m46_route *route)
{
	m46_routes_found(route->dst4, route->enters_vif ? NULL : &route->hop);
}

void m46_routes4_event(const struct nlmsghdr *nlh)
{
	struct m46_route route;

	if (!m46_route_read(nlh, &route))
		return;
	if (mirrored(nlh, &route))
		record(nlh, &route, false);
	else if (route.ours && route.table == RT_TABLE_MAIN && nlh->nlmsg_type == RTM_NEWROUTE)
		found_ours(&route);
	else if (route.ours && route.table == RT_TABLE_MAIN)
		m46_routes_lost(route.dst4);
	if (route.table == RT_TABLE_LOCAL)
		m46_sync_soon(M46_SYNC_OWN_ROUTES);
	if (m46_next_hops_in_use())
		m46_sync_soon(M46_SYNC_REACH);
}

static int scanned(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_route4 *ours;
	struct m46_route route;

	if (!m46_route_read(nlh, &route))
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
	self.scan++;
	self.scanning = true;
	self.again = false;
	self.was_incomplete |= self.incomplete;
	self.incomplete = false;
	return m46_routes_request(&self.nl, AF_INET, RT_TABLE_UNSPEC);
}

static void scan_end(void)
{
	if (self.dump_err) {
		m46_log("cannot read the kernel's routes: %s", self.nl.error);
		fall_short();
	} else if (self.was_incomplete) {
		self.was_incomplete = false;
		m46_sync_soon(M46_SYNC_LINKS);
	}
	if (self.again)
		m46_routes4_rescan();
	if (m46_next_hops_in_use())
		m46_sync_soon(M46_SYNC_REACH);
	if (self.importer && !evtimer_pending(self.timer, NULL))
		self.importer->scanned();
	self.copy->trust(!evtimer_pending(self.timer, NULL));
}

static bool sweep(struct m46_job *job)
{
	for (int i = 0; i < SWEEP_STEP; i++) {
		struct m46_pmap_entry *entry =
			m46_pmap_next(&self.prefixes, (struct m46_prefix4){}, &self.place);

		if (!entry) {
			scan_end();
			return false;
		}
		prune(entry, !self.dump_err);
		publish_news(entry);
	}
	return true;
}

static void dump_end(int err)
{
	self.scanning = self.first = false;
	self.dump_err = err;
	self.place = 0;
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	int more = m46_routes_receive(&self.nl, AF_INET, RT_TABLE_UNSPEC, scanned);

	if (more > 0 || !self.scanning)
		return;
	dump_end(more);
	m46_job_start(&self.sweeper);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	int err;

	if (self.scanning || self.sweeper.active) {
		self.again = true;
		return;
	}
	err = scan_begin();
	if (!err)
		return;
	dump_end(err);
	m46_job_start(&self.sweeper);
}

void m46_routes4_rescan(void)
{
	self.copy->trust(false);
	if (!evtimer_pending(self.timer, NULL))
		evtimer_add(self.timer, M46_AFTER_MS(SCAN_DELAY_MS));
}

bool m46_routes4_complete(void)
{
	return !self.incomplete && !self.was_incomplete;
}

void m46_routes4_import(const struct m46_routes4_importer *importer)
{
	self.importer = importer;
}

int m46_routes4_start(const struct m46_routes4_copy *copy, struct m46_req *req)
{
	int err = m46_nl_open(&self.nl, NETLINK_ROUTE);

	if (err)
		return m46_req_fail(req, err, "routing socket: %s", self.nl.error);
	self.copy = copy;
	self.timer = evtimer_new(m46_loop, on_timer, NULL);
	self.readable = event_new(m46_loop, mnl_socket_get_fd(self.nl.sock), EV_READ | EV_PERSIST,
				  on_readable, NULL);
	if (!self.timer || !self.readable || event_add(self.readable, NULL))
		return m46_req_fail(req, -ENOMEM, "out of memory");
	err = scan_begin();
	if (!err)
		do {
			err = m46_routes_receive(&self.nl, AF_INET, RT_TABLE_UNSPEC, scanned);
		} while (err > 0);
	dump_end(err);
	while (sweep(&self.sweeper))
		;
	return 0;
}
