/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * BPF programs and maps by their ids. The kernel opens them so only for CAP_SYS_ADMIN, so a
 * process that gives that up first takes a reference to each one that it will need.
 */
#ifndef M46_LIB_ATTACH_REFS_H
#define M46_LIB_ATTACH_REFS_H

#include <stdint.h>

/* Each returns a new descriptor, or a negative errno. */
int m46_prog_open(uint32_t id);
int m46_map_open(uint32_t id);

/* A program of this process's own, whose @fd stays open for good. */
int m46_refs_add_own(uint32_t id, int fd);

/* Another's program with all its maps, until m46_refs_put_inherited(). */
int m46_refs_inherit(uint32_t id);
void m46_refs_put_inherited(void);

#endif /* M46_LIB_ATTACH_REFS_H */
