// SPDX-License-Identifier: GPL-2.0-or-later
/* Asking the kernel whether a remote mapping prefix has a route. */
#include "tools/4map6d/dataplane/internal.h"
#include "tools/4map6d/dataplane/route_msg.h"

static int judge(const struct nlmsghdr *nlh, void *reaches)
{
	struct m46_route route;

	m46_route_parse(nlh, &route);
	*(bool *)reaches = route.rtm->rtm_type == RTN_UNICAST && route.alive &&
			   route.oif != m46_dp.kernel->vif;
	return 0;
}

bool m46_dataplane_reaches(const struct m46_prefix6 *prefix)
{
	struct rtmsg rtm = { .rtm_family = AF_INET6,
			     .rtm_dst_len = 128,
			     .rtm_flags = RTM_F_FIB_MATCH };
	union m46_nl_buf buf = { 0 };
	bool reaches = false;
	__be32 probe[4];

	/* The last address: the first may be a subnet's anycast address, and so our own. */
	for (uint32_t i = 0; i < 4; i++) {
		uint32_t bits = prefix->len > 32 * i ? m46_min(prefix->len - 32 * i, 32) : 0;

		probe[i] = prefix->addr[i] | m46_htonl(~m46_mask4(bits));
	}
	mnl_attr_put(m46_nl_begin(&buf, RTM_GETROUTE, 0, &rtm, sizeof(rtm)), RTA_DST, sizeof(probe),
		     probe);
	m46_nl_talk(&m46_dp.nl, &buf.nlh, judge, &reaches);
	return reaches;
}
