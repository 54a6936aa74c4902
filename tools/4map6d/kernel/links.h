/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The namespace's links, and the socket on which the loop asks the kernel. */
#ifndef M46_KERNEL_LINKS_H
#define M46_KERNEL_LINKS_H

#include "tools/4map6d/base/request.h"
#include "tools/lib/netlink/link.h"

extern struct m46_nl m46_rtnl;
extern struct m46_links m46_known_links; /* a pointer into it lasts until the next update */

/* Opens the socket, and reads the links. */
int m46_links_start(struct m46_req *req);

/* Reads one link now, and tells the listeners. Only the second fails if there is no such link. */
int m46_link_update(uint32_t ifindex);
int m46_link_update_named(const char *name);
/* The same soon: for one link, or for each that is known. A command waits for it. */
void m46_link_invalidate(uint32_t ifindex);
void m46_links_invalidate(void);

/* Routes to the VIF are told apart from the rest. The index is 0 until there is one. */
uint32_t m46_vif_index(void);
void m46_vif_index_set(uint32_t ifindex);

#endif /* M46_KERNEL_LINKS_H */
