// SPDX-License-Identifier: GPL-2.0-or-later
/* Framing, sending and closing for RTR connections. */
#include <event2/event.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <sys/socket.h>

#include "tools/lib/clock.h"
#include "tools/lib/rtr/stream.h"
#include "tools/lib/rtr/tls.h"

#define LINGER_MS 5000
#define LINGER_MAX 64

/* Closing with input unread would send a reset, which can overtake our Error Report. */
struct farewell {
	struct bufferevent *bev;
	struct event *deadline;
	bool peer_done;
	LIST_ENTRY(farewell) link;
};

static LIST_HEAD(, farewell) lingering;
static unsigned int linger_count;

void m46_rtr_tune_socket(int fd)
{
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &(int){ 1 }, sizeof(int));
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &(int){ 30 }, sizeof(int));
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPINTVL, &(int){ 10 }, sizeof(int));
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPCNT, &(int){ 3 }, sizeof(int));
}

int m46_rtr_receive(struct m46_rtr_stream *stream, struct m46_rtr_input *in)
{
	struct evbuffer *input = bufferevent_get_input(stream->bev);
	size_t have = evbuffer_get_length(input), len;
	uint8_t header[M46_RTR_HEADER_LEN];

	if (evbuffer_copyout(input, header, sizeof(header)) != sizeof(header))
		return -EAGAIN;
	len = m46_rtr_frame(&stream->dialect, header, have);
	if (len > have)
		return -EAGAIN;
	in->bytes = (struct m46_cur){ evbuffer_pullup(input, (ssize_t)len), len };
	if (!in->bytes.at) {
		in->bytes.left = 0;
		in->pdu = (struct m46_rtr_pdu){ .type = header[1] };
		return m46_rtr_refuse(&in->fault, M46_RTR_INTERNAL_ERROR, "out of memory");
	}
	return m46_rtr_decode(&stream->dialect, in->bytes, &in->pdu, &in->room, &in->fault);
}

void m46_rtr_consume(struct m46_rtr_stream *stream, const struct m46_rtr_input *in)
{
	evbuffer_drain(bufferevent_get_input(stream->bev), in->bytes.left);
}

int m46_rtr_send(struct m46_rtr_stream *stream, const struct m46_rtr_pdu *pdu)
{
	uint8_t bytes[M46_RTR_SEND_MAX];
	struct m46_buf out = { .data = bytes, .size = sizeof(bytes) };

	m46_rtr_encode(&stream->dialect, pdu, &out);
	return out.overflow || bufferevent_write(stream->bev, bytes, out.len) ? -ENOMEM : 0;
}

bool m46_rtr_report(struct m46_rtr_stream *stream, const struct m46_rtr_input *in)
{
	struct m46_rtr_pdu report = {
		.type = M46_RTR_ERROR_REPORT,
		.code = in->fault.code,
		.text = { (const uint8_t *)in->fault.text, strlen(in->fault.text) },
	};

	/* Both rules are in RFC 8210 section 5.11. */
	if (in->pdu.type == M46_RTR_ERROR_REPORT)
		return false;
	if (in->fault.code != M46_RTR_INTERNAL_ERROR)
		report.quote = in->bytes;
	return !m46_rtr_send(stream, &report);
}

static void linger_end(struct farewell *linger)
{
	LIST_REMOVE(linger, link);
	linger_count--;
	event_free(linger->deadline);
	bufferevent_free(linger->bev);
	free(linger);
}

static void linger_read(struct bufferevent *bev, void *arg)
{
	struct evbuffer *input = bufferevent_get_input(bev);

	evbuffer_drain(input, evbuffer_get_length(input));
}

static void linger_written(struct bufferevent *bev, void *arg)
{
	struct farewell *linger = arg;

	if (evbuffer_get_length(bufferevent_get_output(bev)))
		return;
	m46_tls_finish(bev);
	if (linger->peer_done || shutdown(bufferevent_getfd(bev), SHUT_WR))
		linger_end(linger);
}

static void linger_event(struct bufferevent *bev, short what, void *arg)
{
	struct farewell *linger = arg;

	linger->peer_done = true;
	if (what == (BEV_EVENT_EOF | BEV_EVENT_READING))
		linger_written(bev, linger);
	else
		linger_end(linger);
}

static void linger_expired(evutil_socket_t fd, short what, void *arg)
{
	linger_end(arg);
}

static struct farewell *linger_new(struct bufferevent *bev)
{
	struct farewell *linger = linger_count < LINGER_MAX ? calloc(1, sizeof(*linger)) : NULL;

	if (!linger)
		return NULL;
	linger->deadline = evtimer_new(bufferevent_get_base(bev), linger_expired, linger);
	if (!linger->deadline) {
		free(linger);
		return NULL;
	}
	linger->bev = bev;
	evtimer_add(linger->deadline, M46_AFTER_MS(LINGER_MS));
	LIST_INSERT_HEAD(&lingering, linger, link);
	linger_count++;
	return linger;
}

void m46_rtr_hang_up(struct m46_rtr_stream *stream)
{
	struct bufferevent *bev = stream->bev;
	struct farewell *linger = NULL;

	stream->bev = NULL;
	if (!bev)
		return;
	if (evbuffer_get_length(bufferevent_get_output(bev)))
		linger = linger_new(bev);
	if (!linger) {
		m46_tls_finish(bev);
		bufferevent_free(bev);
		return;
	}
	linger_read(bev, linger);
	bufferevent_setcb(bev, linger_read, linger_written, linger_event, linger);
	bufferevent_enable(bev, EV_READ | EV_WRITE);
}

void m46_rtr_finish_hang_ups(void)
{
	for (struct farewell *linger = LIST_FIRST(&lingering), *next; linger; linger = next) {
		next = LIST_NEXT(linger, link);
		linger_end(linger);
	}
}
