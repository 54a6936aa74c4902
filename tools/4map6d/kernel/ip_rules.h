/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The kernel's policy routing. */
#ifndef M46_KERNEL_IP_RULES_H
#define M46_KERNEL_IP_RULES_H

#include <stdbool.h>

/* Whether it has only the rules that it starts with, so that a route depends on nothing else. */
bool m46_ip_rules_default(void);

#endif /* M46_KERNEL_IP_RULES_H */
