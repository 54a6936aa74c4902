// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The state machine of RFC 4271 section 8, one for each connection. A step that
 * fails describes the error and returns; only event callbacks end their session.
 */
#include <event2/event.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/4map6d/bgp/peer.h"
#include "tools/4map6d/daemon.h"
#include "tools/lib/clock.h"

#define CONNECT_MS 1000 /* added to the present pause between attempts */
#define OPEN_MS 240000	/* RFC 4271 section 8.2.2 */
#define STABLE_MS 10000 /* a session that lasts this long restores quick retries */
#define CATCH_UP_MS 100

static const struct m46_bgp_error collision = { .code = M46_BGP_E_COLLISION };

void m46_session_wake(struct m46_session *session)
{
	if (session->writable)
		event_add(session->writable, NULL);
}

void m46_session_freeze(struct m46_session *session)
{
	struct event **events[] = { &session->readable, &session->writable, &session->hold,
				    &session->keepalive };

	for (size_t i = 0; i < ARRAY_SIZE(events); i++) {
		if (*events[i])
			event_free(*events[i]);
		*events[i] = NULL;
	}
}

static void report(struct m46_session *session, const struct m46_bgp_error *error)
{
	struct m46_peer *peer = session->peer;

	if (error->code == M46_BGP_E_COLLISION || (!error->code && !error->detail[0]) ||
	    (peer->up && peer->up != session))
		return;
	if (session->state == M46_PEER_CONNECT) {
		if (!error->code)
			m46_peer_unreachable(peer, error->detail);
		return;
	}
	if (error->code)
		snprintf(peer->last_error, sizeof(peer->last_error), "sent %s (%u/%u)%s%s",
			 m46_bgp_code_text(error->code), error->code >> 8, error->code & 0xff,
			 error->detail[0] ? ": " : "", error->detail);
	else
		snprintf(peer->last_error, sizeof(peer->last_error), "%s", error->detail);
	peer->error_kept = true;
	m46_log_limited(&peer->session_log, "peer %s: %s: %s", m46_addr_text(&peer->source.addr).s,
			peer->up ? "down" : "not established", peer->last_error);
}

void m46_session_end(struct m46_session *session, const struct m46_bgp_error *error)
{
	struct m46_peer *peer = session->peer;
	bool frozen = !session->readable;

	report(session, error);
	m46_session_freeze(session);
	if (error->code && session->state != M46_PEER_CONNECT) {
		m46_bgp_notification_put(&session->stream.out, error);
		peer->count.messages_out++;
		m46_stream_linger(&session->stream);
	} else {
		close(session->stream.fd);
	}

	if (peer->up == session) {
		peer->up = NULL;
		if (m46_now_ms() - session->since_ms >= STABLE_MS)
			peer->retry_ms = 0;
		if (!frozen && peer->source.paths)
			m46_rib_flush(&peer->source);
	} else {
		peer->opening[session->inbound] = NULL;
	}
	m46_export_free(session->export);
	free(session);
	m46_peer_retry(peer);
}

static int socket_failed(struct m46_bgp_error *error, int err)
{
	return m46_bgp_fail(error, M46_BGP_E_NONE, "%s",
			    err == -ESHUTDOWN ? "the peer closed the connection" : strerror(-err));
}

static void sent_message(struct m46_session *session)
{
	session->peer->count.messages_out++;
	m46_session_wake(session);
}

static void send_keepalive(struct m46_session *session)
{
	struct m46_buf *out = &session->stream.out;

	m46_bgp_end(out, m46_bgp_begin(out, M46_BGP_KEEPALIVE));
	sent_message(session);
}

static bool wants_ipv6_next_hops(const struct m46_peer *peer)
{
	return peer->families & 1U << M46_FAMILY_SRV6 ||
	       (peer->families & 1U << M46_FAMILY_IPV4 && peer->source.addr.len == 16);
}

static void send_open(struct m46_session *session)
{
	const struct m46_bgp_open open = {
		.asn = m46_setting(M46_SET_ASN),
		.router_id = ntohl(m46_setting(M46_SET_ROUTER_ID)),
		.families = session->peer->families,
		.hold_s = session->peer->hold_s,
		.as4 = true,
		.extended_next_hop = wants_ipv6_next_hops(session->peer),
	};

	session->state = M46_PEER_OPEN_SENT;
	m46_bgp_open_put(&session->stream.out, &session->dialect, &open);
	sent_message(session);
	event_add(session->readable, NULL);
	evtimer_add(session->hold, M46_AFTER_MS(OPEN_MS));
}

static void restart_hold_timer(struct m46_session *session)
{
	if (session->hold_s)
		evtimer_add(session->hold, M46_AFTER_MS(session->hold_s * 1000));
	else
		evtimer_del(session->hold);
}

