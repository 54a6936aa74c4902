/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A link may arrive from another namespace with an XDP program on it, and to tell whose that is
 * takes CAP_SYS_ADMIN. A child keeps the capability for that alone: it is given an id, and
 * replies with a descriptor if the program is one of 4map6's. It ends with its parent.
 */
#ifndef M46_LIB_ATTACH_PRIVSEP_H
#define M46_LIB_ATTACH_PRIVSEP_H

#include <stdint.h>

/* Call it early: the child keeps the memory and files of that moment. Returns 0 or -errno. */
int m46_privsep_start(void);

/* Closes the socket to the child, as any later child must. */
void m46_privsep_close(void);

/* Returns a descriptor, or a negative errno. */
int m46_privsep_prog_open(uint32_t id);

#endif /* M46_LIB_ATTACH_PRIVSEP_H */
