// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading links, with libnl. */
#include <errno.h>
#include <linux/net_namespace.h>
#include <netlink/route/link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base.h"
#include "tools/lib/netlink/internal.h"
#include "tools/lib/netlink/link.h"
#include "uapi/4map6.h"

static struct nlattr *find_attr(const struct nlmsghdr *nlh, int type)
{
	return nlmsg_find_attr((struct nlmsghdr *)nlh, sizeof(struct ifinfomsg), type);
}

/* libnl has no accessor for it. */
static void read_xdp(const struct nlmsghdr *nlh, struct m46_link *link)
{
	const struct nlattr *tb[IFLA_XDP_HW_PROG_ID + 1];

	m46_nl_nested(find_attr(nlh, IFLA_XDP), tb, IFLA_XDP_HW_PROG_ID + 1);
	link->xdp_id = m46_nl_u32(tb[IFLA_XDP_DRV_PROG_ID], 0);
	link->xdp_other = tb[IFLA_XDP_SKB_PROG_ID] || tb[IFLA_XDP_HW_PROG_ID];
}

/* These lie in the attributes that hide_kind_data() keeps from libnl. */
static void read_kind_data(const struct nlmsghdr *nlh, struct m46_link *link)
{
	const struct nlattr *info[IFLA_INFO_SLAVE_DATA + 1], *tb[IFLA_VLAN_PROTOCOL + 1];

	m46_nl_nested(find_attr(nlh, IFLA_LINKINFO), info, ARRAY_SIZE(info));
	if (info[IFLA_INFO_SLAVE_KIND] &&
	    !strcmp(mnl_attr_get_str(info[IFLA_INFO_SLAVE_KIND]), "bond")) {
		m46_nl_nested(info[IFLA_INFO_SLAVE_DATA], tb, ARRAY_SIZE(tb));
		link->backup =
			tb[IFLA_BOND_SLAVE_STATE] && mnl_attr_get_u8(tb[IFLA_BOND_SLAVE_STATE]);
	}
	if (!m46_link_is(link, "vlan"))
		return;
	m46_nl_nested(info[IFLA_INFO_DATA], tb, ARRAY_SIZE(tb));
	if (!tb[IFLA_VLAN_ID] || !tb[IFLA_VLAN_PROTOCOL])
		return;
	link->vlan_id = mnl_attr_get_u16(tb[IFLA_VLAN_ID]);
	link->vlan_tpid = m46_ntohs(mnl_attr_get_u16(tb[IFLA_VLAN_PROTOCOL]));
	link->vlan_priorities = tb[IFLA_VLAN_EGRESS_QOS];
}

/*
 * libnl refuses a link whose kind's own attributes are not as it expects, and a newer kernel's
 * may not be. We need few of them, and one odd tunnel must not hide every link.
 */
static void hide_kind_data(struct nl_msg *msg)
{
	struct nlattr *info = msg ? find_attr(nlmsg_hdr(msg), IFLA_LINKINFO) : NULL, *attr;
	int left;

	if (!info)
		return;
	nla_for_each_nested(attr, info, left)
		if (nla_type(attr) != IFLA_INFO_KIND)
			attr->nla_type = IFLA_INFO_UNSPEC;
}

static void copy_link(struct rtnl_link *from, struct m46_link *link)
{
	const struct nl_addr *mac = rtnl_link_get_addr(from);

	*link = (struct m46_link){ .ifindex = rtnl_link_get_ifindex(from),
				   .flags = rtnl_link_get_flags(from),
				   .type = rtnl_link_get_arptype(from),
				   .mtu = rtnl_link_get_mtu(from),
				   .master = rtnl_link_get_master(from),
				   .iflink = rtnl_link_get_link(from),
				   .iflink_nsid = -1,
				   .tx_drops = rtnl_link_get_stat(from, RTNL_LINK_TX_DROPPED) };
	if (rtnl_link_get_link_netnsid(from, &link->iflink_nsid))
		link->parent = link->iflink;
	snprintf(link->name, sizeof(link->name), "%s", rtnl_link_get_name(from));
	snprintf(link->kind, sizeof(link->kind), "%s", rtnl_link_get_type(from) ?: "");
	snprintf(link->qdisc, sizeof(link->qdisc), "%s", rtnl_link_get_qdisc(from) ?: "");
	if (mac && nl_addr_get_len(mac) == sizeof(link->mac))
		memcpy(link->mac, nl_addr_get_binary_addr(mac), sizeof(link->mac));
}

int m46_link_event_parse(const struct nlmsghdr *nlh, struct m46_link_event *event)
{
	const struct ifinfomsg *ifi = nlmsg_data(nlh);

	if (ifi->ifi_family != AF_UNSPEC)
		return -EAFNOSUPPORT;
	event->ifindex = ifi->ifi_index;
	event->deleted = nlh->nlmsg_type == RTM_DELLINK;
	event->went_down = event->deleted || (ifi->ifi_change & ~ifi->ifi_flags & IFF_UP);
	return 0;
}

int m46_link_parse(const struct nlmsghdr *nlh, struct m46_link *link)
{
	const struct ifinfomsg *ifi = nlmsg_data(nlh);
	struct nl_object *object;
	struct nl_msg *msg;
	int err;

	if (ifi->ifi_family != AF_UNSPEC)
		return -EAFNOSUPPORT;
	msg = m46_libnl_copy(nlh);
	hide_kind_data(msg);
	err = m46_libnl_parse(msg, &object);
	if (err)
		return err;
	copy_link((struct rtnl_link *)object, link);
	nl_object_put(object);
	read_xdp(nlh, link);
	read_kind_data(nlh, link);
	return 0;
}

