// SPDX-License-Identifier: GPL-2.0-or-later
/* Removing the data plane. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/lib/attach/aftr_kernel.h"
#include "tools/lib/attach/hook.h"
#include "tools/lib/attach/teardown.h"
#include "tools/lib/ctl_socket.h"
#include "tools/lib/netlink/netfilter.h"
#include "tools/lib/netlink/route.h"
#include "uapi/4map6.h"

static int clear_link(struct m46_nl *nl, const struct m46_link *link)
{
	int err;

	if (m46_link_is_vif(link))
		return m46_link_delete(nl, link->ifindex);
	if (m46_link_is_segmenter(link)) {
		err = m46_link_delete(nl, link->ifindex);
		return err == -ENODEV ? 0 : err; /* both ends go with the first */
	}
	err = m46_xdp_detach(nl, link);
	return err ? err : m46_tc_detach(nl, link);
}

struct sweep {
	struct m46_nl *writer;
	bool deleted;
};

static int delete_route(const struct nlmsghdr *nlh, void *arg)
{
	struct sweep *sweep = arg;
	struct rtmsg key = { .rtm_family = AF_INET,
			     .rtm_table = RT_TABLE_MAIN,
			     .rtm_protocol = M46_ROUTE_PROTOCOL,
			     .rtm_scope = RT_SCOPE_NOWHERE };
	union m46_nl_buf buf = { 0 };
	struct m46_route route;
	int err;

	if (!m46_route_parse(nlh, 0, &route) || route.rtm->rtm_protocol != M46_ROUTE_PROTOCOL ||
	    route.table != RT_TABLE_MAIN || route.metric != M46_ROUTE_METRIC)
		return 0;
	key.rtm_dst_len = route.dst4.len;
	m46_nl_begin(&buf, RTM_DELROUTE, 0, &key, sizeof(key));
	mnl_attr_put_u32(&buf.nlh, RTA_DST, route.dst4.addr);
	mnl_attr_put_u32(&buf.nlh, RTA_PRIORITY, M46_ROUTE_METRIC);
	err = m46_nl_talk(sweep->writer, &buf.nlh, NULL, NULL);
	sweep->deleted |= !err;
	return err == -ESRCH ? 0 : err;
}

/* The routes to IPv4 peers' next hops. A dump may skip some while others go, so it is repeated. */
static int clear_routes(struct m46_nl *writer)
{
	struct sweep sweep = { writer, true };
	struct m46_nl reader = { 0 };
	int err = m46_nl_open(&reader, NETLINK_ROUTE);

	while (!err && sweep.deleted) {
		sweep.deleted = false;
		err = m46_routes_dump(&reader, AF_INET, delete_route, &sweep);
	}
	m46_nl_close(&reader);
	return err;
}

int m46_teardown(char *error, size_t size)
{
	struct m46_socket_names names;
	struct m46_links links = { 0 };
	struct m46_nl nl = { 0 };
	int err = m46_nl_open(&nl, NETLINK_ROUTE);

	if (!err)
		err = m46_links_read(&nl, &links);
	if (err)
		snprintf(error, size, "cannot list the links: %s", nl.error);
	for (size_t i = 0; i < links.count; i++) {
		int failed = clear_link(&nl, &links.list[i]);

		if (failed && !err) {
			snprintf(error, size, "link %s: %s", links.list[i].name, nl.error);
			err = failed;
		}
	}
	if (!err) {
		err = clear_routes(&nl);
		if (err)
			snprintf(error, size, "cannot remove our routes: %s", strerror(-err));
	}
	if (!err) {
		err = m46_nft_delete(M46_NFT_CE) ?: m46_nft_delete(M46_NFT_AFTR);
		if (!err)
			err = m46_aftr_teardown(&nl);
		if (err)
			snprintf(error, size, "cannot remove our NAT: %s", strerror(-err));
	}
	if (!err && !m46_socket_names(&names)) {
		unlink(names.yang);
		unlink(names.claims);
	}
	free(links.list);
	m46_nl_close(&nl);
	return err;
}