static int check_open(const struct m46_session *session, const struct m46_bgp_open *open,
		      struct m46_bgp_error *error)
{
	static uint8_t room[UINT8_MAX];
	struct m46_buf wanted = { .data = room, .size = sizeof(room) };
	const struct m46_peer *peer = session->peer;

	if (open->asn != peer->asn)
		return m46_bgp_fail(error, M46_BGP_E_PEER_AS, "it is AS %u; expected %u", open->asn,
				    peer->asn);
	if (session->dialect.internal && open->router_id == ntohl(m46_setting(M46_SET_ROUTER_ID)))
		return m46_bgp_fail(error, M46_BGP_E_IDENTIFIER, "it has our router-id");
	if (open->families)
		return 0;
	m46_bgp_fail(error, M46_BGP_E_CAPABILITY, "it offers none of our address families");
	m46_bgp_families_put(&wanted, &session->dialect, peer->families);
	error->data = (struct m46_cur){ wanted.data, wanted.len };
	return -EBADMSG;
}

/* RFC 4271 section 6.8; between equal identifiers, RFC 6286 section 2.3. */
static bool survives_collision(struct m46_session *session)
{
	uint32_t ours = ntohl(m46_setting(M46_SET_ROUTER_ID));
	struct m46_peer *peer = session->peer;
	struct m46_session *rival = peer->opening[!session->inbound];
	bool keep_inbound = ours == session->router_id ? m46_setting(M46_SET_ASN) < peer->asn :
							 ours < session->router_id;

	if (peer->up)
		return false;
	if (!rival || rival->state != M46_PEER_OPEN_CONFIRM)
		return true;
	if (session->inbound != keep_inbound)
		return false;
	m46_session_end(rival, &collision);
	return true;
}

static int got_open(struct m46_session *session, struct m46_cur body, struct m46_bgp_error *error)
{
	struct m46_bgp_open open;

	if (m46_bgp_open_parse(body, &session->dialect, &open, error) ||
	    check_open(session, &open, error))
		return -EBADMSG;
	session->router_id = open.router_id;
	if (!survives_collision(session)) {
		*error = collision;
		return -EBADMSG;
	}
	session->state = M46_PEER_OPEN_CONFIRM;
	session->dialect.as4 = open.as4;
	session->dialect.families = open.families;
	session->dialect.extended_next_hop =
		open.extended_next_hop && wants_ipv6_next_hops(session->peer);
	session->hold_s = m46_min(open.hold_s, session->peer->hold_s);
	send_keepalive(session);
	if (session->hold_s)
		evtimer_add(session->keepalive, M46_AFTER_MS(session->hold_s * 1000 / 3));
	return 0;
}

static int establish(struct m46_session *session, struct m46_bgp_error *error)
{
	struct m46_peer *peer = session->peer;

	session->export = m46_export_new(session);
	if (!session->export)
		return m46_bgp_fail(error, M46_BGP_E_RESOURCES, "out of memory");
	session->state = M46_PEER_ESTABLISHED;
	session->since_ms = m46_now_ms();
	peer->opening[session->inbound] = NULL;
	peer->up = session;
	if (peer->opening[!session->inbound])
		m46_session_end(peer->opening[!session->inbound], &collision);

	peer->source.router_id = session->router_id;
	peer->source.internal = session->dialect.internal;
	peer->count.sessions++;
	if (!peer->error_kept)
		peer->last_error[0] = '\0';
	m46_log_limited(&peer->session_log, "peer %s: established",
			m46_addr_text(&peer->source.addr).s);
	m46_session_wake(session);
	return 0;
}

static int got_notification(const struct m46_session *session, struct m46_cur body,
			    struct m46_bgp_error *error)
{
	uint16_t code = 0;

	m46_cur_u16(&body, &code);
	/* The other connection goes on, so there is nothing to report. */
	if (code == M46_BGP_E_COLLISION && session->state != M46_PEER_ESTABLISHED)
		return m46_bgp_fail_data(error, M46_BGP_E_NONE, (struct m46_cur){});
	return m46_bgp_fail(error, M46_BGP_E_NONE, "received %s (%u/%u)", m46_bgp_code_text(code),
			    code >> 8, code & 0xff);
}

static int got_message(struct m46_session *session, int type, struct m46_cur body,
		       struct m46_bgp_error *error)
{
	const struct m46_cur type_field = { body.at - 1, 1 };

	session->peer->count.messages_in++;
	if (type == M46_BGP_NOTIFICATION)
		return got_notification(session, body, error);

