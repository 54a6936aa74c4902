/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the "stats" commands share: one report of totals, or one of rates for each interval. */
#ifndef M46_CLI_STATS_H
#define M46_CLI_STATS_H

#include "tools/4map6/output/print.h"
#include "tools/4map6/tool.h"

#define M46_COUNT_WIDTH 15

struct m46_watch {
	struct m46_tool *tool;
	struct m46_message request;
	struct m46_printer printer;
	uint32_t interval_s; /* 0: totals */
	bool silent;	     /* this reading is only the start of the first interval */
	uint64_t read_ms;    /* when the latest reading began */
	uint64_t span_ms;    /* and how long after the one before */
};

/* Takes a reading with m46_watch_ask() and, unless it is silent, prints it. */
typedef int m46_report_fn(struct m46_watch *watch, void *arg, struct m46_error *error);

int m46_watch_run(struct m46_tool *tool, const struct m46_message *msg, m46_report_fn *report,
		  void *arg, struct m46_error *error);
int m46_watch_ask(struct m46_watch *watch, m46_reply_fn *fn, void *arg, struct m46_error *error);
/* Prints @count, or its rate: in JSON under @key, and in text as a column. */
void m46_watch_put(struct m46_watch *watch, const char *key, uint64_t count);

/* A counter that has fallen has begun again from zero. */
static inline uint64_t m46_rise(uint64_t before, uint64_t now)
{
	return now >= before ? now - before : now;
}

#endif /* M46_CLI_STATS_H */
