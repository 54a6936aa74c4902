/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * BPF programs and maps by their ids. The kernel opens them so only for CAP_SYS_ADMIN, so a
 * process that gives that up first takes hold of those that it will be asked about.
 */
#ifndef M46_LIB_ATTACH_REFS_H
#define M46_LIB_ATTACH_REFS_H

#include <stdint.h>

/* Each returns a new descriptor, or a negative errno. */
int m46_prog_open(uint32_t id);
int m46_map_open(uint32_t id);

/* A program of this process's own, whose @fd stays open for good. */
int m46_hold_own(uint32_t id, int fd);

/* Another's program with all its maps, until m46_hold_release(). */
int m46_hold_inherited(uint32_t id);
void m46_hold_release(void);

#endif /* M46_LIB_ATTACH_REFS_H */
