/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The configuration file. */
#ifndef M46_CTL_CONFIG_H
#define M46_CTL_CONFIG_H

#include "tools/lib/cmd/reader.h"

/* Runs the file's commands and m46_parts_check(), and reports what they refuse. */
int m46_config_load(const char *path, m46_report_fn *report);

#endif /* M46_CTL_CONFIG_H */
