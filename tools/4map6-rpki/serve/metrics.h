/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The cache's metrics, for Prometheus. */
#ifndef M46_RPKI_METRICS_H
#define M46_RPKI_METRICS_H

#include "tools/4map6-rpki/serve/listener.h"
#include "tools/4map6-rpki/serve/supply.h"

/* Listens at @place's address. @supply must be loaded before the loop runs. Logs the outcome. */
int m46_cache_metrics_open(const struct m46_listener *place, struct event_base *loop,
			   const struct m46_supply *supply);
void m46_cache_metrics_close(void);

#endif /* M46_RPKI_METRICS_H */
