// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The AFTR's nftables table. A subscriber's number is the conntrack zone of its connections'
 * original direction, so private addresses may overlap while public ports stay unique.
 * The connection's mark remembers the number for the way back.
 */
#include "tools/4map6d/softwire/aftr/aftr.h"
#include "tools/4map6d/softwire/nft.h"

static struct m46_aftr_setup now;

static uint32_t pool_mask(const struct m46_aftr_config *config)
{
	return ~m46_mask4(config->pool.len);
}

/* One address for all of a subscriber's connections: RFC 6888, REQ-2. */
__be32 m46_aftr_public(const struct m46_aftr_config *config, uint32_t number)
{
	return config->pool.addr | m46_htonl(number & pool_mask(config));
}

/* The zone is set ahead of defragmentation, at -400, which keeps each zone's fragments apart. */
static void write_zones(FILE *out)
{
	fputs("map zones { typeof meta mark : ct original zone; elements = {\n", out);
	for (uint32_t number = 1; number <= now.config.max_subscribers; number++)
		fprintf(out, "%#x : %u,\n", M46_MARK_IN | number, number);
	fputs("}; }\n"
	      "chain zoning { type filter hook prerouting priority -450;\n"
	      "meta mark & $tag == $in ct original zone set meta mark map @zones accept\n"
	      "meta mark & $tag == $in counter name invalid drop\n"
	      "}\n",
	      out);
}

/*
 * Replies are of no zone, so a subscriber could send another's, and may send none. A reply is
 * marked late, after any rules of the operator's that set marks.
 */
static void write_admission(FILE *out)
{
	fputs("set quotas { typeof ct mark; size 65536; flags dynamic; }\n"
	      "chain admission {\n"
	      "ct state invalid,untracked counter name invalid drop\n"
	      "ct direction reply counter name invalid drop\n"
	      "ct status & confirmed == 0 ct mark set meta mark\n",
	      out);
	if (now.max_connections)
		fprintf(out,
			"ct status & confirmed == 0 add @quotas { ct mark ct count over %u }"
			" counter name over-quota drop\n",
			now.max_connections);
	fputs("meta mark set meta mark | $out accept\n"
	      "}\n"
	      "chain back {\n"
	      "ct direction reply ct mark & $tag == $in meta mark set ct mark | $back\n"
	      "}\n"
	      "chain arriving { type filter hook prerouting priority -190;\n"
	      "meta mark & $tag == $in goto admission\n"
	      "}\n"
	      "chain replies { type filter hook prerouting priority 300; goto back; }\n"
	      "chain own_errors { type route hook output priority -90; goto back; }\n",
	      out);
}

static void write_guards(FILE *out)
{
	fprintf(out,
		"chain forwarding { type filter hook forward priority -10;\n"
		"ip daddr %s meta mark & $tag != $out counter name unsolicited drop\n"
		"}\n"
		"chain local { type filter hook input priority -10;\n"
		"ct mark & $tag == $in counter name invalid drop\n"
		"}\n",
		m46_prefix4_text(now.config.pool).s);
}

static void write_translation(FILE *out)
{
	uint32_t mask = pool_mask(&now.config);

	fprintf(out,
		"chain translation { type nat hook postrouting priority 90;\n"
		"meta nfproto ipv4 ct mark & $tag == $in snat ip to ct mark & %#x map {\n",
		mask);
	for (uint32_t i = 0; i <= mask; i++)
		fprintf(out, "%u : %s,\n", i, m46_addr4_text(m46_aftr_public(&now.config, i)).s);
	fputs("}\n}\n", out);
}

static void write_table(FILE *out)
{
	fprintf(out, "define tag = %#x\ndefine in = %#x\ndefine out = %#x\ndefine back = %#x\n",
		~M46_MARK_NUMBER, M46_MARK_IN, M46_MARK_OUT, M46_MARK_BACK);
	fputs("counter over-quota { }\ncounter invalid { }\ncounter unsolicited { }\n", out);
	write_zones(out);
	write_admission(out);
	write_guards(out);
	write_translation(out);
}

static struct m46_nft_table table = { .name = M46_NFT_AFTR, .write = write_table };

/* Each element of the quotas' set has its own copy of the limit. */
int m46_aftr_nat_install(const struct m46_aftr_setup *setup, bool recount, struct m46_req *req)
{
	struct m46_aftr_setup before = now;
	int err;

	now = *setup;
	err = m46_nft_install(&table, recount ? M46_NFT_FRESH : M46_NFT_KEEP, req);
	if (err)
		now = before;
	return err;
}

int m46_aftr_nat_remove(struct m46_req *req)
{
	return m46_nft_remove(&table, req);
}

bool m46_aftr_nat_damaged(void)
{
	return m46_nft_damaged(&table);
}

static void put_counter(struct nlmsghdr *reply, uint16_t attr, const char *name)
{
	uint64_t packets;

	if (!m46_nft_counter(table.name, name, &packets))
		mnl_attr_put_u64(reply, attr, packets);
}

void m46_aftr_nat_report(struct nlmsghdr *reply)
{
	put_counter(reply, M46_AFTR_A_OVER_QUOTA, "over-quota");
	put_counter(reply, M46_AFTR_A_INVALID, "invalid");
	put_counter(reply, M46_AFTR_A_UNSOLICITED, "unsolicited");
}
