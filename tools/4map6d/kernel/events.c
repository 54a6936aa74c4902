// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading the kernel's notifications, and passing each to what it concerns. */
#include <arpa/inet.h>
#include <event2/event.h>
#include <linux/filter.h>
#include <linux/genetlink.h>
#include <linux/netconf.h>

#include "core/base.h"
#include "tools/4map6d/base/job.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/kernel/internal.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/kernel/route_writer.h"
#include "tools/4map6d/kernel/routes4.h"
#include "tools/4map6d/kernel/sysctl.h"
#include "tools/lib/alloc.h"

#define BUFFER_BYTES (8 << 20)
#define READS_AT_ONCE 32 /* a few events are in force before the next command is read */

/* A socket that gets notifications. */
struct source {
	struct m46_job job; /* reads what the first few leave */
	void (*dispatch)(const struct nlmsghdr *nlh);
	void (*overrun)(void);
	struct event *readable;
	bool discarding;
};

static struct {
	struct m46_nl nl;
	uint16_t ifindex_attr; /* in news of a link's features */
} self;

/* The kernel does not say which IPv6 routes such a change has touched. */
static void any_route6_changed(void)
{
	m46_reach_invalidate(&(struct m46_prefix6){});
}

static void link_event(const struct nlmsghdr *nlh)
{
	const struct ifinfomsg *ifi = mnl_nlmsg_get_payload(nlh);
	const struct m46_link *link = m46_link_at(&m46_known_links, ifi->ifi_index);
	bool down = nlh->nlmsg_type == RTM_DELLINK || (ifi->ifi_change & ~ifi->ifi_flags & IFF_UP);

	if (link && ifi->ifi_flags & IFF_RUNNING &&
	    m46_sysctl_get("ipv6", link->name, "ignore_routes_with_linkdown"))
		m46_routes6_revived();
	m46_link_invalidate(ifi->ifi_index);
	if (down || !(ifi->ifi_flags & IFF_RUNNING))
		m46_nh_objects_link_lost(ifi->ifi_index);
	/* Routes also die and revive with the carrier, of which the mirror hears nothing. */
	if (down || m46_routes4_need_carrier())
		m46_routes4_rescan();
	/* It may be up again by the time of the sync, but its routes are gone. */
	if (down && (uint32_t)ifi->ifi_index == m46_vif_index())
		m46_kernel_publish(vif_flushed);
	any_route6_changed();
	m46_sync_soon(M46_SYNC_ALL);
}

static void nexthop_event(const struct nlmsghdr *nlh)
{
	m46_nh_objects_event(nlh);
	any_route6_changed();
	m46_sync_soon(M46_SYNC_REACH);
}

static void address_event(const struct nlmsghdr *nlh)
{
	const struct ifaddrmsg *ifa = mnl_nlmsg_get_payload(nlh);

	/* Nothing else tells that disable_ipv6 has changed. */
	if (ifa->ifa_family == AF_INET6)
		m46_link_invalidate(ifa->ifa_index);
	if (ifa->ifa_family == AF_INET)
		m46_kernel_publish(address4, nlh);
	if (ifa->ifa_family != AF_INET || nlh->nlmsg_type != RTM_DELADDR)
		return;
	/* A link's IPv4 routes go, unannounced, with its last address. */
	m46_routes4_rescan();
	any_route6_changed();
	m46_sync_soon(M46_SYNC_REACH);
	if (ifa->ifa_index != m46_vif_index())
		return;
	m46_kernel_publish(vif_flushed);
	m46_sync_soon(M46_SYNC_ALL);
}

/* A sysctl or a filter. The indexes that are not positive stand for "all", "default" and blocks. */
static void link_setting_changed(int32_t ifindex)
{
	if (ifindex > 0)
		m46_link_invalidate(ifindex);
	m46_sync_soon(M46_SYNC_LINKS);
}

static void netconf_event(const struct nlmsghdr *nlh)
{
	const struct nlattr *tb[NETCONFA_IGNORE_ROUTES_WITH_LINKDOWN + 1];
	int32_t ifindex;

	m46_nl_attrs(nlh, sizeof(struct netconfmsg), tb, ARRAY_SIZE(tb));
	ifindex = (int32_t)m46_nl_u32(tb[NETCONFA_IFINDEX], 0);
	/* Links that have no value of their own follow the default. */
	if (ifindex == NETCONFA_IFINDEX_ALL || ifindex == NETCONFA_IFINDEX_DEFAULT)
		m46_links_invalidate();
	/* A new link reports all its values at once. */
	if (tb[NETCONFA_IGNORE_ROUTES_WITH_LINKDOWN] && !tb[NETCONFA_FORWARDING]) {
		m46_routes6_revived();
		any_route6_changed();
		m46_sync_soon(M46_SYNC_REACH);
	}
	link_setting_changed(ifindex);
}

