// SPDX-License-Identifier: GPL-2.0-or-later
/* The spelling of Prometheus's text format. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/escape.h"
#include "tools/lib/metrics/format.h"

void m46_metrics_put_head(FILE *out, const char *name, const char *help)
{
	fprintf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name,
		strcmp(strrchr(name, '_'), "_total") ? "gauge" : "counter");
}

/*
 * What is not printable UTF-8 is spelt \xNN. So is a backslash before an x, or two
 * names could come out the same.
 */
void m46_metrics_put_label(FILE *out, char gap, const char *name, const char *value)
{
	fprintf(out, "%c%s=\"", gap, name);
	while (*value) {
		size_t len = strncmp(value, "\\x", 2) ? m46_printable_len(value) : 0;

		if (!len)
			fprintf(out, "\\\\x%02x", (unsigned char)*value++);
		else if (*value == '"' || *value == '\\')
			putc_unlocked('\\', out);
		while (len--)
			putc_unlocked(*value++, out);
	}
	putc_unlocked('"', out);
}

int m46_metrics_close(FILE *out, char **text, int err, struct m46_error *error)
{
	bool failed = ferror(out);

	if ((fclose(out) || failed || !*text) && !err)
		err = m46_error_set(error, -ENOMEM, "out of memory");
	if (err) {
		free(*text);
		*text = NULL;
	}
	return err;
}
