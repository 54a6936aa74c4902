/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A comparison for qsort() and bsearch(). */
#ifndef M46_LIB_ORDER_H
#define M46_LIB_ORDER_H

#include <stdint.h>

/* Each item is a uint64_t, or begins with one. */
static inline int m46_order_u64(const void *a, const void *b)
{
	const uint64_t *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

#endif /* M46_LIB_ORDER_H */
