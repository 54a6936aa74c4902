// SPDX-License-Identifier: GPL-2.0-or-later
/* Follows the kernel's links, addresses and routes, and starts and stops each link's protocols. */
#include <stdlib.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/4map6-pim/events.h"
#include "tools/4map6-pim/internal.h"
#include "tools/lib/clock.h"
#include "tools/lib/netlink/address.h"
#include "tools/lib/netlink/link.h"

#define GATHER_MS 100
#define RETRY_MS 1000
#define BATCH 256

struct event_base *m46_pim_loop;
struct m46_pim_link m46_pim_links[M46_PIM_LINKS];
unsigned int m46_pim_link_count;
struct m46_nl m46_pim_nl;

/* What the kernel has for each link. */
static struct sight {
	uint32_t ifindex, mtu;
	unsigned int count;
	struct m46_pim_subnet subnets[M46_PIM_ADDRS_MAX];
} sights[M46_PIM_LINKS];

static struct mnl_socket *monitor;
static struct event *monitor_reader, *gather_timer;
static struct m46_log_limit log_limit;
static bool links_stale;
/* A bit for each link that was deleted, and may be back with the same index. */
static uint32_t deleted;

struct m46_pim_link *m46_pim_link_at(uint32_t ifindex)
{
	for (unsigned int i = 0; i < m46_pim_link_count && ifindex; i++)
		if (m46_pim_links[i].ifindex == ifindex)
			return &m46_pim_links[i];
	return NULL;
}

bool m46_pim_link_owns(const struct m46_pim_link *link, const struct m46_addr *addr)
{
	for (unsigned int i = 0; i < link->subnet_count; i++)
		if (m46_pim_addr_equal(&link->subnets[i].own, addr))
			return true;
	return false;
}

bool m46_pim_link_reaches(const struct m46_pim_link *link, const struct m46_addr *addr)
{
	for (unsigned int i = 0; i < link->subnet_count; i++) {
		const struct m46_addr *net = &link->subnets[i].net;
		unsigned int whole = link->subnets[i].len / 8, bits = link->subnets[i].len % 8;

		if (net->len == addr->len && !memcmp(net->bytes, addr->bytes, whole) &&
		    (!bits || !((net->bytes[whole] ^ addr->bytes[whole]) >> (8 - bits))))
			return true;
	}
	return false;
}

static void take_address(const struct m46_address *address)
{
	if (address->flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED))
		return;
	for (unsigned int i = M46_PIM_VIF + 1; i < m46_pim_link_count; i++) {
		uint8_t len = m46_pim_links[i].config.core ? 16 : 4;
		struct sight *sight = &sights[i];

		if (sight->ifindex != address->ifindex || sight->count == M46_PIM_ADDRS_MAX ||
		    address->local.len != len)
			continue;
		sight->subnets[sight->count++] =
			(struct m46_pim_subnet){ address->local, address->peer,
						 address->prefix_len };
	}
}

static int look(void)
{
	struct m46_addresses addresses = {};
	struct m46_links links = {};
	int err = m46_links_read(&m46_pim_nl, &links);

	if (err)
		return err;
	for (unsigned int i = 0; i < m46_pim_link_count; i++) {
		const struct m46_link *found = m46_link_named(&links, m46_pim_links[i].config.name);
		/* A TUN device has no carrier while the daemon restarts. */
		bool up = found && found->flags & (i == M46_PIM_VIF ? IFF_UP : IFF_RUNNING);

		sights[i].ifindex = up ? found->ifindex : 0;
		sights[i].mtu = up ? found->mtu : 0;
		sights[i].count = 0;
	}
	free(links.list);
	err = m46_addresses_read(&m46_pim_nl, AF_UNSPEC, &addresses);
	for (size_t i = 0; i < addresses.count; i++)
		take_address(&addresses.list[i]);
	free(addresses.list);
	return err;
}

