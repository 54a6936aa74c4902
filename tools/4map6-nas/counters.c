// SPDX-License-Identifier: GPL-2.0-or-later
/* The NAS's counters, and the log lines that go with them. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "core/base.h"
#include "tools/4map6-nas/counters.h"

static struct {
	const char *name;
	uint64_t value;
	struct m46_log_limit limit;
} counters[] = {
#define X(name, text) { text },
	M46_NAS_COUNTERS(X)
#undef X
};

void m46_nas_count(enum m46_nas_counter counter)
{
	counters[counter].value++;
}

void m46_nas_note(enum m46_nas_counter counter, const char *fmt, ...)
{
	char text[1024];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	m46_nas_count(counter);
	m46_log_limited(&counters[counter].limit, "%s: %s", counters[counter].name, text);
}

void m46_nas_counters_log(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
		m46_log("counter %s %" PRIu64, counters[i].name, counters[i].value);
}
