// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Following the kernel. IPv4 routes are mirrored one by one. Any other event only
 * schedules a chore, which reads the present state and makes ours agree; so a lost
 * event costs a chore, and never a wrong state.
 */
#include <arpa/inet.h>
#include <event2/event.h>
#include <linux/filter.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/kernel/route_writer.h"
#include "tools/4map6d/kernel/routes4.h"
#include "tools/4map6d/rib/redistribute.h"
#include "tools/4map6d/rib/rib.h"
#include "tools/4map6d/softwire/binding/binding.h"
#include "tools/4map6d/softwire/ce/ce.h"
#include "tools/lib/clock.h"

#define BUFFER_BYTES (8 << 20)
#define RETRY_MS 5000 /* after a chore that failed, since no event may come to repeat it */
#define READS_PER_TURN 1024
#define ALL_CHORES (M46_CHORE_LINKS | M46_CHORE_OWN_ROUTES | M46_CHORE_REACH | M46_CHORE_POLICY)

/* Under constant change, chores take at most a quarter of the loop's time. */
#define REST_FACTOR 3

static struct {
	struct m46_nl nl;
	struct event *readable, *features, *timer, *retry;
	unsigned int chores;
	uint64_t rest_until_ms;
} self;

void m46_chores_run(unsigned int chores)
{
	if (chores & M46_CHORE_LINKS) {
		int err = m46_links_read(&m46_dp.nl, &m46_dp.links);

		if (err)
			m46_log("cannot list the links: %s", m46_dp.nl.error);
		m46_vif_refresh();
		m46_interfaces_refresh();
		if ((err || m46_vif_trouble()) && self.retry)
			evtimer_add(self.retry, M46_AFTER_MS(RETRY_MS));
	}
	if (chores & M46_CHORE_OWN_ROUTES)
		m46_own_routes_refresh();
	if (chores & (M46_CHORE_LINKS | M46_CHORE_OWN_ROUTES))
		m46_vif_follow_settings();
	if (chores & M46_CHORE_POLICY)
		m46_vouch_policy();
	if (chores & M46_CHORE_REACH) {
		m46_rib_recheck_reach();
		m46_mappings_visit(&m46_dp.table, m46_vouch_mapping);
		m46_ways_vouch();
	}
	m46_ce_recheck();
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	uint64_t start_ms = m46_now_ms();
	unsigned int chores = self.chores;

	self.chores = 0;
	m46_chores_run(chores);
	self.rest_until_ms = m46_now_ms() + REST_FACTOR * (m46_now_ms() - start_ms);
}

void m46_chores_schedule(unsigned int chores)
{
	uint64_t now_ms = m46_now_ms();
	uint64_t delay_ms =
		self.rest_until_ms > now_ms ? m46_min(self.rest_until_ms - now_ms, 500) : 0;

	if (!self.chores)
		evtimer_add(self.timer, M46_AFTER_MS(delay_ms));
	self.chores |= chores;
}

void m46_chores_hasten(unsigned int chores)
{
	chores &= self.chores;
	self.chores &= ~chores;
	if (chores)
		m46_chores_run(chores);
}

static void on_retry(evutil_socket_t fd, short what, void *arg)
{
	m46_chores_schedule(ALL_CHORES);
}

static void link_event(const struct nlmsghdr *nlh)
{
	const struct ifinfomsg *ifi = mnl_nlmsg_get_payload(nlh);
	bool down = nlh->nlmsg_type == RTM_DELLINK || (ifi->ifi_change & ~ifi->ifi_flags & IFF_UP);

	/* Routes also die and revive with the carrier, of which the mirror hears nothing. */
	if (down || m46_redistributing() || m46_next_hops_in_use())
		m46_native_rescan();
	/* It may be up again by the time of the chore, but its routes are gone. */
	if (down && (uint32_t)ifi->ifi_index == m46_dp.kernel->vif)
		m46_vif_lost_routes();
	m46_chores_schedule(ALL_CHORES);
}

/* A link's IPv4 routes go, unannounced, with its last address. */
static void address_lost(const struct nlmsghdr *nlh)
{
	const struct ifaddrmsg *ifa = mnl_nlmsg_get_payload(nlh);

	if (ifa->ifa_family != AF_INET || ifa->ifa_index != m46_dp.kernel->vif)
		return;
	m46_vif_lost_routes();
	m46_chores_schedule(ALL_CHORES);
}

static void route6_event(const struct nlmsghdr *nlh)
{
	m46_routes6_event(nlh);
	m46_chores_schedule(M46_CHORE_REACH |
			    (m46_own_routes_concern(nlh) ? M46_CHORE_OWN_ROUTES : 0));
}

