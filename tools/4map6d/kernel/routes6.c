// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The kernel's IPv6 routes to remote mapping prefixes. Which route serves a prefix is
 * asked of the kernel. Whether a longer one divides it, the kernel cannot be asked, so
 * the prefixes of its routes are kept here. One that lingers costs only speed.
 *
 * A scan is a job: a dump, and then a sweep of the prefixes that the dump did not have.
 */
#include <search.h>
#include <stdlib.h>

#include "core/table/lookup.h"
#include "core/table/rule.h"
#include "tools/4map6d/base/job.h"
#include "tools/4map6d/base/work.h"
#include "tools/4map6d/kernel/hop_sets.h"
#include "tools/4map6d/kernel/internal.h"
#include "tools/4map6d/kernel/ip_rules.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/kernel/routes6.h"

#define ANSWERS 1024
#define START_STEPS 64 /* so that a small table is known before the first rule comes */

static bool step(struct m46_job *job);

struct known {
	struct m46_prefix6 prefix;
	bool rejects; /* it has had an unreachable or prohibit route, or a black hole */
	uint8_t scan; /* the last in which it was heard of */
};

static struct {
	/* What the kernel has said of a route, so that the egresses behind it need not each ask. */
	struct answer {
		uint64_t generation;
		struct m46_route route;
	} answers[ANSWERS];
	uint64_t generation;
	void *tree; /* of struct known, by address and then length */
	bool incomplete;
	uint32_t count_by_len[129];

	struct m46_nl nl;
	enum {
		IDLE,
		DUMPING,
		SWEEPING
	} phase;
	bool due, failed; /* another scan is needed; this one will leave the tree incomplete */
	bool first;	  /* the scan at start-up, which has nothing to sweep */
	bool forgot;	  /* some prefix, since the last scan began */
	uint8_t scan;
	struct m46_prefix6 place; /* of the sweep */
	struct m46_job job;
} self = { .generation = 1, .first = true, .job.step = step };

/* The message does not outlast the call, so only a unicast route counts as alive. */
static int read_route(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_route *route = arg;

	m46_route_read(nlh, route);
	route->alive &= route->rtm->rtm_type == RTN_UNICAST;
	route->hop_set = m46_hop_set_number(route);
	route->rtm = NULL;
	route->multipath = NULL;
	route->object = NULL;
	return 0;
}

static int ask_kernel(const struct m46_prefix6 *host, struct m46_route *route)
{
	struct m46_route_query query = { .dst.len = sizeof(host->addr), .fib_match = true };

	m46_work.route_lookups++;
	memcpy(query.dst.bytes, host->addr, sizeof(host->addr));
	*route = (struct m46_route){};
	return m46_route_get(&m46_rtnl, &query, read_route, route);
}

static struct known *find(const struct m46_prefix6 *prefix)
{
	struct known **node = tfind(prefix, &self.tree, m46_prefix6_order);

	return node ? *node : NULL;
}

/* The first may be a subnet's anycast address, and so our own. */
static struct m46_prefix6 last_address(const struct m46_prefix6 *prefix)
{
	struct m46_prefix6 host = { .len = 128 };

	for (uint32_t i = 0; i < 4; i++) {
		uint32_t bits = prefix->len > 32 * i ? m46_min(prefix->len - 32 * i, 32) : 0;

		host.addr[i] = prefix->addr[i] | m46_htonl(~m46_mask4(bits));
	}
	return host;
}

static struct answer *answer_of(const struct m46_prefix6 *route)
{
	struct m46_u128 bits = m46_u128_load(route->addr);

	return &self.answers[m46_hash(bits.hi, bits.lo + route->len) % ANSWERS];
}

int m46_route6_ask(const struct m46_prefix6 *prefix, struct m46_route *route)
{
	struct m46_prefix6 host = last_address(prefix), longest;
	struct answer *answer;
	int err;

	if (self.incomplete || !m46_ip_rules_default())
		return ask_kernel(&host, route);
	if (!m46_routes6_longest(&host, &longest)) {
		*route = (struct m46_route){};
		return -ENETUNREACH;
	}
	answer = answer_of(&longest);
	if (answer->generation == self.generation &&
	    m46_prefix6_equal(&answer->route.dst6, &longest)) {
		*route = answer->route;
		return 0;
	}
	err = ask_kernel(&host, route);
	if ((err == -ENETUNREACH || err == -EHOSTUNREACH || err == -EACCES || err == -EINVAL) &&
	    find(&longest)->rejects)
		route->dst6 = longest;
	/* Otherwise the kernel has passed over a dead route, or has one that is news to us. */
	if (m46_prefix6_equal(&route->dst6, &longest))
		*answer = (struct answer){ self.generation, *route };
	return err;
}

void m46_routes6_forget_answers(void)
{
	self.generation++;
}

int m46_prefix6_order(const void *a, const void *b)
{
	return memcmp(a, b, offsetof(struct m46_prefix6, pad));
}

/* What lies inside a prefix follows it in the order, with no gap. */
static int inside(const void *outer, const void *route)
{
	if (m46_prefix6_equal(outer, route))
		return 1;
	return m46_prefix6_covers(outer, route) ? 0 : m46_prefix6_order(outer, route);
}

