/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The namespace's links: reading them, and changing one. */
#ifndef M46_LIB_NETLINK_LINK_H
#define M46_LIB_NETLINK_LINK_H

#include <net/if.h>
#include <stdbool.h>
#include <string.h>

#include "tools/lib/netlink/request.h"

struct m46_link {
	uint32_t ifindex;
	uint32_t flags; /* IFF_* */
	uint32_t mtu;
	uint32_t master;
	uint32_t parent;     /* in this namespace, or 0 */
	uint32_t iflink;     /* the parent or a veth's peer, in whichever namespace */
	int32_t iflink_nsid; /* that namespace, or -1 for this one */
	uint32_t xdp_id;     /* the program attached natively, or 0 */
	bool xdp_other;	     /* one is attached in another mode */
	uint16_t type;	     /* ARPHRD_* */
	uint64_t tx_drops;
	uint16_t vlan_id, vlan_tpid; /* a VLAN's */
	bool vlan_priorities;	     /* it maps priorities to the tags that it sends */
	bool backup;		     /* a bond's port that it takes nothing from */
	uint8_t mac[6];
	char name[IF_NAMESIZE];
	char qdisc[16]; /* the root's kind */
	char kind[16];	/* empty for a physical device */
};

struct m46_links {
	struct m46_link *list;
	size_t count, room;
};

/* What the fixed header of a notification says. Reading it allocates nothing. */
struct m46_link_event {
	uint32_t ifindex;
	bool deleted;
	bool went_down; /* it was set down, or deleted */
};

/*
 * Both read RTM_NEWLINK or RTM_DELLINK. They return -EAFNOSUPPORT for what a bridge says of
 * its ports, which is not about the link itself.
 */
int m46_link_parse(const struct nlmsghdr *nlh, struct m46_link *link);
int m46_link_event_parse(const struct nlmsghdr *nlh, struct m46_link_event *event);

/* These return -ENODEV if there is no such link. An alternative name does not count. */
int m46_link_read(struct m46_nl *nl, uint32_t ifindex, struct m46_link *link);
int m46_link_read_named(struct m46_nl *nl, const char *name, struct m46_link *link);
/* Reads the other end of a veth, in whichever namespace. */
int m46_link_read_peer(struct m46_nl *nl, const struct m46_link *veth, struct m46_link *peer);
/* Asks for all links, which m46_nl_receive() then gives. */
int m46_links_request(struct m46_nl *nl);

/* Replaces @links, which starts zeroed; on failure it is unchanged. The caller frees @list. */
int m46_links_read(struct m46_nl *nl, struct m46_links *links);
/* Adds @link, or replaces the one with its index. Returns 0 or -ENOMEM. Both move other links. */
int m46_links_put(struct m46_links *links, const struct m46_link *link);
void m46_links_remove(struct m46_links *links, uint32_t ifindex);
const struct m46_link *m46_link_named(const struct m46_links *links, const char *name);
const struct m46_link *m46_link_at(const struct m46_links *links, uint32_t ifindex);

static inline bool m46_link_is(const struct m46_link *link, const char *kind)
{
	return !strcmp(link->kind, kind);
}

/* The two ends of the veth that segments for the hooks: see bpf/shuttle.h. */
#define M46_SEGMENTER_NAME "4map6-gso"
#define M46_SEGMENTER_PEER_NAME "4map6-gso-end"

bool m46_link_is_segmenter(const struct m46_link *link);
/* True for a link that can be the VIF: the module's, or a TUN device. */
bool m46_link_is_vif(const struct m46_link *link);

/* The id that the namespace of @nl has for that of @netns_fd, or -1. */
int32_t m46_netns_id(struct m46_nl *nl, int netns_fd);

struct m46_link_config {
	uint32_t flags, flags_mask; /* IFF_*: those outside the mask stay as they are */
	uint32_t mtu;
	uint32_t queue_packets;
};

/* Returns -EOPNOTSUPP if the kernel has no such @kind, and can load none. */
int m46_link_add(struct m46_nl *nl, const char *name, const char *kind);
int m46_link_add_veth(struct m46_nl *nl, const char *name, const char *peer_name);
int m46_link_delete(struct m46_nl *nl, uint32_t ifindex);
int m46_link_configure(struct m46_nl *nl, uint32_t ifindex, const struct m46_link_config *config);
/* Keeps the kernel from giving the link an IPv6 link-local address when it comes up. */
int m46_link_disable_addrgen(struct m46_nl *nl, uint32_t ifindex);
/* In native mode. The kernel refuses unless @old_fd is attached. For either, -1 is no program. */
int m46_link_swap_xdp(struct m46_nl *nl, uint32_t ifindex, int old_fd, int new_fd);

#endif /* M46_LIB_NETLINK_LINK_H */
