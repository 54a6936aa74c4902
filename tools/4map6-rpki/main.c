// SPDX-License-Identifier: GPL-2.0-or-later
/* 4map6-rpki: picks the subcommand. */
#include <stdio.h>

#include "core/base.h"
#include "tools/4map6-rpki/cli/command.h"
#include "tools/4map6-rpki/serve/serve.h"
#include "tools/lib/log.h"

static const struct m46_rpki_command *const commands[] = {
	&m46_rpki_ca,	  &m46_rpki_sign,     &m46_rpki_show,
	&m46_rpki_verify, &m46_rpki_validate, &m46_rpki_serve,
};

static void usage(FILE *to)
{
	fputs("Usage: 4map6-rpki COMMAND [OPTION]...\n"
	      "       4map6-rpki help [COMMAND]\n"
	      "       4map6-rpki --version\n\n"
	      "Brings Mapping Origin Authorizations (MOAs) to routers.\n\n"
	      "Commands:\n",
	      to);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(to, "  %-10s%s\n", commands[i]->name, commands[i]->summary);
}

static bool is_help(const char *word)
{
	return !strcmp(word, "help") || !strcmp(word, "--help") || !strcmp(word, "-h");
}

static int dispatch(int argc, char **argv, bool help)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (strcmp(argv[0], commands[i]->name) != 0)
			continue;
		if (!help && !(argc > 1 && is_help(argv[1])))
			return commands[i]->run(argc, argv);
		fputs(commands[i]->help, stdout);
		return 0;
	}
	m46_log("%s: unknown command; try \"4map6-rpki help\"", argv[0]);
	return M46_RPKI_EXIT_USAGE;
}

int main(int argc, char **argv)
{
	if (argc < 2) {
		usage(stderr);
		return M46_RPKI_EXIT_USAGE;
	}
	if (!strcmp(argv[1], "--version") || !strcmp(argv[1], "-V")) {
		puts("4map6-rpki " M46_VERSION);
		return 0;
	}
	if (!is_help(argv[1]))
		return dispatch(argc - 1, argv + 1, false);
	if (argc > 2)
		return dispatch(argc - 2, argv + 2, true);
	usage(stdout);
	return 0;
}
