/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A snapshot of the namespace's links. */
#ifndef M46_LIB_NETLINK_LINK_H
#define M46_LIB_NETLINK_LINK_H

#include <net/if.h>
#include <stdbool.h>

#include "tools/lib/netlink/request.h"

struct m46_link {
	uint32_t ifindex;
	uint32_t flags; /* IFF_* */
	uint32_t mtu;
	uint32_t master;
	uint32_t parent; /* in this namespace, or 0 */
	uint32_t xdp_id; /* the program attached natively, or 0 */
	bool xdp_other;	 /* one is attached in another mode */
	uint16_t type;	 /* ARPHRD_* */
	uint64_t tx_drops;
	uint8_t mac[6];
	char name[IF_NAMESIZE];
	char kind[16]; /* empty for a physical device */
};

struct m46_links {
	struct m46_link *list;
	size_t count;
};

/* Replaces @links, which starts zeroed; on failure it is unchanged. The caller frees @list. */
int m46_links_read(struct m46_nl *nl, struct m46_links *links);
const struct m46_link *m46_link_named(const struct m46_links *links, const char *name);
const struct m46_link *m46_link_at(const struct m46_links *links, uint32_t ifindex);

/* True for a link that can be the VIF: the module's, or a TUN device. */
bool m46_link_is_vif(const struct m46_link *link);
int m46_link_delete(struct m46_nl *nl, uint32_t ifindex);

#endif /* M46_LIB_NETLINK_LINK_H */
