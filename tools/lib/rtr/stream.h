/* SPDX-License-Identifier: GPL-2.0-or-later */
/* PDUs over a bufferevent, for both ends. Nothing here depends on what transport it hides. */
#ifndef M46_LIB_RTR_STREAM_H
#define M46_LIB_RTR_STREAM_H

#include <event2/buffer.h>
#include <event2/bufferevent.h>

#include "tools/lib/rtr/pdu.h"

struct m46_rtr_stream {
	struct bufferevent *bev;
	struct m46_rtr_dialect dialect;
};

/* A PDU as it arrived. It lasts until m46_rtr_consume() or m46_rtr_hang_up(). */
struct m46_rtr_input {
	struct m46_cur bytes;
	struct m46_rtr_pdu pdu;
	struct m46_rtr_fault fault;
	union m46_record_room room;
};

/* No delay for small PDUs, and keep-alives that find a dead peer in a minute. */
void m46_rtr_tune_socket(int fd);

/* Returns 0, -EAGAIN until a whole PDU has come, or -EBADMSG with @in->fault. */
int m46_rtr_receive(struct m46_rtr_stream *stream, struct m46_rtr_input *in);
void m46_rtr_consume(struct m46_rtr_stream *stream, const struct m46_rtr_input *in);

/* Returns 0 or -ENOMEM. */
int m46_rtr_send(struct m46_rtr_stream *stream, const struct m46_rtr_pdu *pdu);

/* Sends @in->fault, unless it is about an Error Report. Returns whether it did. */
bool m46_rtr_report(struct m46_rtr_stream *stream, const struct m46_rtr_input *in);

/* Takes the bufferevent away, and closes it once the peer has had a chance to read the rest. */
void m46_rtr_hang_up(struct m46_rtr_stream *stream);
/* Before the event loop is freed. */
void m46_rtr_finish_hang_ups(void);

#endif /* M46_LIB_RTR_STREAM_H */
