// SPDX-License-Identifier: GPL-2.0-or-later
/* Our own next hop in a session, whose transport need not be of the family's IP version. */
#include <ifaddrs.h>

#include "tools/4map6d/bgp/advert.h"

static struct m46_addr address_of(const struct ifaddrs *entry)
{
	const struct sockaddr *addr = entry->ifa_addr;

	if (!addr || (addr->sa_family != AF_INET && addr->sa_family != AF_INET6))
		return (struct m46_addr){};
	return m46_addr_from_socket(addr);
}

/* The first IPv4 address of the interface that has @local. */
static struct m46_addr ipv4_beside(const struct m46_addr *local)
{
	struct m46_addr found = {}, addr;
	const char *name = NULL;
	struct ifaddrs *list;

	if (getifaddrs(&list))
		return found;
	for (const struct ifaddrs *entry = list; entry && !name; entry = entry->ifa_next) {
		addr = address_of(entry);
		if (!memcmp(&addr, local, sizeof(addr)))
			name = entry->ifa_name;
	}
	for (const struct ifaddrs *entry = list; name && entry && !found.len;
	     entry = entry->ifa_next) {
		addr = address_of(entry);
		if (addr.len == 4 && addr.bytes[0] != IN_LOOPBACKNET &&
		    !strcmp(entry->ifa_name, name))
			found = addr;
	}
	freeifaddrs(list);
	return found;
}

static struct m46_addr as_ipv6(struct m46_addr addr)
{
	struct m46_addr mapped = { .len = 16, .bytes = { [10] = 0xff, [11] = 0xff } };

	memcpy(mapped.bytes + mapped.len - addr.len, addr.bytes, addr.len);
	return mapped;
}

void m46_audience_find_next_hop(struct m46_audience *audience)
{
	const struct m46_session *session = audience->session;
	struct m46_addr local = session->local;
	bool extended = session->dialect.extended_next_hop;

	if (audience->family->afi == M46_AFI_IPV6 ||
	    (extended && audience->family->id == M46_FAMILY_SRV6))
		audience->next_hop = as_ipv6(local);
	else
		audience->next_hop = extended || local.len == 4 ? local : ipv4_beside(&local);
	if (!audience->next_hop.len)
		m46_log_limited(
			&session->peer->session_log,
			"peer %s: no IPv4 route is announced: it takes no IPv6 next hop (RFC 8950), and the interface of %s has no IPv4 address",
			m46_addr_text(&session->peer->addr).s, m46_addr_text(&local).s);
}
