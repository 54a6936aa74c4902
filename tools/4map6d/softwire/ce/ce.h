/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The "ce" object, as the rest of the daemon sees it. */
#ifndef M46_SOFTWIRE_CE_CE_H
#define M46_SOFTWIRE_CE_CE_H

#include "core/table/ce.h"

/* Its present is 0 if we are no CE. */
const struct m46_ce_spec *m46_ce_spec(void);
/* NULL if we are none. */
const struct m46_ce *m46_ce_current(void);

#endif /* M46_SOFTWIRE_CE_CE_H */
