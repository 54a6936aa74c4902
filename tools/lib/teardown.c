// SPDX-License-Identifier: GPL-2.0-or-later
/* Removing the data plane. */
#include <stdio.h>
#include <stdlib.h>

#include "tools/lib/hook.h"
#include "tools/lib/teardown.h"

static int clear_link(struct m46_nl *nl, const struct m46_link *link)
{
	int err;

	if (m46_link_is_vif(link))
		return m46_link_delete(nl, link->ifindex);
	err = m46_xdp_detach(nl, link);
	return err ? err : m46_tc_detach(nl, link);
}

int m46_teardown(char *error, size_t size)
{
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
	free(links.list);
	m46_nl_close(&nl);
	return err;
}
