/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The "ce" object, as the rest of the daemon sees it. */
#ifndef M46_SOFTWIRE_CE_CE_H
#define M46_SOFTWIRE_CE_CE_H

#include "core/table/ce.h"

struct m46_req;
struct m46_state;

/* Its present is 0 if we are no CE. */
const struct m46_ce_spec *m46_ce_spec(void);
/* NULL if we are none. */
const struct m46_ce *m46_ce_current(void);

/* The data plane's steps: one of the first two if there was one before, and then the third. */
void m46_ce_adopt_state(const struct m46_state *old);
int m46_ce_adopt_module(void);
int m46_ce_start(struct m46_req *req);
/* Makes the module's CE ours. */
int m46_ce_send(void);

/* Links, routes or egresses have changed, and so may the softwire's MTU. */
void m46_ce_recheck(void);

/* For the files of the object: takes a CE that was found running. */
void m46_ce_adopt(struct m46_ce_spec found);

#endif /* M46_SOFTWIRE_CE_CE_H */
