// SPDX-License-Identifier: GPL-2.0-or-later
/* Listening, and turning each connection into a bufferevent for a router. */
#include <errno.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/listener.h>
#include <string.h>
#include <unistd.h>

#include "tools/4map6-rpki/serve/listener.h"
#include "tools/lib/clock.h"
#include "tools/lib/log.h"
#include "tools/lib/rtr/stream.h"
#include "tools/lib/rtr/tls.h"

#define PAUSE_MS 500

const char *m46_listener_parse(struct m46_listener *listener, const char *text)
{
	static const char form[] = "expected ADDR:PORT, such as 192.0.2.1:323 or [2001:db8::1]:323";
	const char *colon = strrchr(text, ':');
	char host[INET6_ADDRSTRLEN] = "";
	bool bracketed = text[0] == '[';
	uint32_t port;
	size_t len;

	if (!colon || (bracketed && colon[-1] != ']'))
		return form;
	len = colon - text - (bracketed ? 2 : 0);
	if (len >= sizeof(host))
		return form;
	memcpy(host, text + bracketed, len);
	if (m46_addr_parse(host, &listener->addr) || bracketed != (listener->addr.len == 16))
		return form;
	if (!m46_u32_parse(colon + 1, &port) || !port || port > UINT16_MAX)
		return "the port must be 1 to 65535";
	listener->name = text;
	listener->port = port;
	return NULL;
}

static void on_accept(struct evconnlistener *socket, evutil_socket_t fd, struct sockaddr *from,
		      int from_len, void *arg)
{
	struct m46_listener *listener = arg;
	struct event_base *loop = evconnlistener_get_base(socket);
	struct m46_addr addr = m46_addr_from_socket(from);
	struct bufferevent *bev;

	m46_rtr_tune_socket(fd);
	bev = listener->tls ? m46_tls_accept(loop, fd, *listener->tls, &addr) :
			      bufferevent_socket_new(loop, fd, BEV_OPT_CLOSE_ON_FREE);
	if (bev)
		m46_router_accept(bev, addr, &listener->offer);
	else
		close(fd);
}

/* With no descriptor left the socket stays readable, and the loop would spin. */
static void on_error(struct evconnlistener *socket, void *arg)
{
	static struct m46_log_limit limit;
	struct m46_listener *listener = arg;

	m46_log_limited(&limit, "%s: cannot accept: %s", listener->name, strerror(errno));
	evconnlistener_disable(socket);
	evtimer_add(listener->pause, M46_AFTER_MS(PAUSE_MS));
}

static void on_pause_over(evutil_socket_t fd, short what, void *arg)
{
	struct m46_listener *listener = arg;

	evconnlistener_enable(listener->socket);
}

int m46_listener_open(struct m46_listener *listener, struct event_base *loop, bool v6_only)
{
	unsigned int flags = LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE;
	struct sockaddr_storage local;
	socklen_t len = m46_addr_to_socket(&listener->addr, listener->port, &local);

	if (v6_only && local.ss_family == AF_INET6)
		flags |= LEV_OPT_BIND_IPV6ONLY;
	listener->pause = evtimer_new(loop, on_pause_over, listener);
	if (listener->pause)
		listener->socket =
			evconnlistener_new_bind(loop, on_accept, listener, flags, SOMAXCONN,
						(struct sockaddr *)&local, (int)len);
	if (!listener->socket) {
		int err = errno;

		m46_log("%s: cannot listen: %s%s", listener->name, strerror(err),
			err == EACCES ? "; a port below 1024 needs CAP_NET_BIND_SERVICE" : "");
		return -EIO;
	}
	evconnlistener_set_error_cb(listener->socket, on_error);
	m46_log("listening on %s%s, %s", listener->name, listener->tls ? " with TLS" : "",
		listener->offer.moas ? "with MOAs" : "without MOAs (--listen-moa carries them)");
	return 0;
}

void m46_listener_close(struct m46_listener *listener)
{
	if (listener->socket)
		evconnlistener_free(listener->socket);
	if (listener->pause)
		event_free(listener->pause);
}
