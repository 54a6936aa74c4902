/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The pieces of Prometheus's text format, version 0.0.4. */
#ifndef M46_LIB_FORMAT_H
#define M46_LIB_FORMAT_H

#include <stdio.h>

#include "tools/lib/cmd/message.h"

/* Goes before a metric's samples. A name that ends in _total is a counter's. */
void m46_metrics_put_head(FILE *out, const char *name, const char *help);
/* @gap is '{' for a sample's first label, and ',' for the others. */
void m46_metrics_put_label(FILE *out, char gap, const char *name, const char *value);
/* Closes the memory stream of @text. If that fails or @err is set, it frees @text too. */
int m46_metrics_close(FILE *out, char **text, int err, struct m46_error *error);

#endif /* M46_LIB_FORMAT_H */
