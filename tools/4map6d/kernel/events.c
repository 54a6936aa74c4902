// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading the kernel's notifications, and passing each to what it concerns. */
#include <arpa/inet.h>
#include <event2/event.h>
#include <linux/filter.h>

#include "core/base.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/kernel/internal.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/kernel/route_writer.h"
#include "tools/4map6d/kernel/routes4.h"

#define BUFFER_BYTES (8 << 20)
#define READS_PER_TURN 1024

static struct {
	struct m46_nl nl;
	struct event *readable, *features;
} self;

/* The kernel does not say which IPv6 routes such a change has touched. */
static void any_route6_changed(void)
{
	m46_reach_invalidate(&(struct m46_prefix6){});
}

static void link_event(const struct nlmsghdr *nlh)
{
	const struct ifinfomsg *ifi = mnl_nlmsg_get_payload(nlh);
	bool down = nlh->nlmsg_type == RTM_DELLINK || (ifi->ifi_change & ~ifi->ifi_flags & IFF_UP);

	/* Routes also die and revive with the carrier, of which the mirror hears nothing. */
	if (down || m46_routes4_need_carrier())
		m46_routes4_rescan();
	/* It may be up again by the time of the sync, but its routes are gone. */
	if (down && (uint32_t)ifi->ifi_index == m46_vif_index())
		m46_kernel_publish(vif_flushed);
	any_route6_changed();
	m46_sync_soon(M46_SYNC_ALL);
}

/* A link's IPv4 routes go, unannounced, with its last address. */
static void address_lost(const struct nlmsghdr *nlh)
{
	const struct ifaddrmsg *ifa = mnl_nlmsg_get_payload(nlh);

	if (ifa->ifa_family != AF_INET || ifa->ifa_index != m46_vif_index())
		return;
	m46_kernel_publish(vif_flushed);
	m46_sync_soon(M46_SYNC_ALL);
}

static void route6_event(const struct nlmsghdr *nlh)
{
	struct m46_route route;

	if (m46_route_parse(nlh, m46_vif_index(), &route)) {
		m46_routes6_event(&route, nlh->nlmsg_type == RTM_DELROUTE);
		m46_reach_invalidate(route.rtm->rtm_src_len ? &(struct m46_prefix6){} :
							      &route.dst6);
		m46_kernel_publish(route6, nlh, &route);
	}
	m46_sync_soon(M46_SYNC_REACH);
}

static void dispatch(const struct nlmsghdr *nlh)
{
	const struct rtmsg *rtm = mnl_nlmsg_get_payload(nlh);

	switch (nlh->nlmsg_type) {
	case RTM_NEWROUTE:
	case RTM_DELROUTE:
		if (rtm->rtm_family == AF_INET)
			m46_routes4_event(nlh);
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
		m46_routes4_rescan();
		/* fall through */
	case RTM_NEWNEXTHOP:
		any_route6_changed();
		m46_sync_soon(M46_SYNC_REACH);
		break;
	case RTM_NEWRULE:
	case RTM_DELRULE:
		m46_ip_rules_changed();
		any_route6_changed();
		m46_sync_soon(M46_SYNC_IP_RULES | M46_SYNC_REACH);
		break;
	case RTM_NEWNETCONF:
	case RTM_DELTFILTER:
	case RTM_DELQDISC:
		m46_sync_soon(M46_SYNC_LINKS);
		break;
	default:
		break;
	}
}

static void overrun(void)
{
	static struct m46_log_limit limit;

	m46_log_limited(&limit, "netlink overrun: reading the kernel's links and routes again");
	m46_routes4_rescan();
	m46_routes6_rescan();
	m46_ip_rules_changed();
	any_route6_changed();
	m46_kernel_publish(vif_flushed);
	m46_sync_soon(M46_SYNC_ALL);
}

static void on_readable(evutil_socket_t fd, short what, void *routing)
{
	char buf[M46_NL_RECEIVE_BYTES] __attribute__((aligned(8)));

	for (int i = 0; i < READS_PER_TURN; i++) {
		int len = (int)recv(fd, buf, sizeof(buf), MSG_DONTWAIT);

		if (len < 0 && errno != ENOBUFS)
			return;
		if (!routing) {
			m46_sync_soon(M46_SYNC_LINKS);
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
	if (m46_sync_start())
		return m46_req_fail(req, -ENOMEM, "out of memory");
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
	self.readable = watch(&self.nl, &self);
	if (!self.readable)
		return m46_req_fail(req, -ENOMEM, "out of memory");
	return 0;
}
