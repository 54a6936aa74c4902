/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Prometheus metrics, made from the replies to ordinary commands. The tool and daemon share it. */
#ifndef M46_LIB_METRICS_H
#define M46_LIB_METRICS_H

#include <stdio.h>

#include "tools/lib/cmd/message.h"

#define M46_METRICS_EGRESS_MAX 1000

typedef int m46_take_fn(struct m46_attrs reply, void *arg, struct m46_error *error);

/* Runs @request, and gives each reply to @take. -EOPNOTSUPP only leaves out some metrics. */
typedef int m46_ask_fn(void *via, struct nlmsghdr *request, m46_take_fn *take, void *arg,
		       struct m46_error *error);

/* On success, the caller frees @text. */
int m46_metrics_text(m46_ask_fn *ask, void *via, char **text, struct m46_error *error);

#endif /* M46_LIB_METRICS_H */
