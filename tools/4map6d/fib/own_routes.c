// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The few routes to the VIF that are not rules: our own prefixes, SIDs and local EAMs,
 * and the source of our ICMP errors, without which rp_filter would drop those. That one is
 * in the local table, out of the way of routing daemons.
 *
 * A prefix is exclusive while no other route reaches into it. The fast path asks
 * the kernel about each packet for a prefix that is not.
 *
 * Missing routes are added at once. What else the kernel has is found by a survey, which is a
 * job. It reads the IPv6 routes, which may be the Internet's, only when something is in doubt.
 */
#include <arpa/inet.h>
#include <stdio.h>

#include "tools/4map6d/base/job.h"
#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/kernel/route_writer.h"
#include "tools/lib/netlink/route.h"

struct owns {
	struct wanted {
		struct m46_prefix6 prefix;
		struct m46_mapping *mapping;
		bool shared, claimed;
	} wanted[M46_OWN_MAX];
	size_t count;
};

static void begin(struct m46_job *job);
static bool step(struct m46_job *job);

static struct {
	struct m46_nl nl;
	struct m46_job job;
	enum {
		EAMS,
		ROUTES6,
		LOCAL4
	} phase;
	bool dumping;
	bool deleted;	    /* a route, which may make the dump skip others */
	uint32_t eam;	    /* the last mapping looked at */
	struct owns survey; /* as of the last reading of the IPv6 routes */
	bool doubt, surveyed;
	char trouble[400], found[400]; /* by the last survey, and since this one began */
} self = { .job = { step, begin, .awaited = true }, .doubt = true };

static struct owns list_wanted(void)
{
	const struct m46_view *view = &m46_dp.table.view;
	struct owns owns = {};

	for (int i = 0; i < M46_OWN_MAX; i++) {
		struct m46_mapping *mapping = m46_mapping_at(view, view->state->own[i]);

		if (view->state->own[i])
			owns.wanted[owns.count++] =
				(struct wanted){ .prefix = m46_mapping_prefix(mapping),
						 .mapping = mapping };
	}
	return owns;
}

static struct wanted *find(struct owns *owns, const struct m46_prefix6 *prefix)
{
	for (struct wanted *own = owns->wanted; own < owns->wanted + owns->count; own++)
		if (m46_prefix6_equal(&own->prefix, prefix))
			return own;
	return NULL;
}

static bool is_own(const struct m46_prefix6 *prefix)
{
	struct owns owns = list_wanted();

	return find(&owns, prefix);
}

static bool diverts(const struct m46_route *route, const struct m46_prefix6 *prefix)
{
	if (route->table == RT_TABLE_LOCAL && m46_prefix6_covers(&route->dst6, prefix))
		return true;
	if (route->table != RT_TABLE_MAIN && route->table != RT_TABLE_LOCAL)
		return false;
	/* A nexthop object may be turned away from the VIF with no word of its routes. */
	return (route->nh_id || route->oif != m46_dp.kernel->vif) &&
	       m46_prefix6_covers(prefix, &route->dst6);
}

static bool is_local_eam(const struct m46_prefix6 *prefix)
{
	struct m46_target eam = { .prefix = *prefix, .kind = M46_KIND_EAM };

	return prefix->len &&
	       m46_mapping_at(&m46_dp.table.view, m46_mapping_find(&m46_dp.table, &eam))->flags &
		       M46_MAPPING_LOCAL;
}

/* @gateway is for IPv6. When deleting, zero selects the route that has none, and NULL any. */
static int change_via(bool add, uint8_t family, const void *dst, uint8_t len, const void *gateway)
{
	uint8_t table = family == AF_INET ? RT_TABLE_LOCAL : RT_TABLE_MAIN;
	union m46_nl_buf buf = { 0 };

	m46_route_begin(&buf, add, family, dst, len, table, m46_dp.kernel->vif);
	if (gateway)
		mnl_attr_put(&buf.nlh, RTA_GATEWAY, sizeof(struct in6_addr), gateway);
	return m46_nl_talk(&m46_rtnl, &buf.nlh, NULL, NULL);
}

