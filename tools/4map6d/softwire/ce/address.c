// SPDX-License-Identifier: GPL-2.0-or-later
/* The VIF's IPv4 address, which a CE's own programs send from. Its protocol marks it as ours. */
#include <stdlib.h>

#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/softwire/ce/nat.h"
#include "tools/lib/netlink/address.h"

/* The new one comes first, since a link's routes go with its last address. */
int m46_vif_address_set(__be32 addr, struct m46_req *req)
{
	const struct m46_address *stray = NULL;
	struct m46_addr wanted = { .len = 4 };
	struct m46_addresses all = {};
	bool present = false;
	int err = m46_addresses_read(&m46_rtnl, AF_INET, &all);

	memcpy(wanted.bytes, &addr, sizeof(addr));
	for (size_t i = 0; i < all.count; i++) {
		const struct m46_address *one = &all.list[i];

		if (one->ifindex != m46_vif_index())
			continue;
		if (!memcmp(&one->local, &wanted, sizeof(wanted)))
			present = true;
		else if (one->protocol == M46_ROUTE_PROTOCOL)
			stray = one;
	}
	if (!err && addr && !present)
		err = m46_address_add(&m46_rtnl, m46_vif_index(), &wanted, M46_ROUTE_PROTOCOL);
	if (!err && stray)
		err = m46_address_delete(&m46_rtnl, stray);
	free(all.list);
	return err ? m46_req_fail(req, err, "the VIF's address: %s", m46_rtnl.error) : 0;
}
