/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files of the "ce" object share. */
#ifndef M46_CE_INTERNAL_H
#define M46_CE_INTERNAL_H

#include "tools/4map6d/fib/client.h"
#include "tools/4map6d/softwire/ce/ce.h"

/* ce.c: takes a CE that was found running. */
void m46_ce_adopt(struct m46_ce_spec found);

/* adopt.c */
int m46_ce_adopt_maps(const struct m46_old_maps *old);
int m46_ce_adopt_module(void);
int m46_ce_configure_module(void);

#endif /* M46_CE_INTERNAL_H */
