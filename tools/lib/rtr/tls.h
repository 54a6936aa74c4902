/* SPDX-License-Identifier: GPL-2.0-or-later */
/* RTR over TLS: RFC 8210 section 9.2. */
#ifndef M46_LIB_RTR_TLS_H
#define M46_LIB_RTR_TLS_H

#include <stdbool.h>

#include "tools/lib/addr.h"

struct bufferevent;
struct event_base;
struct ssl_ctx_st;

/* PEM files. A cache needs @cert, and a router @ca. Without @key, @cert holds the key too. */
struct m46_tls_files {
	const char *ca;
	const char *cert;
	const char *key;
};

struct m46_tls_error {
	char text[220];
};

/* Reads the files. NULL on failure, with @error. Connections keep a freed context alive. */
struct ssl_ctx_st *m46_tls_new(const struct m46_tls_files *files, bool cache,
			       struct m46_tls_error *error);
void m46_tls_free(struct ssl_ctx_st *context);

/* Both start a handshake on @fd, and own it unless they return NULL for want of memory. */
struct bufferevent *m46_tls_connect(struct event_base *loop, int fd, struct ssl_ctx_st *context,
				    const char *name);
struct bufferevent *m46_tls_accept(struct event_base *loop, int fd, struct ssl_ctx_st *context,
				   const struct m46_addr *router);

/* These two take any bufferevent. Why it has reported an error; call it while errno holds. */
struct m46_tls_error m46_tls_failure(struct bufferevent *bev);
/* Sends close_notify. */
void m46_tls_finish(struct bufferevent *bev);

#endif /* M46_LIB_RTR_TLS_H */
