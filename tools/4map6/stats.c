// SPDX-License-Identifier: GPL-2.0-or-later
/* The counters: a row for each reason, and a column for each place that counts. */
#include <string.h>

#include "tools/4map6/stats.h"
#include "tools/lib/cmd/packet.h"
#include "uapi/4map6.h"

#define NAME_WIDTH 24

struct counters {
	uint64_t of[__M46_STATS_A_COUNT][__M46_REASON_COUNT];
};

#define for_each_place(place)                                                                    \
	for (const struct m46_field *place = m46_stats_object.fields; place->type == M46_T_NEST; \
	     place++)

static void read_place(struct m46_attrs attrs, uint64_t *counts)
{
	const struct nlattr *attr;

	while ((attr = m46_attrs_next(&attrs)))
		if (mnl_attr_get_type(attr) < __M46_REASON_COUNT &&
		    !mnl_attr_validate(attr, MNL_TYPE_U64))
			counts[mnl_attr_get_type(attr)] = mnl_attr_get_u64(attr);
}

static int on_reply(struct m46_attrs attrs, void *arg, struct m46_error *error)
{
	struct counters *counters = arg;
	const struct nlattr *nest;

	while ((nest = m46_attrs_next(&attrs)))
		if (mnl_attr_get_type(nest) < __M46_STATS_A_COUNT)
			read_place(m46_nest_attrs(nest), counters->of[mnl_attr_get_type(nest)]);
	return 0;
}

static void print_json(struct m46_watch *watch, const struct counters *counters)
{
	struct m46_printer *printer = &watch->printer;

	yajl_gen_map_open(printer->json);
	for_each_place(place)
	{
		m46_json_key(printer, place->name);
		yajl_gen_map_open(printer->json);
		for (int i = M46_OK + 1; i < __M46_REASON_COUNT; i++)
			m46_watch_put(watch, m46_reason_name(i), counters->of[place->attr][i]);
		yajl_gen_map_close(printer->json);
	}
	yajl_gen_map_close(printer->json);
}

static void print_table(struct m46_watch *watch, const struct counters *counters)
{
	printf("%-*s", NAME_WIDTH, watch->interval_s ? "packets/s" : "packets");
	for_each_place(place) printf(" %*s", M46_COUNT_WIDTH, place->name);
	putchar('\n');
	for (int i = M46_OK + 1; i < __M46_REASON_COUNT; i++) {
		uint64_t any = 0;

		for_each_place(place) any |= counters->of[place->attr][i];
		if (!any)
			continue;
		printf("%-*s", NAME_WIDTH, m46_reason_name(i));
		for_each_place(place) m46_watch_put(watch, NULL, counters->of[place->attr][i]);
		putchar('\n');
	}
}

static int report(struct m46_watch *watch, void *arg, struct m46_error *error)
{
	struct counters now = {}, rise, *before = arg;
	int err = m46_watch_ask(watch, on_reply, &now, error);

	if (err)
		return err;
	for (int place = 0; place < __M46_STATS_A_COUNT; place++)
		for (int i = 0; i < __M46_REASON_COUNT; i++)
			rise.of[place][i] = m46_rise(before->of[place][i], now.of[place][i]);
	*before = now;
	if (watch->silent)
		return 0;
	err = m46_printer_next(&watch->printer, error);
	if (!err)
		(watch->printer.json ? print_json : print_table)(watch, &rise);
	return err;
}

int m46_tool_stats(struct m46_tool *tool, struct m46_message *msg, struct m46_error *error)
{
	struct counters before = {};

	return m46_watch_run(tool, msg, report, &before, error);
}

void m46_help_counters(FILE *out)
{
	fputs("\nCounters (\"pass\" means left to the kernel, untouched):\n", out);
	for (int i = M46_OK + 1; i < __M46_REASON_COUNT; i++)
		fprintf(out, "  %-*s %s\n", NAME_WIDTH, m46_reason_name(i), m46_reason_help(i));
}