static int change(bool add, uint8_t family, const void *dst, uint8_t len)
{
	struct in6_addr gateway;
	int err;

	inet_pton(AF_INET6, M46_VIF_GATEWAY, &gateway);
	err = change_via(add, family, dst, len, add && family == AF_INET6 ? &gateway : NULL);
	return err == (add ? -EEXIST : -ESRCH) ? 0 : err;
}

static void refused(const char *route)
{
	snprintf(self.found, sizeof(self.found), "route %s: %s", route, m46_rtnl.error);
}

static void change_source(bool add, __be32 addr)
{
	if (change(add, AF_INET, &addr, 32))
		refused(m46_addr4_text(addr).s);
}

static bool change_prefix(bool add, const struct m46_prefix6 *prefix)
{
	int err = change(add, AF_INET6, prefix->addr, prefix->len);

	if (err)
		refused(m46_prefix6_text(prefix).s);
	return !err;
}

static void add_routes(void)
{
	struct owns owns = list_wanted();

	for (struct wanted *own = owns.wanted; own < owns.wanted + owns.count; own++)
		change_prefix(true, &own->prefix);
	change_source(true, m46_setting(M46_SET_ICMP_SOURCE));
}

/* Release 0.2.0 writes a route with no gateway, which goes once its successor is there. */
static void tidy(const struct m46_route *route)
{
	const struct m46_prefix6 *prefix = &route->dst6;
	bool wanted = is_local_eam(prefix) || is_own(prefix);
	int err;

	if (wanted && (route->hop.addr.len || !change_prefix(true, prefix)))
		return;
	err = change_via(false, AF_INET6, prefix->addr, prefix->len, route->hop.addr.bytes);
	if (err && err != -ESRCH)
		refused(m46_prefix6_text(prefix).s);
	self.deleted |= !err;
}

static int survey_route6(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_route route;

	if (!m46_route_parse(nlh, m46_vif_index(), &route))
		return 0;
	for (struct wanted *own = self.survey.wanted; own < self.survey.wanted + self.survey.count;
	     own++) {
		own->shared |= diverts(&route, &own->prefix);
		own->claimed |= route.table == RT_TABLE_LOCAL &&
				m46_prefix6_covers(&route.dst6, &own->prefix);
	}
	if (route.ours && route.table == RT_TABLE_MAIN)
		tidy(&route);
	return 0;
}

static int survey_local4(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_route route;

	if (m46_route_parse(nlh, m46_vif_index(), &route) && route.ours &&
	    route.table == RT_TABLE_LOCAL && route.dst4.addr != m46_setting(M46_SET_ICMP_SOURCE))
		change_source(false, route.dst4.addr);
	return 0;
}

/* False at the end of the dump. */
static bool read_some(uint8_t family, uint8_t table, m46_nl_fn *fn)
{
	int more = self.dumping ? 0 : m46_routes_request(&self.nl, family, table);

	if (!more)
		more = m46_routes_receive(&self.nl, family, table, fn);
	if (more < 0 && more != -ENOENT)
		snprintf(self.found, sizeof(self.found), "cannot read routes: %s", self.nl.error);
	self.dumping = more > 0;
	return self.dumping;
}

static bool route_next_eam(void)
{
	const struct m46_mapping *mapping;
	struct m46_prefix6 prefix;

	self.eam = m46_mapping_next(&m46_dp.table, self.eam);
	mapping = m46_mapping_at(&m46_dp.table.view, self.eam);
	prefix = m46_mapping_prefix(mapping);
	if (self.eam && mapping->flags & M46_MAPPING_LOCAL)
		change_prefix(true, &prefix);
	return self.eam;
}

/* The kernel would keep the tunnels' packets for itself, and drop them. */
static void check_claim(const struct wanted *own)
{
	if (own->claimed && m46_kind_is_softwire(own->mapping->kind))
		snprintf(
			self.found, sizeof(self.found),
			"%s ends our softwires, so no interface may have it; take it off, and 4map6 answers pings to it",
			m46_prefix6_text(&own->prefix).s);
}

