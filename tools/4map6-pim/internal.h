/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the parts below the trees ask of each other. */
#ifndef M46_PIM_INTERNAL_H
#define M46_PIM_INTERNAL_H

#include "tools/4map6-pim/kernel.h"
#include "tools/lib/log.h"
#include "tools/lib/netlink/request.h"

#define M46_PIM_DROPS(X)                      \
	X(MALFORMED, "malformed")             \
	X(CHECKSUM, "bad-checksum")           \
	X(OFF_LINK, "off-link")               \
	X(DESTINATION, "wrong-destination")   \
	X(STRANGER, "not-a-neighbour")        \
	X(UNSUPPORTED, "unsupported-type")    \
	X(NEIGHBOUR_LIMIT, "neighbour-limit") \
	X(MEMBER_LIMIT, "member-limit")       \
	X(SSM, "ssm-without-source")          \
	X(SEND, "send-failed")

enum m46_pim_drop {
#define X(id, name) M46_PIM_DROP_##id,
	M46_PIM_DROPS(X)
#undef X
	M46_PIM_DROP_COUNT
};

/* The VIF has the sockets of both families, and other links those of one. */
struct m46_pim_sockets {
	int mrt4, mrt6, pim4, pim6; /* IGMP also uses the first */
};

extern struct m46_pim_sockets m46_pim_sockets;
extern struct m46_nl m46_pim_nl;

/* socket.c */
int m46_pim_sockets_open(void);
void m46_pim_sockets_close(void);
/* Returns a socket that holds the link's memberships, or a negative errno. */
int m46_pim_listen(const struct m46_pim_link *link);
/* A @link of NULL leaves the way to routing. */
void m46_pim_transmit(int fd, const struct m46_pim_link *link, const struct m46_addr *src,
		      const struct m46_addr *dst, const void *msg, size_t len);

/* message.c */
void m46_pim_receive(struct m46_pim_link *link, const struct m46_addr *src,
		     const struct m46_addr *dst, struct m46_cur msg);
void m46_pim_send(struct m46_pim_link *link, struct m46_buf *buf);
struct m46_addr m46_pim_all_routers(uint8_t len);

/* neighbour.c */
int m46_pim_hello_init(struct m46_pim_link *link);
void m46_pim_hello_start(struct m46_pim_link *link);
void m46_pim_hello_stop(struct m46_pim_link *link);
void m46_pim_hello_send(struct m46_pim_link *link);
void m46_pim_hello_take(struct m46_pim_link *link, const struct m46_addr *from,
			const struct m46_pim_hello *hello);
/* The trees are told of each, unless it is done @quietly. */
void m46_pim_neighbours_flush(struct m46_pim_link *link, bool quietly);

/* members.c */
int m46_pim_members_init(struct m46_pim_link *link);
void m46_pim_members_start(struct m46_pim_link *link);
void m46_pim_members_receive(struct m46_pim_link *link, const struct m46_addr *from,
			     struct m46_cur msg);

/* kernel.c */
int m46_pim_mrt_open(int family);
int m46_pim_vif_add(const struct m46_pim_link *link);
void m46_pim_vif_del(const struct m46_pim_link *link);
/* Takes what a multicast routing socket gave, if it is the kernel's own message. */
bool m46_pim_upcall(int fd, struct m46_cur msg);

/* report.c */
void m46_pim_drop(enum m46_pim_drop why, const struct m46_pim_link *link,
		  const struct m46_addr *peer);

#endif /* M46_PIM_INTERNAL_H */
