// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Puts the BGP messages of an MRT file (RFC 6396), on standard input, through the
 * daemon's decoder. Prints each route as "bgpdump -m" does from its sixth field on.
 */
#include <err.h>
#include <stdio.h>

#include "tools/4map6d/bgp/wire/aspath.h"
#include "tools/4map6d/bgp/wire/family.h"

#define BGP4MP 16
#define MESSAGE 1
#define MESSAGE_AS4 4

static void print_path(struct m46_cur path)
{
	uint8_t type, count;
	uint32_t asn;

	for (int n = 0; !m46_cur_u8(&path, &type) && !m46_cur_u8(&path, &count); n++) {
		bool set = type != M46_AS_SEQUENCE;

		printf("%s%s", n ? " " : "", set ? "{" : "");
		for (int i = 0; i < count && !m46_cur_u32(&path, &asn); i++)
			printf("%s%u", !i ? "" : set ? "," : " ", asn);
		printf("%s", set ? "}" : "");
	}
}

static struct m46_cur passed_on(const struct m46_bgp_attrs *attrs, uint8_t type)
{
	struct m46_cur list = attrs->others;
	struct m46_bgp_attr attr;

	while (!m46_bgp_attr_next(&list, &attr))
		if (attr.type == type)
			return attr.value;
	return (struct m46_cur){};
}

static void print_attrs(const struct m46_bgp_attrs *attrs, const struct m46_addr *next_hop)
{
	static const char *const origins[] = { "IGP", "EGP", "INCOMPLETE" };
	struct m46_cur value = passed_on(attrs, M46_BGP_A_COMMUNITIES);
	uint32_t word, addr;

	putchar('|');
	print_path(attrs->as_path);
	printf("|%s|%s|%u|", origins[attrs->origin], m46_addr_text(next_hop).s, attrs->med);
	for (int n = 0; !m46_cur_u32(&value, &word); n++)
		printf("%s%u:%u", n ? " " : "", word >> 16, word & 0xffff);
	printf("|%s|", passed_on(attrs, M46_BGP_A_ATOMIC_AGGREGATE).at ? "AG" : "NAG");
	value = passed_on(attrs, M46_BGP_A_AGGREGATOR);
	if (!m46_cur_u32(&value, &word) && !m46_cur_u32(&value, &addr))
		printf("%u %s", word, m46_addr4_text(htonl(addr)).s);
}

static void print_routes(struct m46_bgp_nlris nlris, const struct m46_bgp_attrs *attrs)
{
	struct m46_bgp_nlri nlri;
	struct m46_prefix4 block;
	struct m46_prefix6 via = {};

	while (nlris.family && m46_bgp_nlri_next(&nlris.list, &nlri)) {
		const char *why = nlris.family->read_nlri(&nlri, &via, &block);

		if (why)
			errx(1, "%s", why);
		printf("%c|%s", attrs ? 'A' : 'W', m46_prefix4_text(block).s);
		if (attrs)
			print_attrs(attrs, &nlris.next_hop);
		putchar('\n');
	}
}

static void decode(struct m46_cur record, bool as4)
{
	const struct m46_bgp_dialect dialect = { .families = 1U << M46_FAMILY_IPV4, .as4 = as4 };
	static struct m46_bgp_update update;
	struct m46_bgp_error error = {};
	struct m46_bgp_open open;
	struct m46_cur body;
	uint16_t afi;
	int type;

	if (m46_cur_skip(&record, as4 ? 10 : 6) || m46_cur_u16(&record, &afi) ||
	    m46_cur_skip(&record, afi == M46_AFI_IPV4 ? 8 : 32))
		errx(1, "a record is cut short");
	type = m46_bgp_frame(&record, &body, &error);
	if (type < 0 ||
	    (type == M46_BGP_OPEN && m46_bgp_open_parse(body, &dialect, &open, &error)) ||
	    (type == M46_BGP_UPDATE &&
	     (m46_bgp_update_parse(body, &dialect, &update, &error) || update.malformed)))
		errx(1, "%s: %s", m46_bgp_code_text(error.code), error.detail);
	if (type != M46_BGP_UPDATE)
		return;
	print_routes(update.plain_unreach, NULL);
	print_routes(update.unreach, NULL);
	print_routes(update.plain_reach, &update.attrs);
	print_routes(update.reach, &update.attrs);
}

int main(void)
{
	static uint8_t record[1 << 16];
	struct {
		__be32 time;
		__be16 type, subtype;
		__be32 len;
	} head;

	while (fread(&head, sizeof(head), 1, stdin) == 1) {
		size_t len = ntohl(head.len);
		uint16_t subtype = ntohs(head.subtype);

		if (len > sizeof(record) || fread(record, 1, len, stdin) != len)
			errx(1, "a record is too long, or cut short");
		if (ntohs(head.type) == BGP4MP && (subtype == MESSAGE || subtype == MESSAGE_AS4))
			decode((struct m46_cur){ record, len }, subtype == MESSAGE_AS4);
	}
	return 0;
}
