/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The IP addresses of the namespace's links. */
#ifndef M46_LIB_NETLINK_ADDRESS_H
#define M46_LIB_NETLINK_ADDRESS_H

#include "tools/lib/addr.h"
#include "tools/lib/netlink/request.h"

struct m46_address {
	uint32_t ifindex;
	uint32_t flags; /* IFA_F_* */
	struct m46_addr local;
	struct m46_addr peer; /* the same as @local, unless it is point-to-point */
	uint8_t prefix_len;   /* of @peer */
	uint8_t protocol;     /* IFA_PROTO: who added it, or 0 */
};

/* In the kernel's order, so a link's primary addresses come before its secondary ones. */
struct m46_addresses {
	struct m46_address *list;
	size_t count;
};

/* Reads RTM_NEWADDR or RTM_DELADDR. Returns -EAFNOSUPPORT unless it is IPv4 or IPv6. */
int m46_address_parse(const struct nlmsghdr *nlh, struct m46_address *address);

/*
 * Replaces @addresses, which starts zeroed; on failure it is unchanged. @family is AF_UNSPEC
 * for both. The caller frees @list.
 */
int m46_addresses_read(struct m46_nl *nl, int family, struct m46_addresses *addresses);

/* A host address: /32 or /128. */
int m46_address_add(struct m46_nl *nl, uint32_t ifindex, const struct m46_addr *local,
		    uint8_t protocol);
/* One that has no peer. */
int m46_address_delete(struct m46_nl *nl, const struct m46_address *address);

#endif /* M46_LIB_NETLINK_ADDRESS_H */
