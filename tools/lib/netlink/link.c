// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading the kernel's list of links. */
#include <errno.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/netlink/link.h"
#include "uapi/4map6.h"

#define LINK_ATTRS (IFLA_XDP + 1)

static void read_xdp(const struct nlattr *nest, struct m46_link *link)
{
	const struct nlattr *tb[IFLA_XDP_HW_PROG_ID + 1];

	m46_nl_nested(nest, tb, IFLA_XDP_HW_PROG_ID + 1);
	link->xdp_id = m46_nl_u32(tb[IFLA_XDP_DRV_PROG_ID], 0);
	link->xdp_other = tb[IFLA_XDP_SKB_PROG_ID] || tb[IFLA_XDP_HW_PROG_ID];
}

static void read_drops(const struct nlattr *attr, struct m46_link *link)
{
	struct rtnl_link_stats64 stats;
	const size_t needed = offsetof(struct rtnl_link_stats64, multicast);

	if (!attr || mnl_attr_get_payload_len(attr) < needed)
		return;
	memcpy(&stats, mnl_attr_get_payload(attr), needed);
	link->tx_drops = stats.tx_dropped;
}

static int read_link(const struct nlmsghdr *nlh, void *arg)
{
	const struct ifinfomsg *ifi = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *tb[LINK_ATTRS], *info[IFLA_INFO_KIND + 1];
	struct m46_links *links = arg;
	struct m46_link *link;

	if (links->count % 64 == 0) {
		link = reallocarray(links->list, links->count + 64, sizeof(*link));
		if (!link)
			return -ENOMEM;
		links->list = link;
	}
	m46_nl_attrs(nlh, sizeof(*ifi), tb, LINK_ATTRS);
	m46_nl_nested(tb[IFLA_LINKINFO], info, IFLA_INFO_KIND + 1);
	link = &links->list[links->count++];
	*link = (struct m46_link){ .ifindex = ifi->ifi_index,
				   .flags = ifi->ifi_flags,
				   .type = ifi->ifi_type,
				   .mtu = m46_nl_u32(tb[IFLA_MTU], 0),
				   .master = m46_nl_u32(tb[IFLA_MASTER], 0) };
	if (!tb[IFLA_LINK_NETNSID])
		link->parent = m46_nl_u32(tb[IFLA_LINK], 0);
	if (tb[IFLA_IFNAME])
		snprintf(link->name, sizeof(link->name), "%s", mnl_attr_get_str(tb[IFLA_IFNAME]));
	if (info[IFLA_INFO_KIND])
		snprintf(link->kind, sizeof(link->kind), "%s",
			 mnl_attr_get_str(info[IFLA_INFO_KIND]));
	if (tb[IFLA_ADDRESS] && mnl_attr_get_payload_len(tb[IFLA_ADDRESS]) == sizeof(link->mac))
		memcpy(link->mac, mnl_attr_get_payload(tb[IFLA_ADDRESS]), sizeof(link->mac));
	read_xdp(tb[IFLA_XDP], link);
	read_drops(tb[IFLA_STATS64], link);
	return 0;
}

static int by_ifindex(const void *a, const void *b)
{
	uint32_t left = ((const struct m46_link *)a)->ifindex;
	uint32_t right = ((const struct m46_link *)b)->ifindex;

	return (left > right) - (left < right);
}

int m46_links_read(struct m46_nl *nl, struct m46_links *links)
{
	struct ifinfomsg ifi = { .ifi_family = AF_UNSPEC };
	struct m46_links fresh = { 0 };
	union m46_nl_buf buf = { 0 };
	int err;

	m46_nl_begin(&buf, RTM_GETLINK, NLM_F_DUMP, &ifi, sizeof(ifi));
	err = m46_nl_talk(nl, &buf.nlh, read_link, &fresh);
	if (err) {
		free(fresh.list);
		return err;
	}
	if (fresh.list)
		qsort(fresh.list, fresh.count, sizeof(*fresh.list), by_ifindex);
	free(links->list);
	*links = fresh;
	return 0;
}

const struct m46_link *m46_link_named(const struct m46_links *links, const char *name)
{
	for (size_t i = 0; i < links->count; i++)
		if (!strcmp(links->list[i].name, name))
			return &links->list[i];
	return NULL;
}

const struct m46_link *m46_link_at(const struct m46_links *links, uint32_t ifindex)
{
	struct m46_link key = { .ifindex = ifindex };

	return links->list ? bsearch(&key, links->list, links->count, sizeof(key), by_ifindex) :
			     NULL;
}

bool m46_link_is_vif(const struct m46_link *link)
{
	return !strcmp(link->kind, M46_VIF_NAME) ||
	       (!strcmp(link->kind, "tun") && !strcmp(link->name, M46_VIF_NAME));
}

int m46_link_delete(struct m46_nl *nl, uint32_t ifindex)
{
	struct ifinfomsg ifi = { .ifi_index = (int)ifindex };
	union m46_nl_buf buf = { 0 };

	return m46_nl_talk(nl, m46_nl_begin(&buf, RTM_DELLINK, 0, &ifi, sizeof(ifi)), NULL, NULL);
}
