/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * An ordered set of small integers, such as the ids of blocks. It costs two octets a member while
 * it is sparse, and one bit where it is dense. A walk may pause, and the set change meanwhile.
 */
#ifndef M46_BASE_IDSET_H
#define M46_BASE_IDSET_H

#include <stdbool.h>
#include <stdint.h>

/* Zero is an empty set, and an empty set holds no memory. */
struct m46_idset {
	struct m46_idset_page *pages;
	uint32_t page_count;
	uint32_t count;
};

/* These two return 0 or -ENOMEM. The second adds all below @end, and may have added some. */
int m46_idset_add(struct m46_idset *set, uint32_t id);
int m46_idset_fill(struct m46_idset *set, uint32_t end);
/* Returns whether it was a member. */
bool m46_idset_del(struct m46_idset *set, uint32_t id);
bool m46_idset_has(const struct m46_idset *set, uint32_t id);
/* Moves @id to the first member that is not below it. False if there is none. */
bool m46_idset_next(const struct m46_idset *set, uint32_t *id);
void m46_idset_clear(struct m46_idset *set);

#endif /* M46_BASE_IDSET_H */
