// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading and refreshing one neighbour, with libnl. */
#include <errno.h>
#include <netlink/route/neighbour.h>

#include "tools/lib/netlink/internal.h"
#include "tools/lib/netlink/neighbour.h"

static int parse(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *tb[NDA_FLAGS_EXT + 1];
	struct m46_neighbour *neighbour = arg;
	struct rtnl_neigh *neigh;
	int nle = rtnl_neigh_parse((struct nlmsghdr *)nlh, &neigh);

	if (nle)
		return m46_libnl_errno(nle);
	neighbour->state = rtnl_neigh_get_state(neigh);
	neighbour->flags = rtnl_neigh_get_flags(neigh);
	rtnl_neigh_put(neigh);
	/* libnl 3.7 does not know the extended flags. */
	m46_nl_attrs(nlh, sizeof(struct ndmsg), tb, NDA_FLAGS_EXT + 1);
	neighbour->ext_flags = m46_nl_u32(tb[NDA_FLAGS_EXT], 0);
	return 0;
}

/* libnl asks only for whole tables. */
int m46_neighbour_read(struct m46_nl *nl, struct m46_neighbour *neighbour)
{
	struct ndmsg ndm = { .ndm_family = m46_addr_family(&neighbour->addr),
			     .ndm_ifindex = (int)neighbour->ifindex };
	union m46_nl_buf buf = { 0 };

	m46_nl_begin(&buf, RTM_GETNEIGH, 0, &ndm, sizeof(ndm));
	mnl_attr_put(&buf.nlh, NDA_DST, neighbour->addr.len, neighbour->addr.bytes);
	return m46_nl_talk(nl, &buf.nlh, parse, neighbour);
}

/*
 * The kernel clears extern_learn and the extended flags unless the request repeats them. It
 * leaves the router flag and the protocol alone.
 */
int m46_neighbour_use(struct m46_nl *nl, const struct m46_neighbour *neighbour)
{
	struct rtnl_neigh *neigh = rtnl_neigh_alloc();
	struct nl_addr *dst = m46_libnl_addr(&neighbour->addr);
	int nle = neigh && dst ? rtnl_neigh_set_dst(neigh, dst) : -NLE_NOMEM;
	struct nl_msg *msg = NULL;

	if (!nle) {
		rtnl_neigh_set_ifindex(neigh, (int)neighbour->ifindex);
		rtnl_neigh_set_flags(neigh, NTF_USE | (neighbour->flags & NTF_EXT_LEARNED));
		rtnl_neigh_set_state(neigh, NUD_NONE); /* libnl's default is NUD_PERMANENT */
		nle = rtnl_neigh_build_add_request(neigh, NLM_F_CREATE, &msg);
	}
	if (!nle && neighbour->ext_flags)
		nle = nla_put_u32(msg, NDA_FLAGS_EXT, neighbour->ext_flags);
	rtnl_neigh_put(neigh);
	nl_addr_put(dst);
	return m46_libnl_send(nl, nle, msg);
}
