/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A program's one HTTP server, which answers GET /metrics. */
#ifndef M46_LIB_HTTP_H
#define M46_LIB_HTTP_H

#include "tools/lib/addr.h"

struct event_base;
struct evhttp_bound_socket;
struct m46_error;

/* Makes the text of an answer, which the caller frees. */
typedef int m46_gather_fn(char **text, struct m46_error *error);

/* Before the first listener. */
void m46_http_init(struct event_base *base, m46_gather_fn *source);
/* Returns 0 or a negative errno. */
int m46_http_listen(const struct m46_addr *addr, uint16_t port, struct evhttp_bound_socket **bound);
void m46_http_unlisten(struct evhttp_bound_socket *bound);
/* Closes every listener and connection. */
void m46_http_stop(void);

#endif /* M46_LIB_HTTP_H */
