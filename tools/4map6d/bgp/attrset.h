/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Learnt attributes, held once however many paths have them. */
#ifndef M46_BGP_ATTRSET_H
#define M46_BGP_ATTRSET_H

#include "tools/4map6d/bgp/update.h"
#include "tools/4map6d/rib/rib.h"

struct m46_attrset {
	struct m46_metrics metrics;
	struct m46_attrset *next;
	uint32_t hash;
	uint16_t as_path_size;
	uint16_t carriage_size;
	uint8_t bytes[]; /* the AS path, then the carriage */
};

/* Returns the set with a reference for the caller, or NULL when memory runs out. */
struct m46_attrset *m46_attrset_get(const struct m46_bgp_attrs *attrs, uint32_t neighbour_as);
void m46_attrset_put(struct m46_attrset *set);

#endif /* M46_BGP_ATTRSET_H */
