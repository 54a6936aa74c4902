/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The RADIUS client: queues, retransmission and failover. */
#ifndef M46_NAS_CLIENT_H
#define M46_NAS_CLIENT_H

#include "tools/4map6-nas/config.h"
#include "tools/4map6-nas/radius/packet.h"

struct m46_nas_request;

/* @reply has been verified. It is NULL if no server answered. The request is gone by then. */
typedef void m46_nas_reply_fn(void *arg, const struct m46_radius *reply);

int m46_nas_client_start(struct event_base *loop);
void m46_nas_client_stop(void);

/*
 * @attrs and @password are copied; the client adds what identifies the NAS. @done is never called
 * from within. Returns NULL if the queue or memory is full.
 */
struct m46_nas_request *m46_nas_request(enum m46_nas_service service, const struct m46_buf *attrs,
					const char *password, m46_nas_reply_fn *done, void *arg);
void m46_nas_request_cancel(struct m46_nas_request *request);
unsigned int m46_nas_requests(enum m46_nas_service service);

#endif /* M46_NAS_CLIENT_H */
