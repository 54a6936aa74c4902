// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A CE's nftables table.
 *
 * Netfilter takes one range of ports for a connection, and a port set has many. New
 * connections take them in turn, so that all fill evenly. Netfilter would keep a host's
 * mapping only within one range, so a map remembers it (RFC 4787 REQ-1 and REQ-5).
 * A connection that cannot have that port is dropped; its next packet finds itself in
 * "tried", and takes a range.
 *
 * Protocols with no ports get only the address, and the VIF drops and counts them.
 */
#include <string.h>

#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/kernel/route_get.h"
#include "tools/4map6d/softwire/ce/nat.h"
#include "tools/4map6d/softwire/nft.h"

#define VIF "\"" M46_VIF_NAME "\""
#define HOST "ct original ip saddr . meta l4proto . ct original proto-src"
#define FLOW HOST " . ip daddr . ct original proto-dst"
#define HOST_TYPE "ipv4_addr . inet_proto . inet_service"
#define DYNAMIC "size 65536; flags dynamic, timeout"

static const struct {
	const char *name;
	const char *outside; /* the port that the NAT chose */
} protocols[] = {
	{ "tcp", "ct reply proto-dst" },
	{ "udp", "ct reply proto-dst" },
	{ "icmp", "ct reply proto-src" },
};

static struct {
	struct m46_nat now;
	struct m46_nat swept; /* what was in force at the last sweep */
	bool written, sweep_due;
} self;

static struct m46_text block_text(void)
{
	return m46_prefix4_text((struct m46_prefix4){ .addr = m46_htonl(self.now.lease.addr),
						      .len = self.now.lease.len });
}

static struct m46_text address_text(void)
{
	return m46_addr4_text(m46_htonl(self.now.lease.addr));
}

static bool has_many_ranges(void)
{
	return self.now.on && m46_portset_ranges(self.now.lease.ports) > 1;
}

/* Port 0 is in some sets, and of no use. */
static void write_range(FILE *out, uint32_t index)
{
	uint32_t first = m46_portset_range(self.now.lease.ports, index);
	uint32_t last = first + m46_portset_range_len(self.now.lease.ports) - 1;

	fprintf(out, "%u-%u", first ?: !!last, last);
}

static void write_ports(FILE *out, const char *protocol)
{
	uint32_t ranges = m46_portset_ranges(self.now.lease.ports);

	if (ranges == 1) {
		fprintf(out, "meta l4proto %s snat ip to %s:", protocol, address_text().s);
		write_range(out, 0);
		fputc('\n', out);
		return;
	}
	fprintf(out,
		"meta l4proto %s " FLOW " != @tried add @tried { " FLOW " } "
		"snat ip to %s : " HOST " map @mappings\n",
		protocol, address_text().s);
	fprintf(out, "meta l4proto %s snat ip to numgen inc mod %u map {", protocol, ranges);
	for (uint32_t i = 0; i < ranges; i++) {
		fprintf(out, "%s %u : %s . ", i ? "," : "", i, address_text().s);
		write_range(out, i);
	}
	fputs(" }\n", out);
}

/* Whoever sends from the address and a port of the set keeps both. */
static void write_exemption(FILE *out)
{
	struct m46_portset set = self.now.lease.ports;
	uint32_t shift = m46_portset_shift(set);

	fprintf(out, "ip saddr %s ", block_text().s);
	if (set.len)
		fprintf(out, "meta l4proto { tcp, udp } th sport >= %u th sport & %u == %u ",
			m46_portset_range(set, 0), ((1U << set.len) - 1) << shift,
			(uint32_t)set.psid << shift);
	fputs("accept\n", out);
}

/* It comes before a user's "masquerade", which would not keep to the ports. */
static void write_nat(FILE *out)
{
	if (has_many_ranges())
		fputs("map mappings { type " HOST_TYPE " : inet_service; " DYNAMIC
		      "; timeout 5m; }\n"
		      "set tried { type " HOST_TYPE " . ipv4_addr . inet_service; " DYNAMIC
		      "; timeout 5s; }\n",
		      out);
	fputs("chain source {\ntype nat hook postrouting priority srcnat - 5\n"
	      "oifname != " VIF " accept\nmeta nfproto != ipv4 accept\n",
	      out);
	write_exemption(out);
	for (size_t i = 0; i < ARRAY_SIZE(protocols) && self.now.lease.ports.len; i++)
		write_ports(out, protocols[i].name);
	fprintf(out, "snat ip to %s\n}\n", address_text().s);
}

