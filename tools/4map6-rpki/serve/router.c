// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Answers one router's queries. A response is a place in a shared list, encoded as
 * the router reads, so one that never reads costs a small buffer until it times out.
 */
#include <event2/event.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "tools/4map6-rpki/serve/router.h"
#include "tools/lib/clock.h"
#include "tools/lib/log.h"
#include "tools/lib/rtr/stream.h"
#include "tools/lib/rtr/tls.h"

#define ROUTERS_MAX 900 /* within the usual limit of 1,024 open files */
#define OUTPUT_MAX 65536
#define BATCH_LEN 16384	    /* what a TLS record holds */
#define STALL_S 60	    /* for the first query, and for reading a response */
#define NOTIFY_GAP_MS 60000 /* RFC 8210 section 8.2 */

struct router {
	struct m46_rtr_stream stream;
	const struct m46_offer *offer;
	struct m46_addr addr;
	struct m46_list *response; /* being sent, up to @sent */
	size_t sent;
	bool told;	     /* it knows the Session ID */
	uint32_t serial;     /* of the latest response */
	struct event *quiet; /* pending while another Serial Notify would be too soon */
	bool notify_due;
	LIST_ENTRY(router) link;
};

static LIST_HEAD(, router) routers;
static unsigned int router_count;
static struct m46_log_limit log_limit;

static void router_close(struct router *router, const char *why)
{
	if (why)
		m46_log_limited(&log_limit, "router %s: %s", m46_addr_text(&router->addr).s, why);
	LIST_REMOVE(router, link);
	router_count--;
	m46_rtr_hang_up(&router->stream);
	m46_list_put(router->response);
	event_free(router->quiet);
	free(router);
}

static bool has_room(const struct router *router)
{
	return evbuffer_get_length(bufferevent_get_output(router->stream.bev)) < OUTPUT_MAX;
}

/* RFC 8210 section 5.1: each version has its own. */
static uint16_t session_of(const struct router *router)
{
	return router->offer->history->session + !router->stream.dialect.version;
}

/* Where @list begins for this router. Version 0 has no MOA PDU. */
static size_t first_of(const struct router *router, const struct m46_list *list)
{
	return router->offer->moas && router->stream.dialect.version ? 0 : list->tuples;
}

static int send_control(struct router *router, enum m46_rtr_type type, uint32_t serial)
{
	struct m46_rtr_pdu pdu = {
		.type = type,
		.session = session_of(router),
		.serial = serial,
		.timers = M46_RTR_DEFAULT_TIMERS,
	};

	/* While we may not notify, the router polls instead, so that no revocation waits. */
	if (evtimer_pending(router->quiet, NULL))
		pdu.timers.refresh_s = 1;
	return m46_rtr_send(&router->stream, &pdu);
}

static int continue_response(struct router *router)
{
	const struct m46_list *list = router->response;
	uint8_t bytes[BATCH_LEN];
	struct m46_buf out = { .data = bytes, .size = sizeof(bytes) };

	while (router->sent < list->count && out.size - out.len >= M46_RTR_SEND_MAX) {
		const struct m46_change *change = &list->changes[router->sent++];
		struct m46_rtr_pdu pdu = { .type = m46_rtr_type_of(change->record),
					   .announce = change->announce,
					   .record = change->record };

		m46_rtr_encode(&router->stream.dialect, &pdu, &out);
	}
	if (out.len)
		return bufferevent_write(router->stream.bev, bytes, out.len) ? -ENOMEM : 0;
	m46_list_put(router->response);
	router->response = NULL;
	return send_control(router, M46_RTR_END_OF_DATA, router->serial);
}

static int respond(struct router *router, struct m46_list *list)
{
	if (!router->stream.dialect.negotiated)
		bufferevent_set_timeouts(
			router->stream.bev,
			&(struct timeval){ .tv_sec = M46_RTR_DEFAULT_TIMERS.expire_s },
			&(struct timeval){ .tv_sec = STALL_S });
	router->stream.dialect.negotiated = true;
	if (!list)
		return send_control(router, M46_RTR_CACHE_RESET, 0);
	router->response = m46_list_get(list);
	router->sent = first_of(router, list);
	router->told = true;
	router->serial = router->offer->history->serial;
	router->notify_due = false;
	return send_control(router, M46_RTR_CACHE_RESPONSE, 0);
}