static void route6_event(const struct nlmsghdr *nlh)
{
	struct m46_route route;

	if (m46_route_read(nlh, &route)) {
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
	case RTM_NEWADDR:
	case RTM_DELADDR:
		address_event(nlh);
		break;
	case RTM_NEWNEXTHOP:
	case RTM_DELNEXTHOP:
		nexthop_event(nlh);
		break;
	case RTM_NEWRULE:
	case RTM_DELRULE:
		m46_ip_rules_changed();
		any_route6_changed();
		m46_sync_soon(M46_SYNC_IP_RULES | M46_SYNC_REACH);
		break;
	case RTM_NEWNETCONF:
		netconf_event(nlh);
		break;
	case RTM_NEWTFILTER:
	case RTM_DELTFILTER:
	case RTM_NEWQDISC:
	case RTM_DELQDISC:
		link_setting_changed(((struct tcmsg *)mnl_nlmsg_get_payload(nlh))->tcm_ifindex);
		break;
	default:
		break;
	}
}

static void overrun(void)
{
	static struct m46_log_limit limit;

	m46_log_limited(&limit, "netlink overrun: reading the kernel's links and routes again");
	m46_routes_hold_off();
	m46_routes4_rescan();
	m46_routes6_rescan();
	m46_nh_objects_rescan();
	m46_links_rescan();
	m46_ip_rules_changed();
	m46_kernel_publish(address4, NULL);
	any_route6_changed();
	m46_kernel_publish(vif_flushed);
	m46_sync_soon(M46_SYNC_ALL);
}

static void features_event(const struct nlmsghdr *nlh)
{
	const struct nlattr *attr;

	mnl_attr_for_each(attr, nlh, GENL_HDRLEN)
		if (mnl_attr_get_type(attr) == self.ifindex_attr)
			m46_link_invalidate(mnl_attr_get_u32(attr));
}

/*
 * After an overrun, what is queued is older than the scan to come, and would undo its work.
 * The kernel adds nothing until the queue is empty.
 */
static bool read_one(struct m46_job *job)
{
	struct source *source = m46_container_of(job, struct source, job);
	char buf[M46_NL_RECEIVE_BYTES] __attribute__((aligned(8)));
	int len = (int)recv(event_get_fd(source->readable), buf, sizeof(buf), MSG_DONTWAIT);

	if (len < 0 && errno == ENOBUFS) {
		source->discarding = true;
		return true;
	}
	if (len < 0 && source->discarding) {
		source->discarding = false;
		source->overrun();
	}
	for (struct nlmsghdr *nlh = (void *)buf; !source->discarding && mnl_nlmsg_ok(nlh, len);
	     nlh = mnl_nlmsg_next(nlh, &len))
		source->dispatch(nlh);
	return len >= 0;
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct source *source = arg;

	if (source->job.active)
		return;
	for (int i = 0; i < READS_AT_ONCE; i++)
		if (!read_one(&source->job))
			return;
	m46_job_start(&source->job);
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

static int watch(struct m46_nl *nl, struct source *source)
{
	source->job = (struct m46_job){ read_one, .class = M46_JOB_REPAIR };
	source->readable = event_new(m46_loop, mnl_socket_get_fd(nl->sock), EV_READ | EV_PERSIST,
				     on_readable, source);
	return source->readable && !event_add(source->readable, NULL) ? 0 : -ENOMEM;
}

void m46_events_watch_features(struct m46_nl *genl, uint32_t group, uint16_t attr)
{
	static struct source source = { .dispatch = features_event,
					.overrun = m46_links_invalidate };

	self.ifindex_attr = attr;
	if (!mnl_socket_setsockopt(genl->sock, NETLINK_ADD_MEMBERSHIP, &group, sizeof(group)))
		watch(genl, &source);
}

int m46_events_start(struct m46_req *req)
{
	static const int groups[] = {
		RTNLGRP_LINK,	      RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV4_ROUTE,	 RTNLGRP_IPV6_ROUTE,
		RTNLGRP_IPV4_NETCONF, RTNLGRP_TC,	   RTNLGRP_IPV6_NETCONF, RTNLGRP_NEXTHOP,
		RTNLGRP_IPV4_RULE,    RTNLGRP_IPV6_RULE,   RTNLGRP_IPV6_IFADDR
	};
	static struct source source = { .dispatch = dispatch, .overrun = overrun };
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
	if (watch(&self.nl, &source))
		return m46_req_fail(req, -ENOMEM, "out of memory");
	return 0;
}
