// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The few routes to the VIF that are not rules: our own prefixes, SIDs and local EAMs,
 * and the source of our ICMP errors, without which rp_filter would drop those. That one is
 * in the local table, out of the way of routing daemons.
 *
 * A prefix is exclusive while no other route reaches into it. The fast path asks
 * the kernel about each packet for a prefix that is not.
 */
#include <stdio.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/kernel/route_writer.h"
#include "tools/lib/netlink/route.h"

#define STRAYS_MAX 64

struct survey {
	struct wanted {
		struct m46_prefix6 prefix;
		struct m46_mapping *mapping;
		bool present, shared, claimed;
	} wanted[M46_OWN_MAX];
	size_t count;
	struct m46_prefix6 strays[STRAYS_MAX];
	size_t stray_count;
	__be32 stray_source;
	bool source_present;
};

static char trouble[400];

static void list_wanted(struct survey *survey)
{
	const struct m46_view *view = &m46_dp.table.view;

	for (int i = 0; i < M46_OWN_MAX; i++) {
		struct m46_mapping *mapping = m46_mapping_at(view, view->state->own[i]);

		if (view->state->own[i])
			survey->wanted[survey->count++] =
				(struct wanted){ .prefix = m46_mapping_prefix(mapping),
						 .mapping = mapping };
	}
}

static bool diverts(const struct m46_route *route, const struct m46_prefix6 *prefix)
{
	if (route->table == RT_TABLE_LOCAL && m46_prefix6_covers(&route->dst6, prefix))
		return true;
	if (route->table != RT_TABLE_MAIN && route->table != RT_TABLE_LOCAL)
		return false;
	return route->oif != m46_dp.kernel->vif && m46_prefix6_covers(prefix, &route->dst6);
}

static bool is_local_eam(const struct m46_prefix6 *prefix)
{
	struct m46_target eam = { .prefix = *prefix, .kind = M46_KIND_EAM };

	return prefix->len &&
	       m46_mapping_at(&m46_dp.table.view, m46_mapping_find(&m46_dp.table, &eam))->flags &
		       M46_MAPPING_LOCAL;
}

static int survey_route6(const struct nlmsghdr *nlh, void *arg)
{
	struct survey *survey = arg;
	struct m46_route route;
	bool known = false;

	if (!m46_route_parse(nlh, m46_vif_index(), &route))
		return 0;
	for (struct wanted *own = survey->wanted; own < survey->wanted + survey->count; own++) {
		if (route.ours && m46_prefix6_equal(&own->prefix, &route.dst6))
			own->present = known = true;
		own->shared |= diverts(&route, &own->prefix);
		own->claimed |= route.table == RT_TABLE_LOCAL &&
				m46_prefix6_covers(&route.dst6, &own->prefix);
	}
	if (route.ours && !known && !is_local_eam(&route.dst6) && route.table == RT_TABLE_MAIN &&
	    survey->stray_count < STRAYS_MAX)
		survey->strays[survey->stray_count++] = route.dst6;
	return 0;
}

static int survey_local4(const struct nlmsghdr *nlh, void *arg)
{
	struct survey *survey = arg;
	struct m46_route route;

	if (!m46_route_parse(nlh, m46_vif_index(), &route) || !route.ours ||
	    route.table != RT_TABLE_LOCAL)
		return 0;
	if (route.dst4.addr == m46_setting(M46_SET_ICMP_SOURCE))
		survey->source_present = true;
	else
		survey->stray_source = route.dst4.addr;
	return 0;
}

/* The kernel applies the filter only on a socket that asks for strict checks. */
static int dump_routes(uint8_t family, m46_nl_fn *fn, struct survey *survey)
{
	struct rtmsg rtm = { .rtm_family = family };
	union m46_nl_buf buf = { 0 };
	int strict = family == AF_INET, err;

	rtm.rtm_table = strict ? RT_TABLE_LOCAL : RT_TABLE_UNSPEC;
	mnl_socket_setsockopt(m46_rtnl.sock, NETLINK_GET_STRICT_CHK, &strict, sizeof(strict));
	m46_nl_begin(&buf, RTM_GETROUTE, NLM_F_DUMP, &rtm, sizeof(rtm));
	err = m46_nl_talk(&m46_rtnl, &buf.nlh, fn, survey);
	strict = 0;
	mnl_socket_setsockopt(m46_rtnl.sock, NETLINK_GET_STRICT_CHK, &strict, sizeof(strict));
	return err == -ENOENT ? 0 : err;
}

