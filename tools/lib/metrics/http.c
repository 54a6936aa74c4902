// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * GET /metrics, on libevent's server. That has no limit on connections, and its timeout
 * starts again with each octet, so we keep a reference to each connection and end it
 * ourselves. A connection carries one request.
 */
#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/lib/clock.h"
#include "tools/lib/cmd/message.h"
#include "tools/lib/log.h"
#include "tools/lib/metrics/http.h"

#define CONNECTIONS_MAX 16
#define LIFETIME_MS 10000
#define REQUEST_MAX 8192
#define BACKLOG 128
#define REAP_MS 250
#define REST_FACTOR 4 /* so answers take at most a fifth of the loop's time */
#define ERROR_REST_MS 1000

struct connection {
	struct bufferevent *bev; /* NULL: the place is free */
	uint64_t number;	 /* in order of arrival, from 1: many come in one millisecond */
	uint64_t ends_ms;
};

static struct {
	struct evhttp *http;
	struct event *reaper, *waker;
	uint64_t rest_ends_ms;
	uint64_t accepted;
	struct connection connections[CONNECTIONS_MAX];
} self;

static struct event_base *loop;
static m46_gather_fn *gather;
static struct m46_log_limit log_limit;

/* The server clears the callbacks as it lets go. */
static bool is_open(const struct connection *connection)
{
	bufferevent_event_cb on_event = NULL;

	if (connection->bev)
		bufferevent_getcb(connection->bev, NULL, NULL, &on_event, NULL);
	return on_event;
}

static void end_connection(struct connection *connection)
{
	if (is_open(connection))
		bufferevent_trigger_event(connection->bev, BEV_EVENT_READING | BEV_EVENT_TIMEOUT,
					  0);
	if (connection->bev)
		bufferevent_decref(connection->bev);
	*connection = (struct connection){};
}

/* Returns a free place, or else that of the oldest connection. */
static struct connection *reap(void)
{
	struct connection *oldest = self.connections;
	uint64_t now = m46_now_ms();

	for (size_t i = 0; i < CONNECTIONS_MAX; i++) {
		struct connection *connection = &self.connections[i];

		if (!is_open(connection) || now >= connection->ends_ms)
			end_connection(connection);
		else if (!evtimer_pending(self.reaper, NULL))
			evtimer_add(self.reaper, M46_AFTER_MS(REAP_MS));
		if (connection->number < oldest->number)
			oldest = connection;
	}
	return oldest;
}

static void on_reap(evutil_socket_t fd, short what, void *arg)
{
	reap();
}

static void pause_listener(struct evhttp_bound_socket *bound, void *arg)
{
	evconnlistener_disable(evhttp_bound_socket_get_listener(bound));
}

static void resume_listener(struct evhttp_bound_socket *bound, void *arg)
{
	evconnlistener_enable(evhttp_bound_socket_get_listener(bound));
}

/* Takes no new connection for @ms more. Even 0 gives the rest of the program a turn. */
static void rest(uint64_t ms)
{
	uint64_t now = m46_now_ms();

	if (self.rest_ends_ms > now)
		ms += self.rest_ends_ms - now;
	self.rest_ends_ms = now + ms;
	if (!evtimer_add(self.waker, M46_AFTER_MS(ms)))
		evhttp_foreach_bound_socket(self.http, pause_listener, NULL);
}

static void on_wake(evutil_socket_t fd, short what, void *arg)
{
	evhttp_foreach_bound_socket(self.http, resume_listener, NULL);
}

/* The oldest makes way, so that idle clients cannot keep Prometheus out. */
static struct bufferevent *on_connection(struct event_base *base, void *arg)
{
	struct bufferevent *bev = bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);
	struct connection *connection = reap();

	rest(bev ? 0 : ERROR_REST_MS);
	if (!bev)
		return NULL;
	end_connection(connection);
	/* The server goes on reading while it answers. */
	bufferevent_setwatermark(bev, EV_READ, 0, 2UL * REQUEST_MAX);
	bufferevent_incref(bev);
	*connection = (struct connection){ bev, ++self.accepted, m46_now_ms() + LIFETIME_MS };
	evtimer_add(self.reaper, M46_AFTER_MS(REAP_MS));
	return bev;
}

static void on_accept_error(struct evconnlistener *listener, void *arg)
{
	m46_log_limited(&log_limit, "metrics: cannot take a connection: %m");
	rest(ERROR_REST_MS);
}

