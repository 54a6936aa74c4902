/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Telling what a reload has changed. */
#ifndef M46_RELOAD_REPORT_H
#define M46_RELOAD_REPORT_H

#include "tools/4map6d/reload/plan.h"

/* Logs a line for each kind of object that has changed, and gives @req a reply for each. */
void m46_plan_report(const struct m46_plan *plan, struct m46_req *req);

#endif /* M46_RELOAD_REPORT_H */
