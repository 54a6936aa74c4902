/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The checks of validation's outcome, during a pass over every path. */
#ifndef M46_DOCTOR_TRUST_H
#define M46_DOCTOR_TRUST_H

#include "tools/4map6/doctor/doctor.h"

/* It starts as zeros. */
struct m46_trust {
	struct m46_addr listed[1024]; /* the peers that have an import list */
	size_t listed_count;
	struct m46_prefix4 block; /* of the latest path */
	bool settled;		  /* the block's further paths do not matter */
};

int m46_trust_begin(struct m46_doctor *doctor, struct m46_trust *trust);
/* Takes each path in turn, a block's best first. */
void m46_trust_check(struct m46_doctor *doctor, struct m46_trust *trust,
		     const struct nlattr *const *tb);

#endif /* M46_DOCTOR_TRUST_H */