static int parse_item(const struct nlmsghdr *nlh, void *link)
{
	return m46_link_parse(nlh, link);
}

/* libnl's request would ask for every virtual function too, which can overflow a datagram. */
int m46_link_read(struct m46_nl *nl, uint32_t ifindex, struct m46_link *link)
{
	struct ifinfomsg ifi = { .ifi_index = (int)ifindex };
	union m46_nl_buf buf = { 0 };

	if (!ifindex)
		return m46_nl_fail(nl, -ENODEV);
	m46_nl_begin(&buf, RTM_GETLINK, 0, &ifi, sizeof(ifi));
	return m46_nl_talk(nl, &buf.nlh, parse_item, link);
}

int m46_link_read_named(struct m46_nl *nl, const char *name, struct m46_link *link)
{
	struct ifinfomsg ifi = { .ifi_family = AF_UNSPEC };
	union m46_nl_buf buf = { 0 };
	int err;

	mnl_attr_put_strz(m46_nl_begin(&buf, RTM_GETLINK, 0, &ifi, sizeof(ifi)), IFLA_IFNAME, name);
	err = m46_nl_talk(nl, &buf.nlh, parse_item, link);
	return !err && strcmp(link->name, name) != 0 ? m46_nl_fail(nl, -ENODEV) : err;
}

int m46_link_read_peer(struct m46_nl *nl, const struct m46_link *veth, struct m46_link *peer)
{
	struct ifinfomsg ifi = { .ifi_index = (int)veth->iflink };
	union m46_nl_buf buf = { 0 };

	m46_nl_begin(&buf, RTM_GETLINK, 0, &ifi, sizeof(ifi));
	if (veth->iflink_nsid >= 0)
		mnl_attr_put_u32(&buf.nlh, IFLA_TARGET_NETNSID, veth->iflink_nsid);
	return m46_nl_talk(nl, &buf.nlh, parse_item, peer);
}

static struct nlmsghdr *begin_dump(union m46_nl_buf *buf)
{
	struct ifinfomsg ifi = { .ifi_family = AF_UNSPEC };

	return m46_nl_begin(buf, RTM_GETLINK, NLM_F_DUMP, &ifi, sizeof(ifi));
}

int m46_links_request(struct m46_nl *nl)
{
	union m46_nl_buf buf = { 0 };

	return m46_nl_send(nl, begin_dump(&buf));
}

static int by_ifindex(const void *a, const void *b)
{
	uint32_t left = ((const struct m46_link *)a)->ifindex;
	uint32_t right = ((const struct m46_link *)b)->ifindex;

	return (left > right) - (left < right);
}

int m46_links_read(struct m46_nl *nl, struct m46_links *links)
{
	struct m46_nl_array array = { parse_item, sizeof(struct m46_link) };
	union m46_nl_buf buf = { 0 };
	int err = m46_nl_collect(nl, begin_dump(&buf), &array);

	if (err)
		return err;
	if (array.items)
		qsort(array.items, array.count, array.item_size, by_ifindex);
	free(links->list);
	*links = (struct m46_links){ array.items, array.count, array.room };
	return 0;
}

int m46_links_put(struct m46_links *links, const struct m46_link *link)
{
	const struct m46_link *old = m46_link_at(links, link->ifindex);
	size_t at;

	if (old) {
		links->list[old - links->list] = *link;
		return 0;
	}
	if (links->count == links->room) {
		size_t room = 2 * links->room + 16;
		struct m46_link *list = reallocarray(links->list, room, sizeof(*list));

		if (!list)
			return -ENOMEM;
		links->list = list;
		links->room = room;
	}
	/* A new link mostly has the highest index. */
	for (at = links->count++; at && links->list[at - 1].ifindex > link->ifindex; at--)
		links->list[at] = links->list[at - 1];
	links->list[at] = *link;
	return 0;
}

void m46_links_remove(struct m46_links *links, uint32_t ifindex)
{
	const struct m46_link *old = m46_link_at(links, ifindex);
	size_t at;

	if (!old)
		return;
	at = old - links->list;
	memmove(links->list + at, old + 1, (--links->count - at) * sizeof(*old));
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

bool m46_link_is_segmenter(const struct m46_link *link)
{
	return m46_link_is(link, "veth") && (!strcmp(link->name, M46_SEGMENTER_NAME) ||
					     !strcmp(link->name, M46_SEGMENTER_PEER_NAME));
}

bool m46_link_is_vif(const struct m46_link *link)
{
	return !strcmp(link->kind, M46_VIF_NAME) ||
	       (!strcmp(link->kind, "tun") && !strcmp(link->name, M46_VIF_NAME));
}

static int read_nsid(const struct nlmsghdr *nlh, void *nsid)
{
	const struct nlattr *tb[NETNSA_NSID + 1];

	m46_nl_attrs(nlh, sizeof(struct rtgenmsg), tb, NETNSA_NSID + 1);
	*(int32_t *)nsid = (int32_t)m46_nl_u32(tb[NETNSA_NSID], NETNSA_NSID_NOT_ASSIGNED);
	return 0;
}

int32_t m46_netns_id(struct m46_nl *nl, int netns_fd)
{
	int32_t nsid = NETNSA_NSID_NOT_ASSIGNED;
	struct rtgenmsg header = { AF_UNSPEC };
	union m46_nl_buf buf = { 0 };

	m46_nl_begin(&buf, RTM_GETNSID, 0, &header, sizeof(header));
	mnl_attr_put_u32(&buf.nlh, NETNSA_FD, netns_fd);
	m46_nl_talk(nl, &buf.nlh, read_nsid, &nsid);
	return nsid;
}
