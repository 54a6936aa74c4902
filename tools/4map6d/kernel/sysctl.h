/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A link's settings, at net.FAMILY.conf.LINK.NAME. */
#ifndef M46_KERNEL_SYSCTL_H
#define M46_KERNEL_SYSCTL_H

#include <stdbool.h>

/* 0 if it cannot be read. */
int m46_sysctl_get(const char *family, const char *link, const char *name);
/* Writes only a value that differs, since a write is an event that we would act on. */
int m46_sysctl_set(const char *family, const char *link, const char *name, int value);

/* net.ipv4.nexthop_compat_mode, which holds for both families and all links. */
bool m46_sysctl_nexthop_compat(void);

#endif /* M46_KERNEL_SYSCTL_H */
