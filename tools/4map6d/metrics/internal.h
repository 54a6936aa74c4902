/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files that serve metrics share. */
#ifndef M46_METRICS_INTERNAL_H
#define M46_METRICS_INTERNAL_H

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/request.h"
#include "uapi/4map6_metrics.h"

struct m46_error;

/* figures.c */
void m46_figures_start(void);
int m46_figures_get(struct m46_req *req);
/* m46_metrics_text(), by the daemon's own handlers. */
int m46_metrics_gather(char **text, struct m46_error *error);

#endif /* M46_METRICS_INTERNAL_H */