static int handle(struct router *router, struct m46_rtr_input *in)
{
	const struct m46_history *history = router->offer->history;
	const struct m46_rtr_pdu *pdu = &in->pdu;

	/* The first query settles the version: RFC 8210 section 7. */
	if (!router->stream.dialect.negotiated && pdu->version < M46_RTR_VERSION)
		router->stream.dialect.version = pdu->version;
	switch (pdu->type) {
	case M46_RTR_RESET_QUERY:
		return respond(router, history->data);
	case M46_RTR_SERIAL_QUERY:
		if (pdu->session == session_of(router))
			return respond(router, m46_history_since(history, pdu->serial));
		/* It knew us before a restart. Cache Reset lets it keep its data meanwhile. */
		if (!router->told)
			return respond(router, NULL);
		return m46_rtr_refuse(&in->fault, M46_RTR_CORRUPT_DATA,
				      "Session ID %u: expected %u", pdu->session,
				      session_of(router));
	case M46_RTR_ERROR_REPORT:
		m46_rtr_error_text(pdu, in->fault.text, sizeof(in->fault.text));
		return -EBADMSG;
	default:
		return m46_rtr_refuse(&in->fault, M46_RTR_INVALID_REQUEST, "%s: expected a query",
				      m46_rtr_type_name(pdu->type));
	}
}

static int notify(struct router *router)
{
	router->notify_due = false;
	evtimer_add(router->quiet, M46_AFTER_MS(NOTIFY_GAP_MS));
	return send_control(router, M46_RTR_SERIAL_NOTIFY, router->offer->history->serial);
}

/* Does the next thing. Returns -EAGAIN if there is none. */
static int step(struct router *router, struct m46_rtr_input *in)
{
	int err;

	if (!has_room(router))
		return -EAGAIN;
	if (router->response)
		return continue_response(router);
	err = m46_rtr_receive(&router->stream, in);
	if (err == -EAGAIN && router->notify_due && !evtimer_pending(router->quiet, NULL))
		return notify(router);
	if (!err)
		err = handle(router, in);
	if (!err)
		m46_rtr_consume(&router->stream, in);
	return err;
}

static void on_ready(struct bufferevent *bev, void *arg)
{
	struct router *router = arg;
	struct m46_rtr_input in;
	int err;

	do
		err = step(router, &in);
	while (!err);
	if (err == -EBADMSG) {
		m46_rtr_report(&router->stream, &in);
		router_close(router, in.fault.text);
	} else if (err != -EAGAIN) {
		router_close(router, strerror(-err));
	} else if (has_room(router)) {
		bufferevent_enable(bev, EV_READ);
	} else {
		bufferevent_disable(bev, EV_READ);
	}
}

static void on_quiet_over(evutil_socket_t fd, short what, void *arg)
{
	struct router *router = arg;

	on_ready(router->stream.bev, router);
}

static void on_event(struct bufferevent *bev, short what, void *router)
{
	if (what & BEV_EVENT_CONNECTED)
		return;
	if (what & BEV_EVENT_TIMEOUT)
		router_close(router, what & BEV_EVENT_READING ? "sends no query" : "does not read");
	else
		router_close(router, what & BEV_EVENT_ERROR ? m46_tls_failure(bev).text : NULL);
}

void m46_router_accept(struct bufferevent *bev, struct m46_addr addr, const struct m46_offer *offer)
{
	struct router *router = router_count < ROUTERS_MAX ? calloc(1, sizeof(*router)) : NULL;
	struct timeval stall = { .tv_sec = STALL_S };

	if (router)
		router->quiet = evtimer_new(bufferevent_get_base(bev), on_quiet_over, router);
	if (!router || !router->quiet) {
		m46_log_limited(&log_limit, "router %s: no room, with %u of %u connected",
				m46_addr_text(&addr).s, router_count, ROUTERS_MAX);
		bufferevent_free(bev);
		free(router);
		return;
	}
	router->stream = (struct m46_rtr_stream){
		bev, { .moa_type = offer->moa_type, .version = M46_RTR_VERSION }
	};
	router->offer = offer;
	router->addr = addr;
	LIST_INSERT_HEAD(&routers, router, link);
	router_count++;
	bufferevent_setcb(bev, on_ready, on_ready, on_event, router);
	bufferevent_set_timeouts(bev, &stall, &stall);
	bufferevent_enable(bev, EV_READ);
}

void m46_routers_notify(void)
{
	for (struct router *router = LIST_FIRST(&routers), *next; router; router = next) {
		const struct m46_list *step = router->offer->history->deltas[1];

		next = LIST_NEXT(router, link);
		router->notify_due |= router->told && first_of(router, step) < step->count;
		on_ready(router->stream.bev, router);
	}
}

unsigned int m46_routers_count(void)
{
	return router_count;
}

void m46_routers_close(void)
{
	for (struct router *router = LIST_FIRST(&routers), *next; router; router = next) {
		next = LIST_NEXT(router, link);
		router_close(router, NULL);
	}
	m46_rtr_finish_hang_ups();
}
