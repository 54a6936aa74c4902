/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The sockets on which routers reach the cache. */
#ifndef M46_RPKI_LISTENER_H
#define M46_RPKI_LISTENER_H

#include "tools/4map6-rpki/serve/router.h"

struct event_base;
struct ssl_ctx_st;

struct m46_listener {
	const char *name;
	struct m46_addr addr;
	uint16_t port;
	struct m46_offer offer;
	struct ssl_ctx_st *const *tls; /* where the current context is; NULL for plain TCP */
	struct evconnlistener *socket;
	struct event *pause;
};

/* Takes ADDR:PORT or [ADDR]:PORT, which must outlive it. Returns NULL, or what was expected. */
const char *m46_listener_parse(struct m46_listener *listener, const char *text);
/* Logs the outcome. */
int m46_listener_open(struct m46_listener *listener, struct event_base *loop, bool v6_only);
void m46_listener_close(struct m46_listener *listener);

#endif /* M46_RPKI_LISTENER_H */
