/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The VIF, whichever kind of link it is. kernel/links.h has its index. */
#ifndef M46_FIB_VIF_H
#define M46_FIB_VIF_H

#include <stdbool.h>

bool m46_vif_is_module(void);
/* Sets IFF_MULTICAST, once the table has multicast routes. */
void m46_vif_allow_multicast(void);

#endif /* M46_FIB_VIF_H */
