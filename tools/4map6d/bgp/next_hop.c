// SPDX-License-Identifier: GPL-2.0-or-later
/* Our own next hop in a session, whose transport need not be of the family's IP version. */
#include <netinet/in.h>
#include <stdlib.h>

#include "tools/4map6d/bgp/advert.h"
#include "tools/lib/netlink/address.h"

/* The first IPv4 address of the interface that has @local. */
static struct m46_addr ipv4_beside(const struct m46_addr *local)
{
	static struct m46_log_limit limit;
	struct m46_addresses all = {};
	struct m46_addr found = {};
	struct m46_nl nl = {};
	uint32_t ifindex = 0;

	if (m46_nl_open(&nl, NETLINK_ROUTE) || m46_addresses_read(&nl, AF_UNSPEC, &all))
		m46_log_limited(&limit, "cannot list addresses: %s", nl.error);
	m46_nl_close(&nl);
	for (size_t i = 0; i < all.count && !ifindex; i++)
		if (!memcmp(&all.list[i].local, local, sizeof(*local)))
			ifindex = all.list[i].ifindex;
	for (size_t i = 0; i < all.count && !found.len; i++) {
		const struct m46_address *one = &all.list[i];

		if (one->ifindex == ifindex && one->local.len == 4 &&
		    one->local.bytes[0] != IN_LOOPBACKNET)
			found = one->local;
	}
	free(all.list);
	return found;
}

static struct m46_addr as_ipv6(struct m46_addr addr)
{
	struct m46_addr mapped = { .len = 16, .bytes = { [10] = 0xff, [11] = 0xff } };

	memcpy(mapped.bytes + mapped.len - addr.len, addr.bytes, addr.len);
	return mapped;
}

struct m46_addr m46_next_hop_find(const struct m46_session *session,
				  const struct m46_bgp_family *family)
{
	struct m46_addr local = session->local, next_hop;
	bool extended = session->dialect.extended_next_hop;

	if (family->afi == M46_AFI_IPV6 || (extended && family->id == M46_FAMILY_SRV6))
		next_hop = as_ipv6(local);
	else
		next_hop = extended || local.len == 4 ? local : ipv4_beside(&local);
	if (!next_hop.len)
		m46_log_limited(
			&session->peer->session_log,
			"peer %s: no IPv4 route is announced: it takes no IPv6 next hop (RFC 8950), and the interface of %s has no IPv4 address",
			m46_addr_text(&session->peer->addr).s, m46_addr_text(&local).s);
	return next_hop;
}
