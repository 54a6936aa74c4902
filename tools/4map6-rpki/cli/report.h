/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One description of a result, written as JSON or as indented text. */
#ifndef M46_RPKI_REPORT_H
#define M46_RPKI_REPORT_H

#include <yajl/yajl_gen.h>

#include "tools/4map6-rpki/object/moa.h"

/* Zero is not ready. Errors stick until m46_report_close(). */
struct m46_report {
	yajl_gen json; /* NULL for text */
	bool failed;
	unsigned int depth;
	const char *list; /* text: the key to print with a list's first value */
};

void m46_report_open(struct m46_report *report, bool json);
/* Writes JSON to @path, or to standard output if that is NULL. Logs a failure. */
int m46_report_close(struct m46_report *report, const char *path);
void m46_report_discard(struct m46_report *report);

/* @key is NULL within a list. */
void m46_report_begin(struct m46_report *report, const char *key);
void m46_report_end(struct m46_report *report);
void m46_report_begin_list(struct m46_report *report, const char *key);
void m46_report_end_list(struct m46_report *report);
void m46_report_text(struct m46_report *report, const char *key, const char *value);
void m46_report_number(struct m46_report *report, const char *key, long long value);
void m46_report_bool(struct m46_report *report, const char *key, bool value);
/* Seconds since 1970 in JSON. */
void m46_report_time(struct m46_report *report, const char *key, time_t value);

void m46_report_mapping(struct m46_report *report, const struct m46_mapping *mapping);
void m46_report_moa(struct m46_report *report, const struct m46_moa_content *moa);
void m46_report_resources(struct m46_report *report, const struct m46_resources *set);

#endif /* M46_RPKI_REPORT_H */
