// SPDX-License-Identifier: GPL-2.0-or-later
/* The arguments that 4map6d, 4map6-nas and 4map6-pim have in common. */
#include <getopt.h>
#include <stdio.h>

#include "tools/lib/cmd/message.h"
#include "tools/lib/cmd/server_args.h"
#include "tools/lib/log.h"
#include "tools/lib/stdfd.h"

static const struct option options[] = {
	{ "config", required_argument, NULL, 'c' },
	{ "check", no_argument, NULL, 'n' },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },
	{},
};

static int print(const char *text)
{
	if (fputs(text, stdout) >= 0 && !fflush(stdout))
		return M46_EXIT_OK;
	m46_log("standard output: %m");
	return M46_EXIT_FAILED;
}

int m46_server_args_read(struct m46_server_args *args, int argc, char **argv, const char *usage,
			 const char *version)
{
	int option;

	m46_stdfd_reserve();
	setvbuf(stderr, NULL, _IOLBF, 0);
	while ((option = getopt_long(argc, argv, "c:nhV", options, NULL)) != -1) {
		switch (option) {
		case 'c':
			args->path = optarg;
			break;
		case 'n':
			args->check_only = true;
			break;
		case 'h':
			return print(usage);
		case 'V':
			return print(version);
		default:
			fputs(usage, stderr);
			return M46_EXIT_USAGE;
		}
	}
	if (optind >= argc)
		return M46_ARGS_GO_ON;
	m46_log("unknown argument \"%s\": a file goes after -c", argv[optind]);
	return M46_EXIT_USAGE;
}
