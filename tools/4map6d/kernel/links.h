/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The namespace's links, and the socket on which the loop asks the kernel. */
#ifndef M46_KERNEL_LINKS_H
#define M46_KERNEL_LINKS_H

#include "tools/4map6d/base/request.h"
#include "tools/lib/netlink/link.h"

extern struct m46_nl m46_rtnl;
extern struct m46_links m46_known_links; /* as of the last M46_SYNC_LINKS */

/* Opens the socket, and reads the links. */
int m46_links_start(struct m46_req *req);

/* Routes to the VIF are told apart from the rest. The index is 0 until there is one. */
uint32_t m46_vif_index(void);
void m46_vif_index_set(uint32_t ifindex);

#endif /* M46_KERNEL_LINKS_H */
