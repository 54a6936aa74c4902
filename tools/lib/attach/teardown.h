/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Finding and removing this namespace's data plane, with or without its daemon. */
#ifndef M46_LIB_ATTACH_TEARDOWN_H
#define M46_LIB_ATTACH_TEARDOWN_H

#include <stddef.h>

/*
 * Detaches our programs from every link and deletes the VIF, which takes the
 * routes and maps with it. Returns 0, also if there was nothing to remove, or a
 * negative errno with the cause in @error.
 */
int m46_teardown(char *error, size_t size);

#endif /* M46_LIB_ATTACH_TEARDOWN_H */
