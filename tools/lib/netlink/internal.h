/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What links, addresses and neighbours share: libnl's messages on our own sockets. */
#ifndef M46_LIB_NETLINK_INTERNAL_H
#define M46_LIB_NETLINK_INTERNAL_H

#include <netlink/msg.h>

#include "tools/lib/addr.h"
#include "tools/lib/netlink/request.h"

/* The negative errno for a negative NLE_*, or 0. */
int m46_libnl_errno(int nle);

/* NULL without memory. */
struct nl_addr *m46_libnl_addr(const struct m46_addr *addr);
struct nl_msg *m46_libnl_copy(const struct nlmsghdr *nlh);

/* Frees @msg, which is NULL if m46_libnl_copy() failed. The caller puts @object. */
int m46_libnl_parse(struct nl_msg *msg, struct nl_object **object);

/* Sends and frees @msg. @nle is the result of building it: after a failure nothing is sent. */
int m46_libnl_send(struct m46_nl *nl, int nle, struct nl_msg *msg);

struct m46_nl_array {
	/* Fills in one item. A message for which it returns -EAFNOSUPPORT is left out. */
	int (*parse)(const struct nlmsghdr *nlh, void *item);
	size_t item_size;
	void *items;
	size_t count, room;
};

/* Dumps into @array, again if the dump is interrupted. On success the caller frees @items. */
int m46_nl_collect(struct m46_nl *nl, struct nlmsghdr *request, struct m46_nl_array *array);

#endif /* M46_LIB_NETLINK_INTERNAL_H */
