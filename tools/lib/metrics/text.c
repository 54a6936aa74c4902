// SPDX-License-Identifier: GPL-2.0-or-later
/* From replies to Prometheus's text format, version 0.0.4. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/cmd/value.h"
#include "tools/lib/metrics/format.h"
#include "tools/lib/metrics/metrics.h"
#include "tools/lib/metrics/table.h"
#include "uapi/4map6_reason.h"

static const char *const reasons[__M46_REASON_COUNT] = {
#define NAME(id, name, help) [M46_##id] = (name),
	M46_REASONS(NAME)
#undef NAME
};

/* A metric's samples must stand together, so a feed's replies are kept until all have come. */
struct reply {
	struct reply *next;
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	char attrs[];
};

struct writer {
	FILE *out;
	const struct m46_feed *feed;
	const struct m46_field *fields;
	struct reply *replies, **tail;
	const struct m46_metric *family; /* the row with the name */
	bool announced;
	char gap; /* what goes before the next label */
};

static int keep_reply(struct m46_attrs attrs, void *arg, struct m46_error *error)
{
	struct reply *reply = malloc(sizeof(*reply) + attrs.len);
	struct writer *w = arg;

	if (!reply)
		return m46_error_set(error, -ENOMEM, "out of memory");
	attrs.data = memcpy(reply->attrs, attrs.data, attrs.len);
	m46_attrs_index(w->fields, attrs, reply->tb);
	reply->next = NULL;
	*w->tail = reply;
	w->tail = &reply->next;
	return 0;
}

static void put_label(struct writer *w, const char *name, const char *value)
{
	m46_metrics_put_label(w->out, w->gap, name, value);
	w->gap = ',';
}

static void put_attr_label(struct writer *w, const char *name, const struct nlattr *attr)
{
	struct m46_text buf;

	if (name && attr)
		put_label(w, name,
			  m46_value_text(m46_field_find(w->fields, mnl_attr_get_type(attr)),
					 mnl_attr_get_payload(attr), mnl_attr_get_payload_len(attr),
					 &buf));
}

static void begin_sample(struct writer *w, const struct m46_metric *row, const struct reply *reply)
{
	const char *name = w->family->name;

	if (!w->announced)
		m46_metrics_put_head(w->out, name, w->family->help);
	w->announced = true;
	w->gap = '{';
	fputs(name, w->out);
	for (int i = 0; i < M46_LABELS_MAX; i++)
		put_attr_label(w, w->feed->labels[i].name, reply->tb[w->feed->labels[i].attr]);
	if (row->value)
		put_label(w, row->label, row->value);
	else
		put_attr_label(w, row->label, reply->tb[row->attr]);
}

static void end_sample(struct writer *w, const struct m46_metric *row, uint64_t value)
{
	fputs(w->gap == ',' ? "} " : " ", w->out);
	if (row->scale != 0)
		fprintf(w->out, "%.15g\n", (double)value * row->scale);
	else
		fprintf(w->out, "%" PRIu64 "\n", value);
}

static uint64_t number_of(const struct nlattr *attr)
{
	switch (mnl_attr_get_payload_len(attr)) {
	case sizeof(uint8_t):
		return mnl_attr_get_u8(attr);
	case sizeof(uint32_t):
		return mnl_attr_get_u32(attr);
	case sizeof(uint64_t):
		return mnl_attr_get_u64(attr);
	default:
		return 0;
	}
}

static void put_reasons(struct writer *w, const struct m46_metric *row, const struct reply *reply)
{
	struct m46_attrs attrs = m46_nest_attrs(reply->tb[row->attr]);
	const struct nlattr *attr;

	while ((attr = m46_attrs_next(&attrs))) {
		uint16_t reason = mnl_attr_get_type(attr);

		if (reason >= __M46_REASON_COUNT || !reasons[reason])
			continue;
		begin_sample(w, row, reply);
		put_label(w, "reason", reasons[reason]);
		end_sample(w, row, number_of(attr));
	}
}

static void put_samples(struct writer *w, const struct m46_metric *row, const struct reply *reply)
{
	const struct nlattr *attr = reply->tb[row->attr];

	if (!attr && row->shape != M46_SHAPE_PRESENT)
		return;
	if (row->shape == M46_SHAPE_REASONS) {
		put_reasons(w, row, reply);
		return;
	}
	begin_sample(w, row, reply);
	if (row->shape == M46_SHAPE_NUMBER)
		end_sample(w, row, number_of(attr));
	else if (row->shape == M46_SHAPE_IS)
		end_sample(w, row, number_of(attr) == row->wanted);
	else
		end_sample(w, row, !!attr);
}

/* Returns the next row that has a name, or the last. */
static const struct m46_metric *put_family(struct writer *w, const struct m46_metric *row)
{
	w->family = row;
	w->announced = false;
	do {
		for (const struct reply *reply = w->replies; reply; reply = reply->next)
			put_samples(w, row, reply);
		row++;
	} while (row->attr && !row->name);
	return row;
}

static int put_feed(const struct m46_feed *feed, m46_ask_fn *ask, void *via, FILE *out,
		    struct m46_error *error)
{
	struct writer w = { out, feed, feed->fields ?: feed->object->fields, .tail = &w.replies };
	struct m46_message msg;
	struct reply *reply;
	int err;

	m46_message_begin(msg.bytes, m46_verb_find(feed->object, feed->verb));
	if (feed->limit_attr)
		mnl_attr_put_u32(&msg.nlh, feed->limit_attr, M46_METRICS_EGRESS_MAX);
	err = ask(via, &msg.nlh, keep_reply, &w, error);
	for (const struct m46_metric *row = feed->metrics; row->name && !err;)
		row = put_family(&w, row);
	while ((reply = w.replies)) {
		w.replies = reply->next;
		free(reply);
	}
	return err == -EOPNOTSUPP ? 0 : err;
}

int m46_metrics_text(m46_ask_fn *ask, void *via, char **text, struct m46_error *error)
{
	size_t len;
	FILE *out = open_memstream(text, &len);
	int err = 0;

	if (!out)
		return m46_error_set(error, -ENOMEM, "out of memory");
	for (const struct m46_feed *feed = m46_feeds; feed->object && !err; feed++)
		err = put_feed(feed, ask, via, out, error);
	return m46_metrics_close(out, text, err, error);
}
