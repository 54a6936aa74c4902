// SPDX-License-Identifier: GPL-2.0-or-later
/* The counters: a row for each reason, and a column for each place that counts. */
#include <inttypes.h>
#include <string.h>

#include "tools/4map6/print.h"
#include "tools/4map6/tool.h"
#include "uapi/4map6.h"
#include "uapi/4map6_reason.h"

#define NAME_WIDTH 24
#define COUNT_WIDTH 15

static const struct {
	const char *name, *help;
} reasons[__M46_REASON_COUNT] = {
#define ROW(id, name, help) [M46_##id] = { name, help },
	M46_REASONS(ROW)
#undef ROW
};

struct counters {
	uint64_t of[__M46_STATS_A_COUNT][__M46_REASON_COUNT];
};

static void read_place(struct m46_attrs attrs, uint64_t *counts)
{
	const struct nlattr *attr;

	while ((attr = m46_attrs_next(&attrs)))
		if (mnl_attr_get_type(attr) < __M46_REASON_COUNT &&
		    !mnl_attr_validate(attr, MNL_TYPE_U64))
			counts[mnl_attr_get_type(attr)] = mnl_attr_get_u64(attr);
}

static void print_json(struct m46_printer *printer, const struct counters *counters)
{
	char text[24];

	yajl_gen_map_open(printer->json);
	for (const struct m46_field *place = m46_stats_object.fields; place->name; place++) {
		m46_json_key(printer, place->name);
		yajl_gen_map_open(printer->json);
		for (int i = M46_OK + 1; i < __M46_REASON_COUNT; i++) {
			m46_json_key(printer, reasons[i].name);
			yajl_gen_number(printer->json, text,
					sprintf(text, "%" PRIu64, counters->of[place->attr][i]));
		}
		yajl_gen_map_close(printer->json);
	}
	yajl_gen_map_close(printer->json);
}

static void print_table(const struct counters *counters)
{
	const struct m46_field *place;

	printf("%-*s", NAME_WIDTH, "packets");
	for (place = m46_stats_object.fields; place->name; place++)
		printf(" %*s", COUNT_WIDTH, place->name);
	putchar('\n');
	for (int i = M46_OK + 1; i < __M46_REASON_COUNT; i++) {
		uint64_t any = 0;

		for (place = m46_stats_object.fields; place->name; place++)
			any |= counters->of[place->attr][i];
		if (!any)
			continue;
		printf("%-*s", NAME_WIDTH, reasons[i].name);
		for (place = m46_stats_object.fields; place->name; place++)
			printf(" %*" PRIu64, COUNT_WIDTH, counters->of[place->attr][i]);
		putchar('\n');
	}
}

void m46_print_stats(struct m46_printer *printer, struct m46_attrs attrs)
{
	struct counters counters = {};
	const struct nlattr *nest;

	while ((nest = m46_attrs_next(&attrs)))
		if (mnl_attr_get_type(nest) < __M46_STATS_A_COUNT)
			read_place(m46_nest_attrs(nest), counters.of[mnl_attr_get_type(nest)]);
	if (printer->json)
		print_json(printer, &counters);
	else
		print_table(&counters);
}

void m46_help_counters(FILE *out)
{
	fputs("\nCounters (\"pass\" means left to the kernel, untouched):\n", out);
	for (int i = M46_OK + 1; i < __M46_REASON_COUNT; i++)
		fprintf(out, "  %-*s %s\n", NAME_WIDTH, reasons[i].name, reasons[i].help);
}