	switch (session->state) {
	case M46_PEER_OPEN_SENT:
		if (type == M46_BGP_OPEN)
			return got_open(session, body, error);
		return m46_bgp_fail_data(error, M46_BGP_E_IN_OPEN_SENT, type_field);
	case M46_PEER_OPEN_CONFIRM:
		if (type == M46_BGP_KEEPALIVE)
			return establish(session, error);
		return m46_bgp_fail_data(error, M46_BGP_E_IN_OPEN_CONFIRM, type_field);
	default:
		if (type == M46_BGP_UPDATE)
			return m46_import_update(session, body, error);
		if (type == M46_BGP_KEEPALIVE)
			return 0;
		return m46_bgp_fail_data(error, M46_BGP_E_IN_ESTABLISHED, type_field);
	}
}

static int receive(struct m46_session *session, struct m46_bgp_error *error)
{
	struct m46_buf *in = &session->stream.in;
	int type, err = m46_stream_read(&session->stream);
	struct m46_cur input = { in->data, in->len }, body;

	if (err)
		return socket_failed(error, err);
	while ((type = m46_bgp_frame(&input, &body, error)) != -EAGAIN)
		if (type < 0 || got_message(session, type, body, error))
			return -EBADMSG;
	if (input.left < in->len)
		restart_hold_timer(session);
	m46_stream_keep(in, input.left);
	return 0;
}

static int transmit(struct m46_session *session, struct m46_bgp_error *error)
{
	int err, more = 0;

	if (session->state == M46_PEER_CONNECT) {
		err = m46_stream_connected(&session->stream);
		if (err)
			return socket_failed(error, err);
		send_open(session);
	}
	if (session->export)
		more = m46_export_run(session->export);
	if (more < 0)
		return m46_bgp_fail(error, M46_BGP_E_RESOURCES, "out of memory");
	err = m46_stream_write(&session->stream);
	if (err)
		return socket_failed(error, err);
	if (more || session->stream.out.len)
		m46_session_wake(session);
	return 0;
}

static void on_socket(evutil_socket_t fd, short what, void *session)
{
	struct m46_bgp_error error;

	if (what & EV_READ ? receive(session, &error) : transmit(session, &error))
		m46_session_end(session, &error);
}

static void on_hold_timer(evutil_socket_t fd, short what, void *arg)
{
	struct m46_bgp_error error = { .code = M46_BGP_E_HOLD_EXPIRED };
	struct m46_session *session = arg;

	if (session->state == M46_PEER_CONNECT) {
		socket_failed(&error, -ETIMEDOUT);
	} else if (m46_stream_input_waiting(&session->stream)) {
		/* It is we who are late. */
		evtimer_add(session->hold, M46_AFTER_MS(CATCH_UP_MS));
		return;
	}
	m46_session_end(session, &error);
}

static void on_keepalive_timer(evutil_socket_t fd, short what, void *arg)
{
	struct m46_session *session = arg;

	/* What is queued will do as well, and the queue must not grow. */
	if (!session->stream.out.len)
		send_keepalive(session);
}

static int make_events(struct m46_session *session, int fd)
{
	session->readable = event_new(m46_loop, fd, EV_READ | EV_PERSIST, on_socket, session);
	session->writable = event_new(m46_loop, fd, EV_WRITE, on_socket, session);
	session->hold = evtimer_new(m46_loop, on_hold_timer, session);
	session->keepalive = event_new(m46_loop, -1, EV_PERSIST, on_keepalive_timer, session);
	if (session->readable && session->writable && session->hold && session->keepalive)
		return 0;
	m46_session_freeze(session);
	return -ENOMEM;
}

void m46_session_start(struct m46_peer *peer, int fd, bool inbound)
{
	struct m46_session *session = calloc(1, sizeof(*session));

	if (!session || make_events(session, fd)) {
		free(session);
		close(fd);
		m46_peer_unreachable(peer, strerror(ENOMEM));
		m46_peer_retry(peer);
		return;
	}
	/* A peer that connects again has given up its earlier attempt. */
	if (peer->opening[inbound])
		m46_session_end(peer->opening[inbound], &collision);
	peer->opening[inbound] = session;
	session->peer = peer;
	session->inbound = inbound;
	session->dialect = (struct m46_bgp_dialect){
		.families = peer->families,
		.safi = m46_setting(M46_SET_BGP_SAFI),
		.attribute = m46_setting(M46_SET_BGP_ATTRIBUTE),
		.internal = peer->asn == m46_setting(M46_SET_ASN),
	};
	m46_stream_init(&session->stream, fd);
	if (inbound) {
		send_open(session);
		return;
	}
	session->state = M46_PEER_CONNECT;
	evtimer_add(session->hold, M46_AFTER_MS(CONNECT_MS + peer->retry_ms));
	m46_session_wake(session);
}
