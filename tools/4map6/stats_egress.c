// SPDX-License-Identifier: GPL-2.0-or-later
/* "stats egress": what has been sent to each egress and received from it, the busiest first. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "core/table/tally.h"
#include "tools/4map6/stats.h"
#include "tools/lib/addr.h"

#define PREFIX_WIDTH 32
#define KIND_WIDTH 6

struct egress {
	struct {
		struct m46_prefix6 prefix;
		uint32_t kind;
	} key;
	struct m46_tally total[M46_DIRECTIONS], rise[M46_DIRECTIONS];
};

struct reading {
	struct egress *list;
	size_t count, size;
};

/* An older daemon or module counts only what is sent. */
static struct m46_tally tally_of(const struct nlattr *packets, const struct nlattr *octets)
{
	if (!packets || !octets)
		return (struct m46_tally){};
	return (struct m46_tally){ mnl_attr_get_u64(packets), mnl_attr_get_u64(octets) };
}

static int on_reply(struct m46_attrs attrs, void *arg, struct m46_error *error)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	struct reading *reading = arg;
	struct egress *egress;

	m46_attrs_index(m46_egress_fields, attrs, tb);
	if (!tb[M46_EGRESS_A_PREFIX] || !tb[M46_EGRESS_A_KIND] || !tb[M46_EGRESS_A_PACKETS] ||
	    !tb[M46_EGRESS_A_OCTETS])
		return m46_error_set(error, -EBADMSG, "stats: a reply lacks an attribute");
	if (reading->count == reading->size) {
		egress = reallocarray(reading->list, 2 * reading->size + 64, sizeof(*egress));
		if (!egress)
			return m46_error_set(error, -ENOMEM, "out of memory");
		reading->list = egress;
		reading->size = 2 * reading->size + 64;
	}
	egress = &reading->list[reading->count++];
	memcpy(&egress->key.prefix, mnl_attr_get_payload(tb[M46_EGRESS_A_PREFIX]),
	       sizeof(egress->key.prefix));
	egress->key.kind = mnl_attr_get_u32(tb[M46_EGRESS_A_KIND]);
	egress->total[M46_SENT] = tally_of(tb[M46_EGRESS_A_PACKETS], tb[M46_EGRESS_A_OCTETS]);
	egress->total[M46_RECEIVED] =
		tally_of(tb[M46_EGRESS_A_RX_PACKETS], tb[M46_EGRESS_A_RX_OCTETS]);
	memcpy(egress->rise, egress->total, sizeof(egress->rise));
	return 0;
}

static int by_key(const void *a, const void *b)
{
	const struct egress *one = a, *other = b;

	return memcmp(&one->key, &other->key, sizeof(one->key));
}

static int by_traffic(const void *a, const void *b)
{
	const struct egress *one = a, *other = b;

	if (one->rise[M46_SENT].octets != other->rise[M46_SENT].octets)
		return one->rise[M46_SENT].octets > other->rise[M46_SENT].octets ? -1 : 1;
	return by_key(a, b);
}

static void subtract(struct reading *now, struct reading *before)
{
	if (!before->count)
		return;
	qsort(before->list, before->count, sizeof(*before->list), by_key);
	for (size_t i = 0; i < now->count; i++) {
		struct egress *egress = &now->list[i];
		const struct egress *was =
			bsearch(egress, before->list, before->count, sizeof(*was), by_key);

		for (int way = 0; was && way < M46_DIRECTIONS; way++) {
			const struct m46_tally *from = &was->total[way], *to = &egress->total[way];

			egress->rise[way] =
				(struct m46_tally){ m46_rise(from->packets, to->packets),
						    m46_rise(from->octets, to->octets) };
		}
	}
}

static void print_egress(struct m46_watch *watch, const struct egress *egress)
{
	const struct m46_field *kinds = m46_field_find(m46_egress_fields, M46_EGRESS_A_KIND);
	const char *kind = egress->key.kind <= kinds->max ? kinds->names[egress->key.kind] : NULL;
	struct m46_text prefix = m46_prefix6_text(&egress->key.prefix);
	struct m46_printer *printer = &watch->printer;

	if (printer->json) {
		yajl_gen_map_open(printer->json);
		m46_json_key(printer, "egress");
		m46_json_string(printer, prefix.s);
		m46_json_key(printer, "kind");
		m46_json_string(printer, kind ?: "other");
	} else {
		printf("%-*s %-*s", PREFIX_WIDTH, prefix.s, KIND_WIDTH, kind ?: "other");
	}
	if (watch->interval_s) {
		m46_watch_put(watch, "packets-per-second", egress->rise[M46_SENT].packets);
		m46_watch_put(watch, "bits-per-second", 8 * egress->rise[M46_SENT].octets);
		m46_watch_put(watch, "rx-packets-per-second", egress->rise[M46_RECEIVED].packets);
		m46_watch_put(watch, "rx-bits-per-second", 8 * egress->rise[M46_RECEIVED].octets);
	} else {
		m46_watch_put(watch, "packets", egress->total[M46_SENT].packets);
		m46_watch_put(watch, "octets", egress->total[M46_SENT].octets);
		m46_watch_put(watch, "rx-packets", egress->total[M46_RECEIVED].packets);
		m46_watch_put(watch, "rx-octets", egress->total[M46_RECEIVED].octets);
	}
	if (printer->json)
		yajl_gen_map_close(printer->json);
	else
		putchar('\n');
}

static int print_reading(struct m46_watch *watch, struct reading *now, struct m46_error *error)
{
	bool text = !watch->printer.json;
	int err = 0;

	if (now->count)
		qsort(now->list, now->count, sizeof(*now->list), by_traffic);
	if (text)
		printf("%-*s %-*s %*s %*s %*s %*s\n", PREFIX_WIDTH, "egress", KIND_WIDTH, "kind",
		       M46_COUNT_WIDTH, watch->interval_s ? "packets/s" : "packets",
		       M46_COUNT_WIDTH, watch->interval_s ? "bits/s" : "octets", M46_COUNT_WIDTH,
		       watch->interval_s ? "rx-packets/s" : "rx-packets", M46_COUNT_WIDTH,
		       watch->interval_s ? "rx-bits/s" : "rx-octets");
	for (size_t i = 0; i < now->count && !err; i++) {
		if (text && watch->interval_s && !now->list[i].rise[M46_SENT].packets &&
		    !now->list[i].rise[M46_RECEIVED].packets)
			continue;
		err = m46_printer_next(&watch->printer, error);
		if (!err)
			print_egress(watch, &now->list[i]);
	}
	return err;
}

static int report(struct m46_watch *watch, void *arg, struct m46_error *error)
{
	struct reading now = {}, *before = arg;
	int err = m46_watch_ask(watch, on_reply, &now, error);

	subtract(&now, before);
	free(before->list);
	*before = now;
	return err || watch->silent ? err : print_reading(watch, &now, error);
}

int m46_tool_stats_egress(struct m46_tool *tool, struct m46_message *msg, struct m46_error *error)
{
	struct reading before = {};
	int err = m46_watch_run(tool, msg, report, &before, error);

	free(before.list);
	return err;
}