/* The address in use stays for as long as it exists. Its length is 0 if there is none. */
static struct m46_addr primary(const struct m46_pim_link *link, const struct sight *sight)
{
	struct m46_addr first = {};

	for (unsigned int i = 0; i < sight->count; i++) {
		const struct m46_addr *own = &sight->subnets[i].own;

		if (m46_pim_addr_equal(own, &link->addr))
			return *own;
		if (!first.len &&
		    (own->len == 4 || (own->bytes[0] == 0xfe && (own->bytes[1] & 0xc0) == 0x80)))
			first = *own;
	}
	return first;
}

static bool speaks_pim(const struct m46_pim_link *link)
{
	return link->config.pim || link->config.core;
}

static void take_down(struct m46_pim_link *link, bool quietly)
{
	if (speaks_pim(link))
		m46_pim_hello_stop(link);
	m46_pim_vif_del(link);
	if (link->fd >= 0)
		close(link->fd);
	link->fd = -1;
	link->ifindex = 0;
	link->subnet_count = 0;
	evtimer_del(link->igmp_timer);
	if (quietly)
		link->igmp.changed = NULL;
	m46_igmp_stop(&link->igmp);
	m46_pim_neighbours_flush(link, quietly);
	if (quietly)
		return;
	m46_log_limited(&log_limit, "%s: down", link->config.name);
	m46_pim_on_link(link);
}

static int bring_up(struct m46_pim_link *link, uint32_t ifindex)
{
	int err;

	link->ifindex = ifindex;
	err = m46_pim_vif_add(link);
	if (!err && link->number != M46_PIM_VIF) {
		link->fd = m46_pim_listen(link);
		err = link->fd < 0 ? link->fd : 0;
	}
	if (err) {
		m46_log_limited(&log_limit, "%s: cannot route multicast: %s", link->config.name,
				strerror(-err));
		m46_pim_vif_del(link);
		link->ifindex = 0;
		return err;
	}
	m46_log_limited(&log_limit, "%s: up", link->config.name);
	if (speaks_pim(link))
		m46_pim_hello_start(link);
	if (link->config.igmp)
		m46_pim_members_start(link);
	m46_pim_on_link(link);
	return 0;
}

static int follow(struct m46_pim_link *link, const struct sight *sight)
{
	size_t size = sight->count * sizeof(*sight->subnets);
	struct m46_addr addr = primary(link, sight);
	uint32_t ifindex = addr.len || link->number == M46_PIM_VIF ? sight->ifindex : 0;
	bool renumbered;

	if (link->ifindex && (link->ifindex != ifindex || deleted >> link->number & 1 ||
			      !m46_pim_addr_equal(&addr, &link->addr)))
		take_down(link, false);
	if (!ifindex)
		return 0;
	renumbered = link->subnet_count != sight->count ||
		     memcmp(link->subnets, sight->subnets, size) != 0;
	memcpy(link->subnets, sight->subnets, size);
	link->subnet_count = sight->count;
	link->addr = addr;
	link->mtu = link->igmp.mtu = sight->mtu;
	if (!link->ifindex)
		return bring_up(link, ifindex);
	if (renumbered && speaks_pim(link))
		m46_pim_hello_send(link);
	if (renumbered)
		m46_pim_on_link(link);
	return 0;
}

static void refresh(void)
{
	int err = look();

	links_stale = err;
	if (err)
		m46_log_limited(&log_limit, "cannot list the links: %s", strerror(-err));
	for (unsigned int i = 0; i < m46_pim_link_count && !err; i++)
		links_stale |= follow(&m46_pim_links[i], &sights[i]) != 0;
	if (!err)
		deleted = 0;
	if (links_stale)
		evtimer_add(gather_timer, M46_AFTER_MS(RETRY_MS));
}

/* IPv4 routes that go with a link or an address are not announced, so any news may be of routes. */
static void gathered(evutil_socket_t fd, short what, void *arg)
{
	if (links_stale)
		refresh();
	m46_pim_on_routes();
}

