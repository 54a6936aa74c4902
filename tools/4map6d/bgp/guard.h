/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What protects a peer's TCP: MD5 signatures (RFC 2385) and GTSM (RFC 5082). */
#ifndef M46_BGP_GUARD_H
#define M46_BGP_GUARD_H

#include "tools/lib/addr.h"

/* Signs what @fd, a socket of @domain, exchanges with @addr. An empty @password ends that. */
int m46_guard_sign(int fd, int domain, const struct m46_addr *addr, const char *password);
/* Sends with a TTL of 255, and drops what has come more than @hops hops. */
int m46_guard_hops(int fd, uint8_t hops);

/* A listener serves all peers, so it can only make ready for m46_guard_syn_within(). */
int m46_guard_listener(int fd);
/* For an accepted socket. True also if a SYN cookie has left nothing to judge by. */
bool m46_guard_syn_within(int fd, uint8_t hops);

#endif /* M46_BGP_GUARD_H */
