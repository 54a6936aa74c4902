// SPDX-License-Identifier: GPL-2.0-or-later
/* The clock behind "stats interval". Rates are over the time that really passed. */
#include <inttypes.h>
#include <poll.h>

#include "tools/4map6/stats.h"
#include "tools/lib/clock.h"

int m46_watch_ask(struct m46_watch *watch, m46_reply_fn *fn, void *arg, struct m46_error *error)
{
	uint64_t now = m46_now_ms();

	watch->span_ms = now - watch->read_ms;
	watch->read_ms = now;
	return m46_transport_talk(&watch->tool->transport, &watch->request.nlh, fn, arg, error);
}

void m46_watch_put(struct m46_watch *watch, const char *key, uint64_t count)
{
	char text[32];
	int len = watch->interval_s ?
			  sprintf(text, "%.2f", (double)count * 1000 / (double)watch->span_ms) :
			  sprintf(text, "%" PRIu64, count);

	if (watch->printer.json) {
		m46_json_key(&watch->printer, key);
		yajl_gen_number(watch->printer.json, text, len);
	} else {
		printf(" %*s", M46_COUNT_WIDTH, text);
	}
}

/* Keeps the tool's own arguments out of the request. Returns the number of reports; 0: no end. */
static uint32_t read_arguments(struct m46_watch *watch, const struct m46_message *msg)
{
	struct m46_attrs attrs = m46_message_attrs(&msg->nlh);
	struct nlmsghdr *nlh = m46_message_begin(watch->request.bytes, msg->command.verb);
	const struct nlattr *attr;
	uint32_t count = 0;

	while ((attr = m46_attrs_next(&attrs))) {
		if (attr->nla_type == M46_STATS_ARG_INTERVAL)
			watch->interval_s = mnl_attr_get_u32(attr);
		else if (attr->nla_type == M46_STATS_ARG_COUNT)
			count = mnl_attr_get_u32(attr);
		else
			mnl_attr_put_u32(nlh, attr->nla_type, mnl_attr_get_u32(attr));
	}
	return watch->interval_s ? count : 1;
}

static void wait_for_interval(const struct m46_watch *watch)
{
	uint64_t end = watch->read_ms + watch->interval_s * 1000ULL, now;

	while ((now = m46_now_ms()) < end)
		poll(NULL, 0, (int)(end - now));
}

int m46_watch_run(struct m46_tool *tool, const struct m46_message *msg, m46_report_fn *report,
		  void *arg, struct m46_error *error)
{
	struct m46_watch watch = { .tool = tool, .silent = true };
	uint32_t count = read_arguments(&watch, msg);
	int err = watch.interval_s ? report(&watch, arg, error) : 0;

	watch.silent = false;
	for (uint64_t done = 0; !err && (!count || done < count); done++) {
		wait_for_interval(&watch);
		if (done && !tool->json)
			putchar('\n');
		err = m46_printer_open(&watch.printer, tool->json,
				       msg->command.verb->flags & M46_V_DUMP, error);
		if (!err)
			err = m46_printer_close(&watch.printer, report(&watch, arg, error), error);
	}
	return err;
}
