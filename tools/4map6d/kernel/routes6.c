// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The kernel's IPv6 routes to remote mapping prefixes. Which route serves a prefix is
 * asked of the kernel. Whether a longer one divides it, the kernel cannot be asked, so
 * the prefixes of its routes are kept here. One that lingers costs only speed.
 */
#include <search.h>
#include <stdlib.h>

#include "core/table/rule.h"
#include "tools/4map6d/kernel/internal.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/kernel/routes6.h"

static struct {
	void *tree; /* of struct m46_prefix6, by address and then length */
	bool incomplete;
	uint32_t count_by_len[129];
} self;

/* The message does not outlast the call, so only a unicast route counts as alive. */
static int read_route(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_route *route = arg;

	m46_route_parse(nlh, m46_vif_index(), route);
	route->alive &= route->rtm->rtm_type == RTN_UNICAST;
	route->rtm = NULL;
	route->multipath = NULL;
	return 0;
}

int m46_route6_ask(const struct m46_prefix6 *prefix, struct m46_route *route)
{
	struct m46_route_query query = { .dst.len = 16, .fib_match = true };
	__be32 probe[4];

	/* The last address: the first may be a subnet's anycast address, and so our own. */
	for (uint32_t i = 0; i < 4; i++) {
		uint32_t bits = prefix->len > 32 * i ? m46_min(prefix->len - 32 * i, 32) : 0;

		probe[i] = prefix->addr[i] | m46_htonl(~m46_mask4(bits));
	}
	memcpy(query.dst.bytes, probe, sizeof(probe));
	*route = (struct m46_route){};
	return m46_route_get(&m46_rtnl, &query, read_route, route);
}

static int order(const void *a, const void *b)
{
	return memcmp(a, b, offsetof(struct m46_prefix6, pad));
}

/* What lies inside a prefix follows it in the order, with no gap. */
static int inside(const void *outer, const void *route)
{
	if (m46_prefix6_equal(outer, route))
		return 1;
	return m46_prefix6_covers(outer, route) ? 0 : order(outer, route);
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
		if (tfind(route, &self.tree, order))
			return true;
	}
	return false;
}

static void give_up(void)
{
	self.incomplete = true;
	m46_kernel_publish(prefix6, NULL, false);
}

static void remember(const struct m46_prefix6 *prefix)
{
	struct m46_prefix6 *copy;

	if (tfind(prefix, &self.tree, order))
		return;
	copy = malloc(sizeof(*copy));
	if (copy)
		*copy = *prefix;
	if (!copy || !tsearch(copy, &self.tree, order)) {
		free(copy);
		give_up();
		return;
	}
	self.count_by_len[prefix->len]++;
	m46_kernel_publish(prefix6, prefix, true);
}

/* Another route may have the same prefix. */
static void forget(const struct m46_prefix6 *prefix)
{
	struct m46_prefix6 **node = tfind(prefix, &self.tree, order), *copy;
	struct m46_route left;
	int err;

	if (!node)
		return;
	err = m46_route6_ask(prefix, &left);
	if (err ? err != -ENETUNREACH : left.dst6.len >= prefix->len)
		return;
	copy = *node;
	tdelete(prefix, &self.tree, order);
	self.count_by_len[prefix->len]--;
	m46_kernel_publish(prefix6, prefix, false);
	free(copy);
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
		remember(&route->dst6);
}

static int scanned(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_route route;

	if (m46_route_parse(nlh, m46_vif_index(), &route))
		m46_routes6_event(&route, false);
	return 0;
}

void m46_routes6_rescan(void)
{
	tdestroy(self.tree, free);
	self.tree = NULL;
	self.incomplete = false;
	memset(self.count_by_len, 0, sizeof(self.count_by_len));
	m46_kernel_publish(prefix6, NULL, false);
	if (m46_routes_dump(&m46_rtnl, AF_INET6, scanned, NULL))
		self.incomplete = true;
}

int m46_routes6_start(struct m46_req *req)
{
	m46_routes6_rescan();
	return 0;
}
