/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The TCP connection under a session, with buffers of a fixed size. */
#ifndef M46_BGP_STREAM_H
#define M46_BGP_STREAM_H

#include "tools/lib/addr.h"
#include "tools/lib/cursor.h"

struct m46_stream {
	int fd;
	struct m46_buf in, out;
	size_t taken; /* of @in */
	uint8_t in_room[64 * 1024];
	uint8_t out_room[64 * 1024];
};

/* The outcome of connect(), once the socket is writable. */
int m46_stream_connected(const struct m46_stream *stream);
void m46_stream_init(struct m46_stream *stream, int fd);
struct m46_addr m46_stream_local_addr(int fd);

/* Both return 0 if they would block. A read first drops what is taken, and may give -ESHUTDOWN. */
int m46_stream_read(struct m46_stream *stream);
int m46_stream_write(struct m46_stream *stream);
bool m46_stream_input_waiting(const struct m46_stream *stream);

/* Takes over the socket, and closes it once the far end has had what is left to send. */
void m46_stream_linger(struct m46_stream *stream);
/* For the daemon's end: waits briefly for lingering sockets, and closes them all. */
void m46_stream_finish(void);

#endif /* M46_BGP_STREAM_H */