static bool change(bool add, uint8_t family, const void *dst, uint8_t len, const char *name)
{
	uint8_t table = family == AF_INET ? RT_TABLE_LOCAL : RT_TABLE_MAIN;
	union m46_nl_buf buf = { 0 };
	int err;

	m46_route_begin(&buf, add, family, dst, len, table, m46_dp.kernel->vif);
	err = m46_nl_talk(&m46_rtnl, &buf.nlh, NULL, NULL);
	if (!err || err == (add ? -EEXIST : -ESRCH))
		return true;
	snprintf(trouble, sizeof(trouble), "route %s: %s", name, m46_rtnl.error);
	return false;
}

static void change_source(bool add, __be32 addr)
{
	change(add, AF_INET, &addr, 32, m46_addr4_text(addr).s);
}

static bool change_prefix(bool add, const struct m46_prefix6 *prefix)
{
	return change(add, AF_INET6, prefix->addr, prefix->len, m46_prefix6_text(prefix).s);
}

static void route_if_local_eam(uint32_t index)
{
	const struct m46_mapping *mapping = m46_mapping_at(&m46_dp.table.view, index);
	struct m46_prefix6 prefix = m46_mapping_prefix(mapping);

	if (mapping->flags & M46_MAPPING_LOCAL)
		change_prefix(true, &prefix);
}

/* The kernel would keep the tunnels' packets for itself, and drop them. */
static void check_claim(const struct wanted *own)
{
	if (own->claimed && m46_kind_is_softwire(own->mapping->kind))
		snprintf(
			trouble, sizeof(trouble),
			"%s ends our softwires, so no interface may have it; take it off, and 4map6 answers pings to it",
			m46_prefix6_text(&own->prefix).s);
}

void m46_own_routes_refresh(void)
{
	static struct m46_log_limit limit;
	struct survey survey = { 0 };

	trouble[0] = '\0';
	list_wanted(&survey);
	if (dump_routes(AF_INET6, survey_route6, &survey) ||
	    dump_routes(AF_INET, survey_local4, &survey))
		snprintf(trouble, sizeof(trouble), "cannot read routes: %s", m46_rtnl.error);
	for (struct wanted *own = survey.wanted; own < survey.wanted + survey.count; own++) {
		own->present = own->present || change_prefix(true, &own->prefix);
		m46_mapping_mark(own->mapping, M46_MAPPING_EXCLUSIVE,
				 own->present && !own->shared && !trouble[0]);
	}
	for (size_t i = 0; i < survey.count; i++)
		check_claim(&survey.wanted[i]);
	m46_mappings_visit(&m46_dp.table, route_if_local_eam);
	for (size_t i = 0; i < survey.stray_count; i++)
		change_prefix(false, &survey.strays[i]);
	if (!survey.source_present)
		change_source(true, m46_setting(M46_SET_ICMP_SOURCE));
	if (survey.stray_source)
		change_source(false, survey.stray_source);
	if (trouble[0])
		m46_log_limited(&limit, "%s", trouble);
}

void m46_own_routes_event(const struct nlmsghdr *nlh, const struct m46_route *route)
{
	static struct m46_log_limit limit;
	struct survey survey = { 0 };
	bool concerns = false;

	list_wanted(&survey);
	for (struct wanted *own = survey.wanted; own < survey.wanted + survey.count; own++) {
		if (nlh->nlmsg_type == RTM_DELROUTE && route->ours && nlh->nlmsg_pid &&
		    nlh->nlmsg_pid != mnl_socket_get_portid(m46_rtnl.sock) &&
		    m46_prefix6_equal(&own->prefix, &route->dst6))
			m46_routes_log_loss(&limit, m46_prefix6_text(&own->prefix).s);
		if (diverts(route, &own->prefix) || m46_prefix6_equal(&own->prefix, &route->dst6)) {
			m46_mapping_mark(own->mapping, M46_MAPPING_EXCLUSIVE,
					 false); /* at once; the survey may give it back */
			concerns = true;
		}
	}
	if (concerns || route->ours)
		m46_sync_soon(M46_SYNC_OWN_ROUTES);
}

const char *m46_own_routes_trouble(void)
{
	return trouble[0] ? trouble : NULL;
}
