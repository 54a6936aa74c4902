// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Following the nexthop objects that routes use. The kernel deletes an object and its routes
 * unannounced when its link loses the carrier, and under nexthop_compat_mode=0 it announces no
 * route that changes or goes with an object.
 *
 * Every route that is read has its object cached, so an event that misses the cache concerns no
 * route. One that hits it flushes the cache and starts a scan of both families, which refills it.
 */
#include <errno.h>

#include "tools/4map6d/kernel/internal.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/kernel/routes4.h"
#include "tools/4map6d/kernel/sysctl.h"

static struct {
	struct m46_nh_cache cache;
	bool failed; /* some route's object is not cached */
} self;

static void rescan_routes(void)
{
	m46_routes4_rescan();
	m46_routes6_refresh();
	m46_sync_soon(M46_SYNC_OWN_ROUTES | M46_SYNC_REACH);
}

void m46_nh_objects_rescan(void)
{
	self.failed = false;
	m46_nh_flush(&self.cache);
	rescan_routes();
}

bool m46_route_read(const struct nlmsghdr *nlh, struct m46_route *route)
{
	int err;

	if (!m46_route_parse(nlh, m46_vif_index(), route))
		return false;
	if (nlh->nlmsg_type == RTM_DELROUTE)
		return true;
	err = m46_route_resolve(&self.cache, m46_vif_index(), route);
	if (err == -ENOENT) {
		rescan_routes();
	} else if (err) {
		self.failed = true;
		m46_sync_retry();
	}
	return true;
}

void m46_nh_objects_event(const struct nlmsghdr *nlh)
{
	if (!m46_nh_cached(&self.cache, m46_nh_message_id(nlh)))
		return;
	if (nlh->nlmsg_type == RTM_NEWNEXTHOP && m46_sysctl_nexthop_compat())
		m46_nh_invalidate(&self.cache); /* each of its routes is announced next */
	else
		m46_nh_objects_rescan();
}

void m46_nh_objects_link_lost(uint32_t ifindex)
{
	if (m46_nh_cached_on(&self.cache, ifindex))
		m46_nh_objects_rescan();
}

void m46_nh_objects_retry(void)
{
	if (self.failed)
		m46_nh_objects_rescan();
}
