// SPDX-License-Identifier: GPL-2.0-or-later
/* The configuration file: commands, run through their handlers before anything starts. */
#include <errno.h>
#include <sys/stat.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/client.h"
#include "tools/4map6d/ctl/config.h"
#include "tools/lib/cmd/reader.h"

#define ERRORS_MAX 20

static void warn_if_public(struct m46_reader *reader)
{
	struct stat file;

	if (reader->warned || fstat(reader->input.fd, &file) || !S_ISREG(file.st_mode) ||
	    !(file.st_mode & S_IROTH))
		return;
	reader->warned = true;
	m46_log("%s:%lu: warning: every user can read this password; \"chmod o-r\" the file",
		reader->name, reader->line);
}

static int run_line(struct m46_reader *reader, struct m46_error *error)
{
	struct m46_req req = { .privileged = true, .from_file = true };
	const struct m46_verb *verb;
	struct m46_message msg;
	const void *bad = NULL;
	int err = m46_message_parse(&msg, reader->argc, reader->argv, error);

	if (err)
		return err;
	if (msg.secret)
		warn_if_public(reader);
	verb = msg.command.verb;
	if (!(verb->flags & M46_V_CONFIG))
		return m46_error_usage(error, "%s%s%s: a configuration file may only set and add",
				       msg.command.object->name, *verb->name ? " " : "",
				       verb->name);
	err = m46_req_run(&req, &msg.command, m46_message_attrs(&msg.nlh), &bad);
	return err ? m46_error_set(error, err, "%s", req.error) : 0;
}

static int run_lines(struct m46_reader *reader, m46_report_fn *report)
{
	struct m46_error error;
	int errors = 0, ret;

	while ((ret = m46_reader_next(reader, &error))) {
		if (ret > 0 && (!reader->argc || !run_line(reader, &error)))
			continue;
		if (++errors > ERRORS_MAX) {
			report(reader->name, reader->line, "too many errors; giving up");
			break;
		}
		report(reader->name, reader->line, error.text);
	}
	return errors ? -EINVAL : 0;
}

int m46_config_load(const char *path, m46_report_fn *report)
{
	struct m46_req req = { .privileged = true };
	struct m46_reader reader;
	struct m46_error error;
	int err = m46_reader_open(&reader, path, &error);

	if (err) {
		report(reader.name, 0, error.text);
		return err;
	}
	err = run_lines(&reader, report);
	m46_reader_close(&reader);
	if (err)
		return err;
	err = m46_parts_check(&req);
	if (err)
		report(reader.name, 0, req.error);
	return err;
}
