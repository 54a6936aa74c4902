// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading and refreshing one neighbour, with libnl. */
#include <errno.h>
#include <netlink/route/neighbour.h>

#include "tools/lib/netlink/internal.h"
#include "tools/lib/netlink/neighbour.h"

static int read_state(const struct nlmsghdr *nlh, void *state)
{
	struct rtnl_neigh *neigh;
	int nle = rtnl_neigh_parse((struct nlmsghdr *)nlh, &neigh);

	if (nle)
		return m46_libnl_errno(nle);
	*(int *)state = rtnl_neigh_get_state(neigh);
	rtnl_neigh_put(neigh);
	return 0;
}

/* libnl asks only for whole tables. */
int m46_neighbour_state(struct m46_nl *nl, uint32_t ifindex, const struct m46_addr *addr)
{
	struct ndmsg ndm = { .ndm_family = m46_addr_family(addr), .ndm_ifindex = (int)ifindex };
	union m46_nl_buf buf = { 0 };
	int state = -ENOENT;

	m46_nl_begin(&buf, RTM_GETNEIGH, 0, &ndm, sizeof(ndm));
	mnl_attr_put(&buf.nlh, NDA_DST, addr->len, addr->bytes);
	return m46_nl_talk(nl, &buf.nlh, read_state, &state) ?: state;
}

int m46_neighbour_use(struct m46_nl *nl, uint32_t ifindex, const struct m46_addr *addr)
{
	struct rtnl_neigh *neigh = rtnl_neigh_alloc();
	struct nl_addr *dst = m46_libnl_addr(addr);
	int nle = neigh && dst ? rtnl_neigh_set_dst(neigh, dst) : -NLE_NOMEM;
	struct nl_msg *msg = NULL;

	if (!nle) {
		rtnl_neigh_set_ifindex(neigh, (int)ifindex);
		rtnl_neigh_set_flags(neigh, NTF_USE);
		rtnl_neigh_set_state(neigh, NUD_NONE); /* libnl's default is NUD_PERMANENT */
		nle = rtnl_neigh_build_add_request(neigh, 0, &msg);
	}
	rtnl_neigh_put(neigh);
	nl_addr_put(dst);
	return m46_libnl_send(nl, nle, msg);
}
