/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What m46_rov_check() consults: the IPv6 ROAs in use, counted as mov.h counts pairs. */
#ifndef M46_RPKI_ROV_H
#define M46_RPKI_ROV_H

#include "tools/lib/rtr/record.h"

/* Returns -ENOMEM, and then nothing has changed. IPv4 ROAs cover no mapping prefix, and are passed
 * over. */
int m46_rov_hold(const struct m46_roa *roa);
void m46_rov_release(const struct m46_roa *roa);
/* Tells the RIB, if any prefix has gained or lost an AS. */
void m46_rov_commit(void);

/* The same for an IPv4 ROA, whose record must last until it is released. These need no commit. */
int m46_rov4_hold(const struct m46_record *record);
void m46_rov4_release(const struct m46_record *record);

#endif /* M46_RPKI_ROV_H */
