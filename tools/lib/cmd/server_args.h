/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The command line of a server that starts from one file: -c, -n, -h and -V. */
#ifndef M46_LIB_CMD_SERVER_ARGS_H
#define M46_LIB_CMD_SERVER_ARGS_H

#include <stdbool.h>

#define M46_ARGS_GO_ON (-1)

struct m46_server_args {
	const char *path; /* the caller puts the default here */
	bool check_only;
};

/* Also readies the standard streams. Returns M46_ARGS_GO_ON, or the code to exit with. */
int m46_server_args_read(struct m46_server_args *args, int argc, char **argv, const char *usage,
			 const char *version);

#endif /* M46_LIB_CMD_SERVER_ARGS_H */
