/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The subcommands of 4map6-rpki. Each gets its own name as argv[0], and returns an exit code. */
#ifndef M46_CLI_COMMAND_H
#define M46_CLI_COMMAND_H

enum {
	M46_RPKI_EXIT_USAGE = 1,
	M46_RPKI_EXIT_FAILED = 2,
};

struct m46_rpki_command {
	const char *name;
	const char *summary;
	const char *help;
	int (*run)(int argc, char **argv);
};

extern const struct m46_rpki_command m46_rpki_ca;
extern const struct m46_rpki_command m46_rpki_sign;
extern const struct m46_rpki_command m46_rpki_show;
extern const struct m46_rpki_command m46_rpki_verify;
extern const struct m46_rpki_command m46_rpki_validate;

#endif /* M46_CLI_COMMAND_H */
