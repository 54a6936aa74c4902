/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The BPF programs, which are built into the daemon. */
#ifndef M46_FIB_PROGRAM_H
#define M46_FIB_PROGRAM_H

#include <stdbool.h>
#include <stdint.h>

enum m46_program {
	M46_PROGRAM_XDP,
	M46_PROGRAM_TC,
	M46_PROGRAM_VIF,
	M46_PROGRAM_ANCHOR,
	M46_PROGRAM_OFFER,
	M46_PROGRAM_RETURN,
	M46_PROGRAM_RESUME,
	M46_PROGRAM_REFUSED,
	M46_PROGRAM_UNSENT,
	M46_PROGRAM_MARK_IN,
	M46_PROGRAM_MARK_OUT,
	M46_PROGRAMS,
};

/*
 * These M46_FEATURE_* are about to be used, or no longer are. When it returns, every packet
 * on an attached link meets a program that has all that are needed, or is passed up.
 */
void m46_program_need(uint32_t features, bool needed);

/* Loads it on first use. Returns its descriptor, or a negative errno. */
int m46_program_fd(enum m46_program program);
uint32_t m46_program_id(enum m46_program program);
/* Starts to count failed XDP redirects, unless it has. */
void m46_program_watch_redirects(void);
/* m46_program_fd() for a copy that reads the table and writes only maps of its own, such as
 * @counters. */
int m46_program_dry_run(enum m46_program program, int *counters);

#endif /* M46_FIB_PROGRAM_H */
