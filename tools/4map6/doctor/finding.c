// SPDX-License-Identifier: GPL-2.0-or-later
/* Findings as text and as JSON. */
#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "tools/4map6/doctor/finding.h"
#include "tools/lib/escape.h"

#define SHOWN_MAX 20 /* of each check */

static const char *const check_names[] = {
#define NAME(id, name) name,
	M46_CHECKS(NAME)
#undef NAME
};

static const char *const severity_names[] = { "warning", "problem" };

static void print_json(struct m46_findings *findings, const char *fix)
{
	struct m46_printer *printer = &findings->printer;
	const char *const pairs[][2] = { { "severity", severity_names[findings->severity] },
					 { "check", check_names[findings->check] },
					 { "subject", findings->subject },
					 { "why", findings->why },
					 { "fix", fix } };

	yajl_gen_map_open(printer->json);
	for (size_t i = 0; i < sizeof(pairs) / sizeof(pairs[0]); i++) {
		m46_json_key(printer, pairs[i][0]);
		m46_json_string(printer, pairs[i][1]);
	}
	yajl_gen_map_close(printer->json);
}

static void print(struct m46_findings *findings, const char *fix)
{
	if (!findings->err)
		findings->err = m46_printer_next(&findings->printer, &findings->error);
	if (findings->err)
		return;
	if (findings->printer.json) {
		print_json(findings, fix);
		return;
	}
	printf("%s [%s] ", severity_names[findings->severity], check_names[findings->check]);
	m46_put_escaped(findings->subject, stdout);
	fputs(": ", stdout);
	m46_put_escaped(findings->why, stdout);
	fputs("\n    ", stdout);
	m46_put_escaped(fix, stdout);
	putchar('\n');
}

void m46_found(struct m46_findings *findings, enum m46_check check, enum m46_severity severity,
	       const char *subject, const char *fmt, ...)
{
	va_list args;

	findings->check = check;
	findings->severity = severity;
	snprintf(findings->subject, sizeof(findings->subject), "%s", subject);
	va_start(args, fmt);
	vsnprintf(findings->why, sizeof(findings->why), fmt, args);
	va_end(args);
}

void m46_mend(struct m46_findings *findings, const char *fmt, ...)
{
	va_list args;
	char *fix;
	int len;

	findings->total[findings->severity]++;
	if (++findings->of[findings->check].count > SHOWN_MAX && !findings->all) {
		if (findings->severity == M46_PROBLEM)
			findings->of[findings->check].worst_omitted = M46_PROBLEM;
		return;
	}
	va_start(args, fmt);
	len = vasprintf(&fix, fmt, args);
	va_end(args);
	if (len < 0) {
		findings->printer.failed = true;
		return;
	}
	print(findings, fix);
	free(fix);
}

int m46_findings_close(struct m46_findings *findings, int err, struct m46_error *error)
{
	unsigned long problems = findings->total[M46_PROBLEM];
	unsigned long warnings = findings->total[M46_WARNING];

	for (int check = 0; check < __M46_CHECK_COUNT && !findings->all; check++) {
		if (findings->of[check].count <= SHOWN_MAX)
			continue;
		m46_found(findings, check, findings->of[check].worst_omitted, "others",
			  "%lu more are not shown", findings->of[check].count - SHOWN_MAX);
		print(findings, "4map6 doctor all");
	}
	if (!err && findings->err) {
		err = findings->err;
		*error = findings->error;
	}
	if (!err && !findings->printer.json)
		printf("%lu problem%s, %lu warning%s\n", problems, problems == 1 ? "" : "s",
		       warnings, warnings == 1 ? "" : "s");
	return m46_printer_close(&findings->printer, err, error);
}

struct m46_shell_word m46_shell_quote(const char *text)
{
	struct m46_shell_word word;
	char *out = word.s, *end = word.s + sizeof(word.s) - sizeof("'\\'''");
	bool plain = *text;

	for (const char *c = text; *c; c++)
		plain &= isalnum((unsigned char)*c) || strchr("-_./:=@+,", *c);
	if (!plain)
		*out++ = '\'';
	for (; *text && out <= end; text++) {
		if (*text == '\'')
			out = stpcpy(out, "'\\''");
		else
			*out++ = *text;
	}
	stpcpy(out, plain ? "" : "'");
	return word;
}
