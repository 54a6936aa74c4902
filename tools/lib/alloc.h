/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The C library's allocator, in the form that core/ asks of its host. */
#ifndef M46_LIB_ALLOC_H
#define M46_LIB_ALLOC_H

#include <stdlib.h>

static inline void *m46_resize(void *old, size_t old_size, size_t size)
{
	if (size)
		return realloc(old, size);
	free(old);
	return NULL;
}

#define m46_container_of(ptr, type, member) ((type *)((char *)(ptr)-offsetof(type, member)))

#endif /* M46_LIB_ALLOC_H */
