// SPDX-License-Identifier: GPL-2.0-or-later
/* The text of refusals. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <openssl/err.h>

#include "tools/4map6-rpki/object/fault.h"

void m46_fault_set(struct m46_fault *fault, const char *rule, const char *fmt, ...)
{
	va_list args;

	fault->rule = rule;
	va_start(args, fmt);
	vsnprintf(fault->reason, sizeof(fault->reason), fmt, args);
	va_end(args);
	/* OpenSSL's queue belongs to the thread, and a TLS connection would read it next. */
	ERR_clear_error();
}

int m46_fault_log(const char *file, int err, const struct m46_fault *fault)
{
	if (err == -EBADMSG && fault)
		m46_log("%s: %s (%s)", file, fault->reason, fault->rule);
	else if (err)
		m46_log("%s: %s", file, strerror(-err));
	return err;
}

struct m46_text m46_time_text(time_t time)
{
	struct m46_text text = { "?" };
	struct tm tm;

	if (gmtime_r(&time, &tm))
		strftime(text.s, sizeof(text.s), "%Y-%m-%dT%H:%M:%SZ", &tm);
	return text;
}