static void answer(struct evhttp_request *request, int code, const char *phrase, const char *text)
{
	struct evkeyvalq *headers = evhttp_request_get_output_headers(request);

	if (evhttp_add_header(headers, "Connection", "close") ||
	    evhttp_add_header(headers, "Content-Type",
			      code == HTTP_OK ? "text/plain; version=0.0.4; charset=utf-8" :
						"text/plain; charset=utf-8") ||
	    (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD &&
	     evbuffer_add(evhttp_request_get_output_buffer(request), text, strlen(text))))
		evhttp_send_error(request, HTTP_INTERNAL, NULL);
	else
		evhttp_send_reply(request, code, phrase, NULL);
}

static void on_metrics(struct evhttp_request *request, void *arg)
{
	uint64_t began = m46_now_ms();
	struct m46_error error;
	char *text = NULL;

	if (gather(&text, &error)) {
		m46_log_limited(&log_limit, "metrics: %s", error.text);
		answer(request, HTTP_INTERNAL, "Internal Server Error", "See the server's log.\n");
	} else {
		answer(request, HTTP_OK, "OK", text);
	}
	free(text);
	rest(REST_FACTOR * (m46_now_ms() - began));
}

static void on_other(struct evhttp_request *request, void *arg)
{
	answer(request, HTTP_NOTFOUND, "Not Found", "The metrics are at /metrics.\n");
}

static int start(void)
{
	self.http = evhttp_new(loop);
	self.reaper = evtimer_new(loop, on_reap, NULL);
	self.waker = evtimer_new(loop, on_wake, NULL);
	if (!self.http || !self.reaper || !self.waker ||
	    evhttp_set_cb(self.http, "/metrics", on_metrics, NULL)) {
		m46_http_stop();
		return -ENOMEM;
	}
	evhttp_set_gencb(self.http, on_other, NULL);
	evhttp_set_bevcb(self.http, on_connection, NULL);
	evhttp_set_allowed_methods(self.http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
	evhttp_set_max_headers_size(self.http, REQUEST_MAX);
	evhttp_set_max_body_size(self.http, 0);
	evhttp_set_timeout(self.http, LIFETIME_MS / 1000);
	return 0;
}

/* The address may be one that comes later, as at boot. */
static int bind_socket(int fd, const struct m46_addr *addr, uint16_t port)
{
	struct sockaddr_storage place;
	socklen_t len = m46_addr_to_socket(addr, port, &place);
	const int on = 1;

	if (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) ||
	    (addr->len == 16 && setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof(on))))
		return -errno;
	if (!bind(fd, (void *)&place, len))
		return 0;
	if (errno != EADDRNOTAVAIL || setsockopt(fd, IPPROTO_IP, IP_FREEBIND, &on, sizeof(on)) ||
	    bind(fd, (void *)&place, len))
		return -errno;
	m46_log("metrics: this machine does not have the address %s yet", m46_addr_text(addr).s);
	return 0;
}

static int adopt_socket(int fd, struct evhttp_bound_socket **bound)
{
	struct evconnlistener *listener = evconnlistener_new(
		loop, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, fd);

	*bound = listener ? evhttp_bind_listener(self.http, listener) : NULL;
	if (*bound)
		evconnlistener_set_error_cb(listener, on_accept_error);
	else if (listener)
		evconnlistener_free(listener);
	else
		close(fd);
	return *bound ? 0 : -ENOMEM;
}

void m46_http_init(struct event_base *base, m46_gather_fn *source)
{
	loop = base;
	gather = source;
}

int m46_http_listen(const struct m46_addr *addr, uint16_t port, struct evhttp_bound_socket **bound)
{
	int err = self.http ? 0 : start(), fd;

	if (err)
		return err;
	fd = socket(addr->len == 4 ? AF_INET : AF_INET6, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
		    0);
	if (fd < 0)
		return -errno;
	err = bind_socket(fd, addr, port);
	if (!err && listen(fd, BACKLOG))
		err = -errno;
	if (!err)
		return adopt_socket(fd, bound);
	close(fd);
	return err;
}

void m46_http_unlisten(struct evhttp_bound_socket *bound)
{
	evhttp_del_accept_socket(self.http, bound);
}

void m46_http_stop(void)
{
	for (size_t i = 0; i < CONNECTIONS_MAX; i++)
		end_connection(&self.connections[i]);
	if (self.http)
		evhttp_free(self.http);
	if (self.reaper)
		event_free(self.reaper);
	if (self.waker)
		event_free(self.waker);
	memset(&self, 0, sizeof(self));
}
