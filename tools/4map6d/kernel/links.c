// SPDX-License-Identifier: GPL-2.0-or-later
/* The state that every question to the kernel starts from. */
#include "tools/4map6d/kernel/links.h"

struct m46_nl m46_rtnl;
struct m46_links m46_known_links;

static uint32_t vif;

int m46_links_start(struct m46_req *req)
{
	int err = m46_rtnl.sock ? 0 : m46_nl_open(&m46_rtnl, NETLINK_ROUTE);

	if (!err)
		err = m46_links_read(&m46_rtnl, &m46_known_links);
	return err ? m46_req_fail(req, err, "cannot list the links: %s", m46_rtnl.error) : 0;
}

uint32_t m46_vif_index(void)
{
	return vif;
}

void m46_vif_index_set(uint32_t ifindex)
{
	vif = ifindex;
}
