/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What decides whether XDP can serve a link. A bond has the traits of its ports, and a VLAN those
 * of the link under it. XDP runs on a link's "port": the first one down that is no VLAN.
 */
#ifndef M46_FIB_TRAITS_H
#define M46_FIB_TRAITS_H

#include "tools/lib/netlink/link.h"

enum m46_link_trait {
	/* These hold if they do for any link below. */
	M46_LINK_VIRTUAL = 1 << 0, /* it is not made of cards */
	M46_LINK_VETH = 1 << 1,
	M46_LINK_STRIPS = 1 << 2,      /* a card takes VLAN tags off before XDP */
	M46_LINK_FILTERED = 1 << 3,    /* the operator has TC filters on its ingress */
	M46_LINK_SHAPED = 1 << 4,      /* or filters or a shaper on its egress */
	M46_LINK_NO_REDIRECT = 1 << 5, /* the driver is not known to redirect XDP frames */
	M46_LINK_NO_XMIT = 1 << 6,     /* or to send them, as things stand */
	M46_LINK_NO_JUMBO = 1 << 7,    /* or to send those of several buffers */
	M46_LINK_NEVER_XMIT = 1 << 8,  /* or to send them once it has a program */
	M46_LINK_TUNNEL = 1 << 9,
	M46_LINK_HAS_XDP = 1 << 10, /* some program is attached */
};

void m46_traits_start(void);
/* Asks the kernel. The links below must have been looked at. */
uint16_t m46_traits_find(const struct m46_link *link);

/* A VLAN's parent, if XDP could serve the VLAN there; otherwise NULL. */
const struct m46_link *m46_link_lower(const struct m46_link *link);
const struct m46_link *m46_link_port(const struct m46_link *link);
/* The bond or the like whose XDP program runs on @link; otherwise @link. */
const struct m46_link *m46_link_receiver(const struct m46_link *link);

/* Tries to leave the tags in the frames of a port, and of its own ports. */
void m46_link_keep_tags(const struct m46_link *port);
/* Whether a decapsulated buffer that is still marked as encapsulated could go wrong on it. */
bool m46_link_is_misled(const struct m46_link *link);

#endif /* M46_FIB_TRAITS_H */