/* The kernel only ever lowers an MSS. */
static void write_clamp(FILE *out, const char *direction)
{
	fprintf(out,
		"%s " VIF " meta nfproto ipv4 tcp flags & syn == syn "
		"tcp option maxseg size set %u\n",
		direction, self.now.mss);
}

/* Tracking would reassemble them, and then split them again with an identifier of its own. */
static void write_untracked(FILE *out)
{
	fputs("chain fragments {\ntype filter hook prerouting priority -450\n"
	      "iifname " VIF " exthdr frag exists notrack\n}\n",
	      out);
}

static void write_table(FILE *out)
{
	fputs("counter unsolicited { }\n", out);
	if (self.now.on)
		write_nat(out);
	write_untracked(out);
	fputs("chain arriving {\ntype filter hook prerouting priority mangle\n", out);
	write_clamp(out, "iifname");
	fprintf(out,
		"}\nchain turning {\ntype filter hook forward priority filter + 5\n"
		"iifname " VIF " oifname " VIF " ip daddr %s counter name unsolicited drop\n}\n",
		block_text().s);
	fputs("chain leaving {\ntype filter hook postrouting priority srcnat + 5\n", out);
	write_clamp(out, "oifname");
	for (size_t i = 0; i < ARRAY_SIZE(protocols) && has_many_ranges(); i++)
		fprintf(out,
			"oifname " VIF " meta l4proto %s ct direction original ct status snat "
			"ct state new,established update @mappings { " HOST " : %s }\n",
			protocols[i].name, protocols[i].outside);
	fputs("}\n", out);
}

static struct m46_nft_table table = { .name = M46_NFT_CE, .write = write_table };

static bool same_ports(const struct m46_nat *a, const struct m46_nat *b)
{
	return !a->mss == !b->mss && a->on == b->on &&
	       !memcmp(&a->lease, &b->lease, sizeof(a->lease));
}

void m46_nat_adopt(const struct m46_nat *nat)
{
	self.now = self.swept = *nat;
}

int m46_nat_set(const struct m46_nat *nat, struct m46_req *req)
{
	struct m46_nat old = self.now;
	bool same = same_ports(nat, &old);
	int err = 0;

	if (self.written && same && nat->mss == old.mss)
		return 0;
	self.now = *nat;
	if (!nat->mss)
		err = m46_nft_remove(&table, req);
	else if (!same || m46_nft_install(&table, M46_NFT_KEEP, &(struct m46_req){}))
		err = m46_nft_install(&table, M46_NFT_FRESH, req);
	if (err) {
		self.now = old;
		return err;
	}
	self.written = true;
	self.sweep_due |= !same && (nat->on || old.on);
	return 0;
}

static bool serves(const struct m46_nat *nat, const struct m46_connection *connection)
{
	return nat->on && m46_lease_covers(&nat->lease, m46_ntohl(connection->reply.dst)) &&
	       m46_portset_has(nat->lease.ports, connection->reply.dport);
}

/* One that began with another NAT, or with none, would keep that for as long as it sends. */
static bool is_stale(const struct m46_connection *connection, void *arg)
{
	struct m46_flow flow = { .dst.len = sizeof(__be32) };
	struct m46_flow_hop hop;

	if (serves(&self.now, connection))
		return false;
	if (serves(&self.swept, connection))
		return connection->source_nat;
	memcpy(flow.dst.bytes, &connection->reply.src, sizeof(__be32));
	return self.now.on && !m46_flow_route(&flow, 0, &hop) && !hop.local &&
	       hop.oif == m46_vif_index();
}

int m46_nat_sweep(struct m46_req *req)
{
	int count = self.sweep_due ? m46_connections_sweep(is_stale, NULL) : 0;

	if (count < 0)
		return m46_req_fail(req, count, "cannot delete the old NAT's connections: %s",
				    strerror(-count));
	self.sweep_due = false;
	self.swept = self.now;
	return 0;
}

bool m46_nat_damaged(void)
{
	return m46_nft_damaged(&table);
}

void m46_nat_stop(void)
{
	m46_nft_release(&table);
}

int m46_nat_unsolicited(uint64_t *packets)
{
	return m46_nft_counter(table.name, "unsolicited", packets);
}