static void dispatch(const struct nlmsghdr *nlh)
{
	const struct rtmsg *rtm = mnl_nlmsg_get_payload(nlh);

	switch (nlh->nlmsg_type) {
	case RTM_NEWROUTE:
	case RTM_DELROUTE:
		if (rtm->rtm_family == AF_INET)
			m46_native_event(nlh);
		else
			route6_event(nlh);
		break;
	case RTM_NEWLINK:
	case RTM_DELLINK:
		link_event(nlh);
		break;
	case RTM_DELADDR:
		address_lost(nlh);
		/* fall through */
	case RTM_DELNEXTHOP:
		m46_native_rescan();
		m46_chores_schedule(M46_CHORE_REACH);
		break;
	case RTM_NEWRULE:
	case RTM_DELRULE:
		m46_chores_schedule(M46_CHORE_POLICY | M46_CHORE_REACH);
		break;
	case RTM_NEWNETCONF:
	case RTM_DELTFILTER:
	case RTM_DELQDISC:
		m46_chores_schedule(M46_CHORE_LINKS);
		break;
	default:
		break;
	}
}

static void overrun(void)
{
	static struct m46_log_limit limit;

	m46_log_limited(&limit, "netlink overrun: reading the kernel's links and routes again");
	m46_native_rescan();
	m46_routes6_rescan();
	m46_vif_lost_routes();
	m46_chores_schedule(ALL_CHORES);
}

static void on_readable(evutil_socket_t fd, short what, void *routing)
{
	char buf[M46_NL_RECEIVE_BYTES] __attribute__((aligned(8)));

	for (int i = 0; i < READS_PER_TURN; i++) {
		int len = (int)recv(fd, buf, sizeof(buf), MSG_DONTWAIT);

		if (len < 0 && errno != ENOBUFS)
			return;
		if (!routing) {
			m46_chores_schedule(M46_CHORE_LINKS);
		} else if (len < 0) {
			/* What is queued is older than the scan to come, and would undo its work.
			 */
			while (recv(fd, buf, 1, MSG_DONTWAIT) >= 0)
				;
			overrun();
		}
		for (struct nlmsghdr *nlh = (void *)buf; routing && mnl_nlmsg_ok(nlh, len);
		     nlh = mnl_nlmsg_next(nlh, &len))
			dispatch(nlh);
	}
}

/* The million routes that we write ourselves are no news. */
static int ignore_port(int fd, uint32_t portid)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_pid)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ntohl(portid), 0, 1),
		BPF_STMT(BPF_RET | BPF_K, 0),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
	};
	struct sock_fprog program = { ARRAY_SIZE(code), code };

	return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program));
}

static struct event *watch(struct m46_nl *nl, void *routing)
{
	struct event *event = event_new(m46_loop, mnl_socket_get_fd(nl->sock), EV_READ | EV_PERSIST,
					on_readable, routing);

	return event && !event_add(event, NULL) ? event : NULL;
}

void m46_events_watch_features(struct m46_nl *genl, uint32_t group)
{
	if (!mnl_socket_setsockopt(genl->sock, NETLINK_ADD_MEMBERSHIP, &group, sizeof(group)))
		self.features = watch(genl, NULL);
}

int m46_events_start(struct m46_req *req)
{
	static const int groups[] = { RTNLGRP_LINK,	    RTNLGRP_IPV4_IFADDR,
				      RTNLGRP_IPV4_ROUTE,   RTNLGRP_IPV6_ROUTE,
				      RTNLGRP_IPV4_NETCONF, RTNLGRP_TC,
				      RTNLGRP_IPV6_NETCONF, RTNLGRP_NEXTHOP,
				      RTNLGRP_IPV4_RULE,    RTNLGRP_IPV6_RULE };
	uint32_t writer;
	int err = m46_routes_open(req, &writer);

	if (err)
		return err;
	err = m46_nl_open(&self.nl, NETLINK_ROUTE);
	if (err)
		return m46_req_fail(req, err, "routing socket: %s", self.nl.error);
	m46_nl_set_buffer(&self.nl, BUFFER_BYTES);
	err = ignore_port(mnl_socket_get_fd(self.nl.sock), writer);
	for (size_t i = 0; i < ARRAY_SIZE(groups) && !err; i++)
		err = mnl_socket_setsockopt(self.nl.sock, NETLINK_ADD_MEMBERSHIP,
					    (void *)&groups[i], sizeof(groups[i]));
	if (err)
		return m46_req_fail(req, -errno, "cannot follow the kernel's routes: %m");
	self.timer = evtimer_new(m46_loop, on_timer, NULL);
	self.retry = evtimer_new(m46_loop, on_retry, NULL);
	self.readable = watch(&self.nl, &self);
	if (!self.timer || !self.retry || !self.readable)
		return m46_req_fail(req, -ENOMEM, "out of memory");
	return 0;
}
