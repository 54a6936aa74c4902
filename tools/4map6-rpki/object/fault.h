/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Why an object was refused: the rule that it broke, and how. */
#ifndef M46_RPKI_FAULT_H
#define M46_RPKI_FAULT_H

#include <errno.h>
#include <time.h>

#include "tools/lib/addr.h"
#include "tools/lib/log.h"

#define M46_RULE_LIMIT "local limit"

struct m46_fault {
	const char *rule;
	char reason[400];
};

void m46_fault_set(struct m46_fault *fault, const char *rule, const char *fmt, ...)
	M46_PRINTF(3, 4);

#define m46_refuse(fault, rule, ...) (m46_fault_set(fault, rule, __VA_ARGS__), -EBADMSG)

/* Logs a function's failure: @fault for -EBADMSG, otherwise the errno. Returns @err. */
int m46_fault_log(const char *file, int err, const struct m46_fault *fault);

#define M46_DAY_S ((time_t)86400)

/* As 2030-01-31T12:00:00Z. */
struct m46_text m46_time_text(time_t time);

#endif /* M46_RPKI_FAULT_H */