/* A prefix that came meanwhile is left to the next survey. */
static void conclude(void)
{
	static struct m46_log_limit limit;
	struct owns owns = list_wanted();

	for (struct wanted *own = owns.wanted; own < owns.wanted + owns.count; own++) {
		const struct wanted *seen = find(&self.survey, &own->prefix);

		own->claimed = seen && seen->claimed;
		m46_mapping_mark(own->mapping, M46_MAPPING_EXCLUSIVE,
				 seen && !seen->shared && !self.doubt && !self.found[0]);
	}
	for (struct wanted *own = owns.wanted; own < owns.wanted + owns.count; own++)
		check_claim(own);
	memcpy(self.trouble, self.found, sizeof(self.trouble));
	self.surveyed = true;
	if (self.trouble[0])
		m46_log_limited(&limit, "%s", self.trouble);
}

/* A new prefix is not exclusive, and the route that shares one may go unannounced. */
static void begin(struct m46_job *job)
{
	struct owns owns = list_wanted();
	bool settled = !self.doubt && !self.trouble[0] && owns.count == self.survey.count;

	for (struct wanted *own = owns.wanted; own < owns.wanted + owns.count; own++)
		settled &= !!(own->mapping->flags & M46_MAPPING_EXCLUSIVE);
	self.phase = settled ? LOCAL4 : EAMS;
	self.survey = owns;
	self.doubt = false;
	self.found[0] = '\0';
	add_routes();
}

static bool step(struct m46_job *job)
{
	switch (self.phase) {
	case EAMS:
		if (!route_next_eam())
			self.phase = ROUTES6;
		return true;
	case ROUTES6:
		if (read_some(AF_INET6, RT_TABLE_UNSPEC, survey_route6))
			return true;
		if (!self.deleted)
			self.phase = LOCAL4;
		self.deleted = false;
		return true;
	default:
		if (read_some(AF_INET, RT_TABLE_LOCAL, survey_local4))
			return true;
		conclude();
		return false;
	}
}

int m46_own_routes_start(struct m46_req *req)
{
	int err = m46_nl_open(&self.nl, NETLINK_ROUTE);

	return err ? m46_req_fail(req, err, "routing socket: %s", self.nl.error) : 0;
}

void m46_own_routes_refresh(void)
{
	struct owns owns = list_wanted();

	if (!self.nl.sock)
		return;
	/* A new prefix may be gone again before the next survey begins, and leave its route. */
	for (size_t i = 0; i < owns.count; i++)
		self.doubt |= !find(&self.survey, &owns.wanted[i].prefix);
	add_routes();
	m46_job_start(&self.job);
}

void m46_own_routes_invalidate(void)
{
	self.doubt = true;
	m46_sync_soon(M46_SYNC_OWN_ROUTES);
}

void m46_own_routes_eam(uint32_t index, bool add)
{
	const struct m46_mapping *mapping = m46_mapping_at(&m46_dp.table.view, index);
	struct m46_prefix6 prefix = m46_mapping_prefix(mapping);

	if (mapping->flags & M46_MAPPING_LOCAL && !is_own(&prefix) &&
	    change(add, AF_INET6, prefix.addr, prefix.len))
		m46_own_routes_invalidate();
}

void m46_own_routes_event(const struct nlmsghdr *nlh, const struct m46_route *route)
{
	static struct m46_log_limit limit;
	bool concerns = route->ours;
	struct owns owns;

	if (nlh->nlmsg_pid == mnl_socket_get_portid(m46_rtnl.sock))
		return;
	owns = list_wanted();
	for (struct wanted *own = owns.wanted; own < owns.wanted + owns.count; own++) {
		bool same = m46_prefix6_equal(&own->prefix, &route->dst6);

		if (same && nlh->nlmsg_type == RTM_DELROUTE && route->ours && nlh->nlmsg_pid)
			m46_routes_log_loss(&limit, m46_prefix6_text(&own->prefix).s);
		if (same || diverts(route, &own->prefix)) {
			m46_mapping_mark(own->mapping, M46_MAPPING_EXCLUSIVE,
					 false); /* at once; the survey may give it back */
			concerns = true;
		}
	}
	if (concerns)
		m46_own_routes_invalidate();
}

const char *m46_own_routes_trouble(void)
{
	if (!self.surveyed)
		return "the kernel's routes are being read";
	return self.trouble[0] ? self.trouble : NULL;
}
