// SPDX-License-Identifier: GPL-2.0-or-later
/* Logging to standard error, which the service manager stamps and keeps. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "tools/lib/clock.h"
#include "tools/lib/escape.h"
#include "tools/lib/log.h"

#define WINDOW_MS 10000
#define WINDOW_LINES 10
#define TEXT_MAX 1024

static void M46_PRINTF(1, 0) emit(const char *fmt, va_list args)
{
	char text[TEXT_MAX], line[4 * TEXT_MAX];
	int saved = errno;

	vsnprintf(text, sizeof(text), fmt, args);
	m46_escape(line, text);
	fprintf(stderr, "%s: %s\n", program_invocation_short_name, line);
	errno = saved;
}

void m46_log(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	emit(fmt, args);
	va_end(args);
}

void m46_log_limited(struct m46_log_limit *limit, const char *fmt, ...)
{
	uint64_t now_ms = m46_now_ms();
	va_list args;

	if (!limit->lines || now_ms - limit->window_ms >= WINDOW_MS) {
		if (limit->lines > WINDOW_LINES)
			m46_log("%u messages like the next were not logged",
				limit->lines - WINDOW_LINES);
		*limit = (struct m46_log_limit){ .window_ms = now_ms };
	}
	if (++limit->lines > WINDOW_LINES)
		return;
	va_start(args, fmt);
	emit(fmt, args);
	va_end(args);
}
