// SPDX-License-Identifier: GPL-2.0-or-later
/* Adding, changing and deleting a link, with libnl. */
#include <errno.h>
#include <netlink/route/link.h>
#include <netlink/route/link/inet6.h>
#include <netlink/route/link/veth.h>

#include "tools/lib/netlink/internal.h"
#include "tools/lib/netlink/link.h"

int m46_link_add(struct m46_nl *nl, const char *name, const char *kind)
{
	struct rtnl_link *link = rtnl_link_alloc();
	int nle = link ? rtnl_link_set_type(link, kind) : -NLE_NOMEM;
	struct nl_msg *msg = NULL;

	if (!nle) {
		rtnl_link_set_name(link, name);
		nle = rtnl_link_build_add_request(link, NLM_F_CREATE | NLM_F_EXCL, &msg);
	}
	rtnl_link_put(link);
	return m46_libnl_send(nl, nle, msg);
}

int m46_link_add_veth(struct m46_nl *nl, const char *name, const char *peer_name)
{
	struct rtnl_link *link = rtnl_link_veth_alloc(), *peer;
	struct nl_msg *msg = NULL;
	int nle;

	if (!link)
		return m46_nl_fail(nl, -ENOMEM);
	peer = rtnl_link_veth_get_peer(link);
	rtnl_link_set_name(link, name);
	rtnl_link_set_name(peer, peer_name);
	nle = rtnl_link_build_add_request(link, NLM_F_CREATE | NLM_F_EXCL, &msg);
	rtnl_link_put(peer);
	rtnl_link_put(link);
	return m46_libnl_send(nl, nle, msg);
}

/* NULL without memory. */
static struct rtnl_link *alloc_link(uint32_t ifindex)
{
	struct rtnl_link *link = rtnl_link_alloc();

	if (link)
		rtnl_link_set_ifindex(link, (int)ifindex);
	return link;
}

int m46_link_delete(struct m46_nl *nl, uint32_t ifindex)
{
	struct rtnl_link *link = alloc_link(ifindex);
	struct nl_msg *msg = NULL;
	int nle = link ? rtnl_link_build_delete_request(link, &msg) : -NLE_NOMEM;

	rtnl_link_put(link);
	return m46_libnl_send(nl, nle, msg);
}

/* Sends and puts @link, which has only its index and the changes. @nle is from setting those. */
static int change(struct m46_nl *nl, int nle, struct rtnl_link *link)
{
	struct nl_msg *msg = NULL;

	if (!nle)
		nle = rtnl_link_build_change_request(link, link, 0, &msg);
	rtnl_link_put(link);
	return m46_libnl_send(nl, nle, msg);
}

int m46_link_configure(struct m46_nl *nl, uint32_t ifindex, const struct m46_link_config *config)
{
	struct rtnl_link *link = alloc_link(ifindex);

	if (!link)
		return m46_nl_fail(nl, -ENOMEM);
	rtnl_link_unset_flags(link, config->flags_mask);
	rtnl_link_set_flags(link, config->flags & config->flags_mask);
	rtnl_link_set_mtu(link, config->mtu);
	rtnl_link_set_txqlen(link, config->queue_packets);
	return change(nl, 0, link);
}

int m46_link_disable_addrgen(struct m46_nl *nl, uint32_t ifindex)
{
	struct rtnl_link *link = alloc_link(ifindex);

	if (!link)
		return m46_nl_fail(nl, -ENOMEM);
	return change(nl, rtnl_link_inet6_set_addr_gen_mode(link, IN6_ADDR_GEN_MODE_NONE), link);
}

/* libnl knows nothing of XDP. */
int m46_link_swap_xdp(struct m46_nl *nl, uint32_t ifindex, int old_fd, int new_fd)
{
	struct ifinfomsg ifi = { .ifi_index = (int)ifindex };
	union m46_nl_buf buf = { 0 };
	struct nlmsghdr *nlh = m46_nl_begin(&buf, RTM_SETLINK, 0, &ifi, sizeof(ifi));
	struct nlattr *nest = mnl_attr_nest_start(nlh, IFLA_XDP);

	mnl_attr_put_u32(nlh, IFLA_XDP_FD, new_fd);
	mnl_attr_put_u32(nlh, IFLA_XDP_EXPECTED_FD, old_fd);
	mnl_attr_put_u32(nlh, IFLA_XDP_FLAGS, XDP_FLAGS_DRV_MODE | XDP_FLAGS_REPLACE);
	mnl_attr_nest_end(nlh, nest);
	return m46_nl_talk(nl, nlh, NULL, NULL);
}
