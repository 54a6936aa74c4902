// SPDX-License-Identifier: GPL-2.0-or-later
/* The NAT of a CE or an AFTR, for a traced packet. It is acted, so that no connection is made. */
#include <stdio.h>

#include "core/convert/transport.h"
#include "core/table/share.h"
#include "tools/4map6d/diag/trace.h"
#include "tools/4map6d/softwire/aftr/aftr.h"
#include "tools/4map6d/softwire/ce/ce.h"

static struct m46_lease lease_of(const struct m46_ce *ce)
{
	return (struct m46_lease){ m46_ntohl(ce->block.addr), ce->block.len, ce->share.ports };
}

/* A probe has no options. An echo's identifier is its port. */
static __be16 *source_port(struct m46_ip4 *ip)
{
	return (__be16 *)(ip + 1) + (ip->proto == M46_PROTO_ICMP ? 2 : 0);
}

static void set_source(struct m46_ip4 *ip, __be32 addr, __be16 port)
{
	struct m46_fix fix = { .field_old = *source_port(ip),
			       .field_new = port,
			       .check_at = offsetof(struct m46_icmp, check) };
	uint16_t before = m46_ip4_addr_sum(ip), *check;

	ip->saddr = addr;
	*source_port(ip) = port;
	m46_ip4_seal(ip, sizeof(*ip));
	if (ip->proto != M46_PROTO_ICMP)
		m46_fix_addresses(&fix, ip->proto, before, m46_ip4_addr_sum(ip));
	check = (uint16_t *)(ip + 1) + fix.check_at / 2;
	if (*check || ip->proto != M46_PROTO_UDP)
		*check = m46_fix_check(&fix, *check, false);
}

void m46_trace_nat(struct m46_probe *probe, char *text, size_t size)
{
	struct m46_ip4 *ip = (void *)probe->data;
	struct m46_lease lease;
	bool own_address;
	uint16_t port;

	if (!m46_ce_spec()->nat || *probe->data >> 4 != 4)
		return;
	lease = lease_of(m46_ce_current());
	own_address = m46_lease_covers(&lease, m46_ntohl(ip->saddr));
	port = m46_ntohs(*source_port(ip));
	if (!m46_portset_has(lease.ports, port))
		port = m46_portset_range(lease.ports, 0) ?: 1;
	else if (own_address)
		return;
	set_source(ip, own_address ? ip->saddr : m46_htonl(lease.addr), m46_htons(port));
	snprintf(text, size, "The source becomes %s, with a free port such as %u",
		 m46_addr4_text(ip->saddr).s, port);
}

void m46_trace_aftr_nat(uint8_t *packet, char *text, size_t size)
{
	const struct m46_aftr_config *config = &m46_aftr_setup.config;
	struct m46_ip4 *ip = (void *)packet;

	set_source(ip, m46_aftr_public(config, 1), *source_port(ip));
	snprintf(text, size, "The source becomes the subscriber's address in %s, with a free port",
		 m46_prefix4_text(config->pool).s);
}

bool m46_trace_for_pool(const uint8_t *packet)
{
	const struct m46_aftr_config *config = &m46_aftr_setup.config;
	const struct m46_ip4 *ip = (const void *)packet;

	return config->mask && *packet >> 4 == 4 &&
	       !(m46_ntohl(ip->daddr ^ config->pool.addr) & m46_mask4(config->pool.len));
}

bool m46_trace_unsolicited(const uint8_t *packet)
{
	const struct m46_ip4 *ip = (const void *)packet;
	struct m46_lease lease;

	if (!m46_ce_current() || *packet >> 4 != 4)
		return false;
	lease = lease_of(m46_ce_current());
	return m46_lease_covers(&lease, m46_ntohl(ip->daddr));
}
