// SPDX-License-Identifier: GPL-2.0-or-later
/* Every figure is at hand from the last reading, so an answer walks no data. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "core/base.h"
#include "tools/4map6-rpki/serve/metrics.h"
#include "tools/lib/log.h"
#include "tools/lib/metrics/format.h"
#include "tools/lib/metrics/http.h"

static const struct m46_supply *source;

/* One metric of one input. */
struct series {
	FILE *out;
	const char *name;
	const struct m46_feed *feed;
	const struct m46_payload *data;
	time_t now;
};

/* @type may be NULL. */
static void put(const struct series *series, const char *type, int64_t value)
{
	fputs(series->name, series->out);
	m46_metrics_put_label(series->out, '{', "input", series->feed->path);
	if (type)
		m46_metrics_put_label(series->out, ',', "type", type);
	fprintf(series->out, "} %" PRId64 "\n", value);
}

static void put_up(const struct series *series)
{
	put(series, NULL, series->feed->up);
}

static void put_age(const struct series *series)
{
	put(series, NULL, m46_feed_age(series->feed, series->now));
}

static void put_records(const struct series *series)
{
	const struct m46_list *list = series->data->list;

	put(series, "moa", (int64_t)list->tuples);
	put(series, "roa", (int64_t)(list->count - list->tuples));
}

static void put_stale(const struct series *series)
{
	put(series, NULL, m46_feed_is_stale(series->feed, series->now));
}

static void put_unknown_keys(const struct series *series)
{
	put(series, NULL, (int64_t)series->data->unknown_keys);
}

static void put_objects(const struct series *series)
{
	const struct m46_tally *tally = &series->data->tally;

	put(series, "moa", (int64_t)tally->moas);
	put(series, "roa", (int64_t)tally->roas);
	put(series, "manifest", (int64_t)tally->points);
}

static void put_rejected(const struct series *series)
{
	put(series, NULL, (int64_t)series->data->tally.rejected);
}

static void put_remembered(const struct series *series)
{
	put(series, NULL, (int64_t)series->data->tally.remembered);
}

static void put_unsaved(const struct series *series)
{
	put(series, NULL, (int64_t)series->data->unsaved);
}

static void put_deadlines(const struct series *series)
{
	static const char *const types[M46_DEADLINES] = {
		[M46_END_MOA] = "moa",		 [M46_END_CERTIFICATE] = "certificate",
		[M46_END_MANIFEST] = "manifest", [M46_END_CRL] = "crl",
		[M46_END_STATED] = "json",
	};

	for (int kind = 0; kind < M46_DEADLINES; kind++)
		if (series->data->deadlines[kind].at)
			put(series, types[kind], series->data->deadlines[kind].at - series->now);
}

#define JSON (1U << M46_FEED_JSON)
#define TAL (1U << M46_FEED_TAL)
#define ANY (JSON | TAL | 1U << M46_FEED_SLURM)

static const struct family {
	const char *name, *help;
	void (*put)(const struct series *series);
	unsigned int kinds;
} families[] = {
	{ "m46_rpki_input_up", "1 if its latest reading was good.", put_up, ANY },
	{ "m46_rpki_input_age_seconds", "How long ago its data was made.", put_age, ANY },
	{ "m46_rpki_input_records", "The tuples and ROAs that it gives.", put_records, ANY },
	{ "m46_rpki_input_stale", "1 if it says that it was made long ago.", put_stale, JSON },
	{ "m46_rpki_input_unknown_keys", "Keys that were ignored.", put_unknown_keys, JSON },
	{ "m46_rpki_objects", "Valid objects.", put_objects, TAL },
	{ "m46_rpki_rejected_objects", "Files that were rejected.", put_rejected, TAL },
	{ "m46_rpki_remembered_points", "Last good copies in use.", put_remembered, TAL },
	{ "m46_rpki_unsaved_points", "Copies that could not be written.", put_unsaved, TAL },
	{ "m46_rpki_moa_expires_in_seconds", "Until the first expiry that ends a MOA.",
	  put_deadlines, JSON | TAL },
};

/* A path that was given twice must not give a series twice. */
static bool is_repeat(const struct m46_feed *feed)
{
	for (const struct m46_feed *other = source->feeds; other < feed; other++)
		if (!strcmp(other->path, feed->path))
			return true;
	return false;
}

static void put_family(FILE *out, const struct family *family, time_t now)
{
	m46_metrics_put_head(out, family->name, family->help);
	for (size_t i = 0; i < source->inputs.count; i++) {
		const struct m46_feed *feed = &source->feeds[i];

		if (family->kinds & 1U << feed->kind && !is_repeat(feed) &&
		    (feed->good || family->put == put_up))
			family->put(&(struct series){ out, family->name, feed, feed->good, now });
	}
}

static void put_single(FILE *out, const char *name, const char *help, uint64_t value)
{
	m46_metrics_put_head(out, name, help);
	fprintf(out, "%s %" PRIu64 "\n", name, value);
}

static int gather(char **text, struct m46_error *error)
{
	const struct m46_list *data = source->history.data;
	time_t now = time(NULL);
	size_t len;
	FILE *out = open_memstream(text, &len);

	if (!out)
		return m46_error_set(error, -ENOMEM, "out of memory");
	put_single(out, "m46_rpki_routers", "Connected routers.", m46_routers_count());
	put_single(out, "m46_rpki_serial", "The serial number.", source->history.serial);
	put_single(out, "m46_rpki_tuples", "MOA tuples that are served.", data->tuples);
	put_single(out, "m46_rpki_moas", "IPv4 prefixes in them.", data->pairs);
	put_single(out, "m46_rpki_roas", "ROAs that are served.", data->count - data->tuples);
	put_single(out, "m46_rpki_expired_tuples_total", "MOA tuples withdrawn as they expired.",
		   source->expired_tuples);
	if (data->expires != M46_NEVER)
		put_single(out, "m46_rpki_earliest_expiry_timestamp_seconds",
			   "When the first tuple or ROA that is served expires.", data->expires);
	for (size_t i = 0; i < ARRAY_SIZE(families); i++)
		put_family(out, &families[i], now);
	return m46_metrics_close(out, text, 0, error);
}

int m46_cache_metrics_open(const struct m46_listener *place, struct event_base *loop,
			   const struct m46_supply *supply)
{
	struct evhttp_bound_socket *bound;
	int err;

	source = supply;
	m46_http_init(loop, gather);
	err = m46_http_listen(&place->addr, place->port, &bound);
	if (err)
		m46_log("--metrics %s: cannot listen: %s", place->name, strerror(-err));
	else
		m46_log("metrics are at http://%s/metrics", place->name);
	return err;
}

void m46_cache_metrics_close(void)
{
	m46_http_stop();
	source = NULL;
}
