// SPDX-License-Identifier: GPL-2.0-or-later
/* Non-blocking TCP, and a close that does not lose the last message. */
#include <event2/event.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/queue.h>
#include <unistd.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/bgp/stream.h"
#include "tools/lib/clock.h"

#define LINGER_MS 5000
#define FINISH_MS 200
#define MAX_LINGERING 256

/* To close with input unread would send a reset, which can overtake a NOTIFICATION. */
struct lingerer {
	int fd;
	struct event *event;
	uint64_t deadline_ms;
	LIST_ENTRY(lingerer) link;
	struct m46_buf out;
	uint8_t room[];
};

static LIST_HEAD(, lingerer) lingerers;
static unsigned int lingering;

int m46_stream_connected(const struct m46_stream *stream)
{
	socklen_t len = sizeof(int);
	int err;

	return getsockopt(stream->fd, SOL_SOCKET, SO_ERROR, &err, &len) ? -errno : -err;
}

void m46_stream_init(struct m46_stream *stream, int fd)
{
	const int on = 1, class = IPTOS_CLASS_CS6;

	stream->fd = fd;
	stream->in = (struct m46_buf){ .data = stream->in_room, .size = sizeof(stream->in_room) };
	stream->out =
		(struct m46_buf){ .data = stream->out_room, .size = sizeof(stream->out_room) };

	/* A session works without any of these. */
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	setsockopt(fd, IPPROTO_IP, IP_TOS, &class, sizeof(class));
	setsockopt(fd, IPPROTO_IPV6, IPV6_TCLASS, &class, sizeof(class));
}

struct m46_addr m46_stream_local_addr(int fd)
{
	struct sockaddr_storage local = {};
	socklen_t len = sizeof(local);

	if (getsockname(fd, (struct sockaddr *)&local, &len))
		return (struct m46_addr){};
	return m46_addr_from_socket((struct sockaddr *)&local);
}

static int unless_transient(int err)
{
	return err == EAGAIN || err == EINTR ? 0 : -err;
}

/* Drops all but the last @left octets. */
static void keep(struct m46_buf *buf, size_t left)
{
	memmove(buf->data, buf->data + buf->len - left, left);
	buf->len = left;
}

static int read_some(int fd, struct m46_buf *in)
{
	ssize_t got = recv(fd, in->data + in->len, in->size - in->len, 0);

	if (got <= 0)
		return got ? unless_transient(errno) : -ESHUTDOWN;
	in->len += got;
	return 0;
}

static int write_some(int fd, struct m46_buf *out)
{
	ssize_t sent = out->len ? send(fd, out->data, out->len, MSG_NOSIGNAL) : 0;

	if (sent < 0)
		return unless_transient(errno);
	keep(out, out->len - sent);
	return 0;
}

int m46_stream_read(struct m46_stream *stream)
{
	keep(&stream->in, stream->in.len - stream->taken);
	stream->taken = 0;
	return read_some(stream->fd, &stream->in);
}

int m46_stream_write(struct m46_stream *stream)
{
	return write_some(stream->fd, &stream->out);
}

bool m46_stream_input_waiting(const struct m46_stream *stream)
{
	int octets;

	return !ioctl(stream->fd, FIONREAD, &octets) && octets > 0;
}

/* Returns false once there is nothing more to wait for. */
static bool linger_step(struct lingerer *l)
{
	static uint8_t room[64 * 1024];
	struct m46_buf ignored = { .data = room, .size = sizeof(room) };

	if (write_some(l->fd, &l->out))
		return false;
	if (!l->out.len)
		shutdown(l->fd, SHUT_WR);
	return !read_some(l->fd, &ignored) && m46_now_ms() < l->deadline_ms;
}

static void linger_end(struct lingerer *l)
{
	if (l->event)
		event_free(l->event);
	close(l->fd);
	LIST_REMOVE(l, link);
	lingering--;
	free(l);
}

static void on_linger(evutil_socket_t fd, short what, void *arg)
{
	struct lingerer *l = arg;

	if (l->event)
		event_free(l->event);
	l->event = NULL;
	if (linger_step(l) && lingering <= MAX_LINGERING)
		l->event = event_new(m46_loop, fd, l->out.len ? EV_READ | EV_WRITE : EV_READ,
				     on_linger, l);
	if (!l->event || event_add(l->event, M46_AFTER_MS(LINGER_MS)))
		linger_end(l);
}

void m46_stream_linger(struct m46_stream *stream)
{
	struct lingerer *l = calloc(1, sizeof(*l) + stream->out.len);

	if (!l) {
		m46_stream_write(stream);
		close(stream->fd);
		return;
	}
	l->fd = stream->fd;
	l->deadline_ms = m46_now_ms() + LINGER_MS;
	l->out = (struct m46_buf){ .data = l->room, .size = stream->out.len };
	m46_buf_put(&l->out, stream->out.data, stream->out.len);
	LIST_INSERT_HEAD(&lingerers, l, link);
	lingering++;
	on_linger(l->fd, 0, l);
}

void m46_stream_finish(void)
{
	uint64_t deadline_ms = m46_now_ms() + FINISH_MS;

	for (struct lingerer *l = LIST_FIRST(&lingerers), *next; l; l = next) {
		struct pollfd wait = { .fd = l->fd };

		next = LIST_NEXT(l, link);
		l->deadline_ms = deadline_ms;
		while (linger_step(l)) {
			wait.events = l->out.len ? POLLIN | POLLOUT : POLLIN;
			poll(&wait, 1, FINISH_MS / 10);
		}
		linger_end(l);
	}
}