/* Returns whether it matters. Our own multicast entries come to other groups. */
static bool note(const struct nlmsghdr *nlh)
{
	struct m46_link_event event = {};

	if (nlh->nlmsg_type == RTM_NEWROUTE || nlh->nlmsg_type == RTM_DELROUTE)
		return true;
	if (nlh->nlmsg_type <= RTM_DELLINK && m46_link_event_parse(nlh, &event))
		return false;
	if (event.deleted && m46_pim_link_at(event.ifindex))
		deleted |= 1U << m46_pim_link_at(event.ifindex)->number;
	links_stale = true;
	return true;
}

static void news(evutil_socket_t fd, short what, void *arg)
{
	static uint32_t words[M46_NL_RECEIVE_BYTES / 4];
	bool matters = false;

	for (int i = 0; i < BATCH; i++) {
		int len = (int)recv(fd, words, sizeof(words), MSG_DONTWAIT);

		if (len < 0 && errno != ENOBUFS)
			break;
		if (len < 0)
			matters = links_stale = true;
		for (const struct nlmsghdr *nlh = (void *)words; mnl_nlmsg_ok(nlh, len);
		     nlh = mnl_nlmsg_next(nlh, &len))
			matters |= note(nlh);
	}
	if (matters && !evtimer_pending(gather_timer, NULL))
		evtimer_add(gather_timer, M46_AFTER_MS(GATHER_MS));
}

static int watch(void)
{
	unsigned int groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR |
			      RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE;

	monitor = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	if (!monitor || mnl_socket_bind(monitor, groups, MNL_SOCKET_AUTOPID))
		return -errno;
	monitor_reader = event_new(m46_pim_loop, mnl_socket_get_fd(monitor), EV_READ | EV_PERSIST,
				   news, NULL);
	gather_timer = evtimer_new(m46_pim_loop, gathered, NULL);
	if (!monitor_reader || !gather_timer || event_add(monitor_reader, NULL))
		return -ENOMEM;
	return m46_nl_open(&m46_pim_nl, NETLINK_ROUTE);
}

int m46_pim_links_open(void)
{
	int err = m46_pim_sockets_open();

	if (err)
		return err;
	err = watch();
	m46_pim_links[M46_PIM_VIF].config = (struct m46_pim_interface){ M46_VIF_NAME };
	for (unsigned int i = 0; i <= m46_pim_config.interface_count && !err; i++) {
		struct m46_pim_link *link = &m46_pim_links[m46_pim_link_count++];

		if (i != M46_PIM_VIF)
			link->config = m46_pim_config.interfaces[i - 1];
		link->number = i;
		link->fd = -1;
		if (m46_pim_hello_init(link) || m46_pim_members_init(link))
			err = -ENOMEM;
	}
	if (err)
		m46_log("cannot follow the links: %s", strerror(-err));
	return err;
}

void m46_pim_links_start(void)
{
	refresh();
	for (unsigned int i = 0; i < m46_pim_link_count; i++)
		if (!m46_pim_links[i].ifindex)
			m46_log("%s: waiting for it to be up%s", m46_pim_links[i].config.name,
				i == M46_PIM_VIF ? "" : ", with an address");
}

static void discard(struct event *event)
{
	if (event)
		event_free(event);
}

void m46_pim_links_stop(void)
{
	for (unsigned int i = 0; i < m46_pim_link_count; i++) {
		struct m46_pim_link *link = &m46_pim_links[i];

		if (link->ifindex)
			take_down(link, true);
		discard(link->hello_timer);
		discard(link->triggered_timer);
		discard(link->igmp_timer);
	}
	discard(monitor_reader);
	discard(gather_timer);
	if (monitor)
		mnl_socket_close(monitor);
	if (m46_pim_nl.sock)
		m46_nl_close(&m46_pim_nl);
	m46_pim_sockets_close();
}