bool m46_routes6_divide(const struct m46_prefix6 *prefix)
{
	return self.incomplete || tfind(prefix, &self.tree, inside);
}

bool m46_routes6_longest(const struct m46_prefix6 *addr, struct m46_prefix6 *route)
{
	for (int len = 128; len >= 0 && !self.incomplete; len--) {
		if (!self.count_by_len[len])
			continue;
		*route = len ? m46_prefix6_trim(addr, len) : (struct m46_prefix6){};
		if (find(route))
			return true;
	}
	return false;
}

static void distrust(void)
{
	if (self.incomplete)
		return;
	self.incomplete = true;
	m46_kernel_publish(prefix6, NULL, false);
}

static void give_up(void)
{
	self.failed = true;
	distrust();
}

static void remember(const struct m46_prefix6 *prefix, bool rejects)
{
	struct known *known = find(prefix);

	if (known) {
		known->rejects |= rejects;
		known->scan = self.scan;
		return;
	}
	known = malloc(sizeof(*known));
	if (known)
		*known = (struct known){ *prefix, rejects, self.scan };
	if (!known || !tsearch(known, &self.tree, m46_prefix6_order)) {
		free(known);
		give_up();
		return;
	}
	self.count_by_len[prefix->len]++;
	if (!self.incomplete)
		m46_kernel_publish(prefix6, prefix, true);
}

/* Another route may have the same prefix. */
static void forget(const struct m46_prefix6 *prefix)
{
	struct known *known = find(prefix);
	struct m46_prefix6 host = last_address(prefix);
	struct m46_route left;
	int err;

	if (!known)
		return;
	err = ask_kernel(&host, &left);
	if (err ? err != -ENETUNREACH : left.dst6.len >= prefix->len)
		return;
	self.forgot = true;
	tdelete(prefix, &self.tree, m46_prefix6_order);
	self.count_by_len[prefix->len]--;
	if (!self.incomplete)
		m46_kernel_publish(prefix6, prefix, false);
	free(known);
}

void m46_routes6_event(const struct m46_route *route, bool removed)
{
	if (route->rtm->rtm_family != AF_INET6 ||
	    (route->table != RT_TABLE_MAIN && route->table != RT_TABLE_LOCAL))
		return;
	if (route->rtm->rtm_src_len)
		give_up(); /* the route depends on the source as well */
	else if (removed)
		forget(&route->dst6);
	else
		remember(&route->dst6, route->rtm->rtm_type >= RTN_BLACKHOLE);
}

static int scanned(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_route route;

	if (m46_route_read(nlh, &route))
		m46_routes6_event(&route, false);
	return 0;
}

struct bound {
	struct m46_prefix6 from;
	const struct known *found;
};

/* It never matches, so the search passes the first prefix that is not below the bound. */
static int towards(const void *key, const void *known)
{
	struct bound *bound = (struct bound *)key;

	if (m46_prefix6_order(&bound->from, known) > 0)
		return 1;
	bound->found = known;
	return -1;
}

/* A dump may skip routes while others change, so forget() asks the kernel about each. */
static bool sweep_one(void)
{
	struct bound bound = { self.place };

	tfind(&bound, &self.tree, towards);
	if (!bound.found)
		return false;
	self.place = bound.found->prefix;
	if (bound.found->scan != self.scan)
		forget(&self.place);
	self.place.len++;
	return true;
}

static void scan_end(void)
{
	self.phase = IDLE;
	self.first = false;
	if (self.failed || self.due)
		return;
	self.incomplete = false;
	m46_kernel_publish(prefix6, NULL, true);
	m46_reach_invalidate(&(struct m46_prefix6){});
}

static bool step(struct m46_job *job)
{
	int more;

	switch (self.phase) {
	case IDLE:
		if (!self.due)
			return false;
		self.due = self.forgot = false;
		self.scan++;
		self.place = (struct m46_prefix6){};
		self.failed = m46_routes_request(&self.nl, AF_INET6, RT_TABLE_UNSPEC);
		self.phase = self.failed ? IDLE : DUMPING;
		break;
	case DUMPING:
		more = m46_routes_receive(&self.nl, AF_INET6, RT_TABLE_UNSPEC, scanned);
		self.failed |= more < 0;
		if (more > 0)
			break;
		self.phase = SWEEPING;
		if (more || self.first)
			scan_end();
		break;
	case SWEEPING:
		if (!sweep_one())
			scan_end();
		break;
	}
	return true;
}

void m46_routes6_rescan(void)
{
	self.due = true;
	distrust();
	m46_job_start(&self.job);
}

void m46_routes6_refresh(void)
{
	self.due = true;
	m46_job_start(&self.job);
}

/* A lookup passes over a dead route, so forget() may have dropped a prefix that still has one. */
void m46_routes6_revived(void)
{
	if (self.forgot)
		m46_routes6_refresh();
}

int m46_routes6_start(struct m46_req *req)
{
	int err = m46_nl_open(&self.nl, NETLINK_ROUTE);

	if (err)
		return m46_req_fail(req, err, "routing socket: %s", self.nl.error);
	m46_routes6_rescan();
	for (int i = 0; i < START_STEPS; i++)
		step(&self.job);
	return 0;
}
