/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The process that reads the file again. It is forked before the daemon has any
 * configuration, so a child of it judges a file exactly as a new daemon would.
 */
#ifndef M46_RELOAD_CHECKER_H
#define M46_RELOAD_CHECKER_H

#include <stdint.h>

#define M46_CHECK_PACKET_MAX 65536

enum m46_check_kind {
	M46_CHECK_RECORDS, /* whole records, in the order of "config show" */
	M46_CHECK_ERROR,   /* one line of text, with its NUL */
	M46_CHECK_END,	   /* the status of the child, from waitpid() */
};

struct m46_check_packet {
	uint32_t kind;
	union {
		int status;
		char bytes[M46_CHECK_PACKET_MAX - sizeof(uint32_t)];
	};
};

/*
 * Returns a socket, or a negative errno. Each packet sent on it asks for one check,
 * whose packets end with M46_CHECK_END. The process ends when the daemon does.
 */
int m46_checker_start(const char *path);
/* Once the socket is closed, with no check running. */
void m46_checker_reap(void);

#endif /* M46_RELOAD_CHECKER_H */
