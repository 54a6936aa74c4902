// SPDX-License-Identifier: GPL-2.0-or-later
/* A trace as text: a line for each step, and the octets of what leaves. */
#include <string.h>

#include "tools/4map6/output/print.h"
#include "tools/4map6/tool.h"
#include "tools/lib/cmd/value.h"
#include "tools/lib/escape.h"
#include "uapi/4map6_diag.h"

#define NAME_WIDTH 12
#define LINE_DIGITS 32

static void print_hex(const struct m46_field *fields, struct m46_attrs packet)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	const char *hex;
	size_t len;

	m46_attrs_index(fields, packet, tb);
	hex = tb[M46_PACKET_A_HEX] ? mnl_attr_get_str(tb[M46_PACKET_A_HEX]) : "";
	len = strspn(hex, "0123456789abcdef");
	for (size_t at = 0; at < len; at += 4) {
		if (at % LINE_DIGITS == 0)
			printf("\n%*s %04zx:", NAME_WIDTH, "", at / 2);
		printf(" %.*s", len - at < 4 ? (int)(len - at) : 4, hex + at);
	}
}

static void print_nest(const struct m46_field *field, struct m46_attrs attrs)
{
	bool packet = field->attr == M46_TRACE_A_IN || field->attr == M46_TRACE_A_OUT;

	m46_print_words(field->nested, attrs, packet ? ~M46_BIT(M46_PACKET_A_HEX) : UINT64_MAX,
			stdout);
	if (field->attr == M46_TRACE_A_OUT)
		print_hex(field->nested, attrs);
}

static void print_line(const struct m46_field *field, const struct nlattr *attr)
{
	struct m46_text buf;

	printf("%-*s ", NAME_WIDTH, field->name);
	if (field->type == M46_T_NEST)
		print_nest(field, m46_nest_attrs(attr));
	else
		m46_put_escaped(m46_value_text(field, mnl_attr_get_payload(attr),
					       mnl_attr_get_payload_len(attr), &buf),
				stdout);
	putchar('\n');
}

void m46_print_trace(struct m46_attrs attrs)
{
	for (const struct m46_field *field = m46_trace_object.fields; field->name; field++) {
		struct m46_attrs rest = attrs;
		const struct nlattr *attr;

		while ((attr = m46_attrs_next(&rest)))
			if (mnl_attr_get_type(attr) == field->attr && m46_value_fits(field, attr))
				print_line(field, attr);
	}
}
