// SPDX-License-Identifier: GPL-2.0-or-later
/* Finding one of the module's multicast groups by its name. */
#include <errno.h>
#include <linux/genetlink.h>
#include <string.h>

#include "tools/lib/cmd/message.h"
#include "tools/lib/cmd/module_group.h"
#include "tools/lib/netlink/request.h"
#include "uapi/4map6.h"

struct search {
	const char *name;
	uint32_t id;
};

static int read_groups(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *tb[CTRL_ATTR_MCAST_GROUPS + 1], *group[CTRL_ATTR_MCAST_GRP_ID + 1];
	struct search *search = arg;
	const struct nlattr *nest;
	struct m46_attrs groups;

	m46_nl_attrs(nlh, GENL_HDRLEN, tb, CTRL_ATTR_MCAST_GROUPS + 1);
	if (!tb[CTRL_ATTR_MCAST_GROUPS])
		return 0;
	groups = m46_nest_attrs(tb[CTRL_ATTR_MCAST_GROUPS]);
	while ((nest = m46_attrs_next(&groups))) {
		m46_nl_nested(nest, group, CTRL_ATTR_MCAST_GRP_ID + 1);
		if (group[CTRL_ATTR_MCAST_GRP_NAME] &&
		    !strcmp(mnl_attr_get_str(group[CTRL_ATTR_MCAST_GRP_NAME]), search->name))
			search->id = m46_nl_u32(group[CTRL_ATTR_MCAST_GRP_ID], 0);
	}
	return 0;
}

/* It asks on a socket of its own, since @fd may be receiving from another group already. */
int m46_module_group_join(int fd, const char *name)
{
	struct genlmsghdr genl = { .cmd = CTRL_CMD_GETFAMILY, .version = 1 };
	struct search search = { .name = name };
	union m46_nl_buf buf = { 0 };
	struct m46_nl nl = { 0 };
	int err;

	m46_nl_begin(&buf, GENL_ID_CTRL, 0, &genl, sizeof(genl));
	mnl_attr_put_strz(&buf.nlh, CTRL_ATTR_FAMILY_NAME, M46_GENL_NAME);
	err = m46_nl_open(&nl, NETLINK_GENERIC);
	if (!err)
		err = m46_nl_talk(&nl, &buf.nlh, read_groups, &search);
	m46_nl_close(&nl);
	if (err || !search.id)
		return err ?: -ENOENT;
	if (setsockopt(fd, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, &search.id, sizeof(search.id)))
		return -errno;
	return 0;
}
