/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The filters of a SLURM file (RFC 8416 section 3.3), for ROAs and for MOAs. */
#ifndef M46_RPKI_FILTER_H
#define M46_RPKI_FILTER_H

#include "tools/4map6-rpki/payload/list.h"

#define M46_FILTERS_MAX 1000000

/* It has no padding, so memcmp() orders it. What does not apply is zero. */
struct m46_filter {
	struct m46_prefix6 mapping_prefix; /* a MOA's must lie within it */
	uint32_t asn;
	struct m46_addr addr;
	uint8_t len;
	uint8_t kind; /* enum m46_record_kind */
	bool has_asn;
};

struct m46_filters;

/* @filters starts as NULL, and is freed with free(). 0, -ENOMEM or -ENOSPC. */
int m46_filters_add(struct m46_filters **filters, const struct m46_filter *filter);
/* After the last addition. Here and below, NULL is no filter. */
void m46_filters_seal(struct m46_filters *filters);
/* What of a data set no filter matches. A MOA loses only the IPv4 prefixes that match. */
struct m46_list *m46_filters_apply(const struct m46_filters *filters, struct m46_list *list);

#endif /* M46_RPKI_FILTER_H */
