// SPDX-License-Identifier: GPL-2.0-or-later
/* The NAT of a CE or an AFTR, for a traced packet. It is acted, so that no connection is made. */
#include <stdio.h>

#include "core/share.h"
#include "tools/4map6d/aftr/aftr.h"
#include "tools/4map6d/diag/trace.h"
#include "tools/4map6d/softwire/ce.h"

static struct m46_lease lease_of(const struct m46_ce *ce)
{
	return (struct m46_lease){ m46_ntohl(ce->block.addr), ce->block.len, ce->share.ports };
}

/* The probe's transport header has no options, and its checksum is made anew. */
static void reseal(struct m46_ip4 *ip, uint32_t len)
{
	uint16_t pseudo = m46_pseudo_sum(m46_ip4_addr_sum(ip), ip->proto, len);
	struct m46_icmp *icmp = (void *)(ip + 1);
	struct m46_tcp *tcp = (void *)(ip + 1);
	struct m46_udp *udp = (void *)(ip + 1);

	m46_ip4_seal(ip, sizeof(*ip));
	if (ip->proto == M46_PROTO_TCP) {
		tcp->check = 0;
		tcp->check = m46_checksum(tcp, len, pseudo);
	} else if (ip->proto == M46_PROTO_ICMP) {
		icmp->check = 0;
		icmp->check = m46_checksum(icmp, len, 0);
	} else if (udp->check) {
		udp->check = 0;
		udp->check = m46_checksum(udp, len, pseudo) ?: UINT16_MAX;
	}
}

void m46_trace_nat(struct m46_probe *probe, char *text, size_t size)
{
	struct m46_ip4 *ip = (void *)probe->data;
	struct m46_lease lease;
	__be16 *port;

	if (!m46_ce_spec()->nat || *probe->data >> 4 != 4)
		return;
	lease = lease_of(m46_ce_current());
	port = (__be16 *)(ip + 1) + (ip->proto == M46_PROTO_ICMP ? 2 : 0);
	if (!m46_lease_covers(&lease, m46_ntohl(ip->saddr)))
		ip->saddr = m46_htonl(lease.addr);
	else if (m46_portset_has(lease.ports, m46_ntohs(*port)))
		return;
	if (!m46_portset_has(lease.ports, m46_ntohs(*port)))
		*port = m46_htons(m46_portset_range(lease.ports, 0) ?: 1);
	reseal(ip, probe->len - sizeof(*ip));
	snprintf(text, size, "The source becomes %s, with a free port such as %u",
		 m46_addr4_text(ip->saddr).s, m46_ntohs(*port));
}

void m46_trace_aftr_nat(uint8_t *packet, uint32_t len, char *text, size_t size)
{
	const struct m46_aftr_config *config = &m46_aftr_setup.config;
	struct m46_ip4 *ip = (void *)packet;

	ip->saddr = m46_aftr_public(config, 1);
	reseal(ip, len - sizeof(*ip));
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
