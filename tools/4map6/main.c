// SPDX-License-Identifier: GPL-2.0-or-later
/* 4map6: its options, and the choice between help, one command and a batch. */
#include <string.h>

#include "tools/4map6/output/print.h"
#include "tools/4map6/tool.h"
#include "tools/lib/cmd/secret.h"
#include "tools/lib/escape.h"
#include "tools/lib/stdfd.h"

struct options {
	bool json, help, version;
	const char *batch;
	int argc; /* the words that are no options */
	char **argv;
};

/* As in ip(8), a long option takes one dash or two. */
static bool is_option(const char *word, const char *letter, const char *name)
{
	if (*word++ != '-')
		return false;
	return !strcmp(word, letter) || !strcmp(word + (*word == '-'), name);
}

static int parse_options(char **arg, struct options *options, struct m46_error *error)
{
	bool ended = false;

	for (options->argv = arg; *arg; arg++) {
		const char *word = ended ? "" : *arg;

		if (is_option(word, "j", "json")) {
			options->json = true;
		} else if (is_option(word, "h", "help")) {
			options->help = true;
		} else if (is_option(word, "V", "version")) {
			options->version = true;
		} else if (is_option(word, "b", "batch")) {
			if (options->batch || !arg[1])
				return m46_error_usage(error, "-batch takes one file, or -");
			options->batch = *++arg;
		} else if (!strcmp(word, "--")) {
			ended = true;
		} else if (*word == '-' && !options->argc) {
			return m46_error_usage(
				error, "unknown option \"%s\": expected -j, -batch, -h or -V",
				word);
		} else {
			options->argv[options->argc++] = *arg;
		}
	}
	if (options->batch && options->argc)
		return m46_error_usage(error, "expected either -batch or a command, not both");
	return 0;
}

/* "help" may stand for the object, the verb or the first argument. */
static bool print_help(const struct options *options)
{
	char **word = options->argv;
	const struct m46_object *object;
	bool asked = options->help;
	int count = options->argc;

	if (count && !strcmp(*word, "help")) {
		asked = true;
		word++;
		count--;
	}
	for (int i = 1; i < count && i <= 2; i++)
		asked |= !strcmp(word[i], "help");
	object = count ? m46_object_find(*word) : NULL;
	if (!asked || (!object && count && word == options->argv))
		return false;
	m46_help_print(object, object && count > 1 ? m46_verb_find(object, word[1]) : NULL, stdout);
	return true;
}

static enum m46_exit conclude(int err, const struct m46_error *error)
{
	if (!err)
		return M46_EXIT_OK;
	fflush(stdout);
	fputs("4map6: ", stderr);
	m46_put_escaped(error->text, stderr);
	fputc('\n', stderr);
	return m46_exit_for(error);
}

int main(int argc, char **argv)
{
	struct options options = {};
	struct m46_tool tool = {};
	struct m46_message msg;
	struct m46_error error;
	int err;

	m46_stdfd_reserve();
	setvbuf(stderr, NULL, _IOLBF, 0);
	if (argc > 1 && is_option(argv[1], "complete", "complete")) {
		m46_complete(argv + 2);
		return conclude(m46_stdout_flush(&error), &error);
	}
	err = m46_tool_yang(argv + !!argc, &error);
	err = err ?: parse_options(argv + !!argc, &options, &error);
	if (err)
		return conclude(err, &error);
	if (options.version)
		puts("4map6 " M46_VERSION);
	if (options.version || print_help(&options))
		return conclude(m46_stdout_flush(&error), &error);
	tool.json = options.json;
	if (options.batch)
		return m46_tool_batch(&tool, options.batch);
	if (!options.argc) {
		m46_help_print(NULL, NULL, stderr);
		return M46_EXIT_USAGE;
	}
	err = m46_message_parse(&msg, options.argc, options.argv, &error);
	m46_words_wipe(options.argc, options.argv);
	return conclude(err ?: m46_tool_run(&tool, &msg, &error), &error);
}
