// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The state machine of RFC 4271 section 8, one for each connection. A step that
 * fails describes the error and returns; only event callbacks and jobs end their session.
 *
 * Reading and making UPDATEs are jobs, so any number of busy peers leave the loop free.
 */
#include <event2/event.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/bgp/attrset.h"
#include "tools/4map6d/bgp/peer.h"
#include "tools/lib/clock.h"

#define CONNECT_MS 1000	 /* added to the present pause between attempts */
#define OPEN_MS 240000	 /* RFC 4271 section 8.2.2 */
#define STABLE_MS 10000	 /* a session that lasts this long restores quick retries */
#define STEP_OCTETS 1024 /* of input, and the rest of the last message */
#define OUTPUT_RESERVE ((size_t)(__M46_FAMILY_COUNT + 3) * M46_BGP_MAX_SIZE)
#define CATCH_UP_MS 100
#define SEND_HOLD_S 480 /* or twice the hold time, if that is more: RFC 9687 */

static const struct m46_bgp_error collision = { .code = M46_BGP_E_COLLISION };
static const struct m46_bgp_error restarted = { .detail = "the peer has connected anew" };

void m46_session_wake(struct m46_session *session)
{
	if (session->writable)
		m46_job_start(&session->output);
}

static void await_room(struct m46_session *session)
{
	/* The timeout is the send hold timer, which only the socket's taking more may restart. */
	if (session->writable && !event_pending(session->writable, EV_WRITE, NULL))
		event_add(session->writable,
			  &(struct timeval){ m46_max(SEND_HOLD_S, 2 * session->hold_s), 0 });
}

int m46_session_refresh(struct m46_session *session)
{
	if (!session->route_refresh)
		return -EOPNOTSUPP;
	session->refresh_due = session->dialect.families;
	m46_session_wake(session);
	return 0;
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
	m46_job_cancel(&session->input);
	m46_job_cancel(&session->output);
}

/* Returns true if it is news. */
static bool report(struct m46_session *session, const struct m46_bgp_error *error)
{
	struct m46_peer *peer = session->peer;

	/* The other connection goes on, so there is nothing to report. */
	if (peer->up != session && (peer->up || error->code == M46_BGP_E_COLLISION))
		return false;
	if (session->state == M46_PEER_CONNECT) {
		if (!error->code)
			m46_peer_unreachable(peer, error->detail);
		return false;
	}
	m46_bgp_error_text(error, peer->last_error, sizeof(peer->last_error));
	peer->error_kept = true;
	m46_log_limited(&peer->session_log, "peer %s: %s: %s", m46_addr_text(&peer->addr).s,
			peer->up ? "down" : "not established", peer->last_error);
	return true;
}

void m46_session_end(struct m46_session *session, const struct m46_bgp_error *error)
{
	struct m46_peer *peer = session->peer;
	bool notified = error->code || error->received;
	bool news = report(session, error);

	m46_session_freeze(session);
	if (error->code && !error->received && session->state != M46_PEER_CONNECT) {
		m46_bgp_notification_put(&session->stream.out, error);
		peer->count.messages_out++;
		m46_stream_linger(&session->stream);
	} else {
		close(session->stream.fd);
	}

	if (peer->up == session) {
		peer->up = NULL;
		m46_peer_announce(peer, M46_EVENT_CHANGE);
		if (m46_now_ms() - session->since_ms >= STABLE_MS)
			peer->retry_ms = 0;
		m46_retain(peer, notified ? 0 : session->restart.families, session->restart.time_s);
	} else {
		peer->opening[session->inbound] = NULL;
		if (news)
			m46_peer_announce(peer, M46_EVENT_CHANGE);
	}
	m46_export_free(session->export);
	m46_ribin_clear(session);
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
	await_room(session);
}

static void send_keepalive(struct m46_session *session)
{
	struct m46_buf *out = &session->stream.out;

	m46_bgp_end(out, m46_bgp_begin(out, M46_BGP_KEEPALIVE));
	sent_message(session);
}

static void send_open(struct m46_session *session)
{
	session->state = M46_PEER_OPEN_SENT;
	m46_session_put_open(session);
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

/* RFC 4271 section 6.8; between equal identifiers, RFC 6286 section 2.3. */
static bool survives_collision(struct m46_session *session)
{
	uint32_t ours = ntohl(m46_setting(M46_SET_ROUTER_ID));
	struct m46_peer *peer = session->peer;
	struct m46_session *rival = peer->opening[!session->inbound];
	bool keep_inbound = ours == session->router_id ? m46_setting(M46_SET_ASN) < peer->asn :
							 ours < session->router_id;

	if (peer->up && !peer->up->restart.offered)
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
	if (m46_session_take_open(session, body, error))
		return -EBADMSG;
	if (!survives_collision(session)) {
		*error = collision;
		return -EBADMSG;
	}
	session->state = M46_PEER_OPEN_CONFIRM;
	send_keepalive(session);
	if (session->hold_s)
		evtimer_add(session->keepalive, M46_AFTER_MS(session->hold_s * 1000 / 3));
	return 0;
}

static int establish(struct m46_session *session, struct m46_bgp_error *error)
{
	struct m46_peer *peer = session->peer;

	/* RFC 4724 section 4.2. Not at the OPEN already, which a late collision sends too. */
	if (peer->up)
		m46_session_end(peer->up, &restarted);
	session->local = m46_stream_local_addr(session->stream.fd);
	session->export = m46_export_new(session);
	if (!session->export)
		return m46_bgp_fail(error, M46_BGP_E_RESOURCES, "out of memory");
	session->state = M46_PEER_ESTABLISHED;
	session->since_ms = m46_now_ms();
	peer->opening[session->inbound] = NULL;
	peer->up = session;
	if (peer->opening[!session->inbound])
		m46_session_end(peer->opening[!session->inbound], &collision);

	for (unsigned int id = 0; id < __M46_FAMILY_COUNT; id++) {
		peer->sources[id].origin = M46_ORIGIN_BGP;
		peer->sources[id].ops = &m46_attrset_ops;
		peer->sources[id].addr = peer->addr;
		peer->sources[id].router_id = session->router_id;
		peer->sources[id].internal = session->dialect.internal;
		peer->sources[id].listed = peer->import_list[0];
	}
	m46_retain_resumed(session);
	peer->count.sessions++;
	if (!peer->error_kept)
		peer->last_error[0] = '\0';
	m46_log_limited(&peer->session_log, "peer %s: established", m46_addr_text(&peer->addr).s);
	m46_peer_announce(peer, M46_EVENT_CHANGE);
	m46_session_wake(session);
	return 0;
}

static int got_refresh(struct m46_session *session, struct m46_cur body)
{
	uint32_t bit = m46_bgp_refresh_parse(body, &session->dialect);

	if (bit)
		m46_export_refresh(session->export, bit);
	return 0;
}

static int got_message(struct m46_session *session, int type, struct m46_cur body,
		       struct m46_bgp_error *error)
{
	const struct m46_cur type_field = { body.at - 1, 1 };

	session->peer->count.messages_in++;
	if (type == M46_BGP_NOTIFICATION) {
		m46_bgp_notification_parse(body, error);
		return -EBADMSG;
	}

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
			return m46_import_update(session, body, error) ?:
				       m46_peer_check_limit(session->peer, error);
		if (type == M46_BGP_ROUTE_REFRESH)
			return got_refresh(session, body);
		if (type == M46_BGP_KEEPALIVE)
			return 0;
		return m46_bgp_fail_data(error, M46_BGP_E_IN_ESTABLISHED, type_field);
	}
}

/* Returns 1 after some messages, and 0 if none is whole. */
static int take_messages(struct m46_session *session, struct m46_bgp_error *error)
{
	struct m46_stream *stream = &session->stream;
	struct m46_cur input = { stream->in.data + stream->taken, stream->in.len - stream->taken },
		       body;
	size_t before = input.left;
	int type;

	while (before - input.left < STEP_OCTETS &&
	       (type = m46_bgp_frame(&input, &body, error)) != -EAGAIN)
		if (type < 0 || got_message(session, type, body, error))
			return -EBADMSG;
	if (input.left == before)
		return 0;
	stream->taken += before - input.left;
	restart_hold_timer(session);
	return 1;
}

/* Returns 1 while there may be more. */
static int receive(struct m46_session *session, struct m46_bgp_error *error)
{
	int ret = take_messages(session, error);

	if (ret)
		return ret;
	ret = m46_stream_read(&session->stream);
	ret = ret ? socket_failed(error, ret) : take_messages(session, error);
	if (!ret)
		event_add(session->readable, NULL);
	return ret;
}

static void send_refreshes(struct m46_session *session)
{
	struct m46_buf *out = &session->stream.out;

	/* A NOTIFICATION must always fit. */
	if (out->size - out->len < (size_t)2 * M46_BGP_MAX_SIZE)
		return;
	m46_bgp_refresh_put(out, &session->dialect, session->refresh_due);
	session->peer->count.messages_out += __builtin_popcount(session->refresh_due);
	session->refresh_due = 0;
}

static int flush(struct m46_session *session, struct m46_bgp_error *error)
{
	size_t before = session->stream.out.len;
	int err = m46_stream_write(&session->stream);

	if (err)
		return socket_failed(error, err);
	if (session->stream.out.len < before)
		event_del(session->writable);
	if (session->stream.out.len)
		await_room(session);
	return 0;
}

/* A step writes an UPDATE for each family. Other messages must still fit after it. */
static bool has_room(const struct m46_session *session)
{
	return session->stream.out.size - session->stream.out.len >= OUTPUT_RESERVE;
}

/* Returns 1 while there is more, and the socket takes it. */
static int transmit(struct m46_session *session, struct m46_bgp_error *error)
{
	int more = 0;

	send_refreshes(session);
	if (session->export && !m46_restart_holds_updates(session))
		more = has_room(session) ? m46_export_step(session->export) : 1;
	if (more < 0)
		return m46_bgp_fail(error, M46_BGP_E_RESOURCES, "out of memory");
	if (more && has_room(session))
		return 1;
	return flush(session, error) ?: (more || session->refresh_due) && has_room(session);
}

static bool run_step(struct m46_session *session,
		     int (*function)(struct m46_session *session, struct m46_bgp_error *error))
{
	struct m46_bgp_error error;
	int ret = function(session, &error);

	if (ret < 0)
		m46_session_end(session, &error);
	return ret > 0;
}

static bool input_step(struct m46_job *job)
{
	return run_step(m46_container_of(job, struct m46_session, input), receive);
}

static bool output_step(struct m46_job *job)
{
	return run_step(m46_container_of(job, struct m46_session, output), transmit);
}

/* A KEEPALIVE leaves here, so it waits for no job. */
static int got_room(struct m46_session *session, struct m46_bgp_error *error)
{
	if (session->state == M46_PEER_CONNECT) {
		int err = m46_stream_connected(&session->stream);

		if (err)
			return socket_failed(error, err);
		send_open(session);
	}
	m46_session_wake(session);
	return flush(session, error);
}

static void on_socket(evutil_socket_t fd, short what, void *arg)
{
	struct m46_session *session = arg;
	struct m46_bgp_error error;
	int err = 0;

	if (what & EV_READ)
		m46_job_start(&session->input);
	else if (what & EV_WRITE)
		err = got_room(session, &error);
	else
		err = m46_bgp_fail(&error, M46_BGP_E_SEND_HOLD, "the peer does not read");
	if (err)
		m46_session_end(session, &error);
}

static void on_hold_timer(evutil_socket_t fd, short what, void *arg)
{
	struct m46_bgp_error error = { .code = M46_BGP_E_HOLD_EXPIRED };
	struct m46_session *session = arg;

	if (session->state == M46_PEER_CONNECT) {
		socket_failed(&error, -ETIMEDOUT);
	} else if (session->input.active || m46_stream_input_waiting(&session->stream)) {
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
	else
		await_room(session);
}

static int make_events(struct m46_session *session, int fd)
{
	session->readable = event_new(m46_loop, fd, EV_READ, on_socket, session);
	session->writable = event_new(m46_loop, fd, EV_WRITE, on_socket, session);
	session->hold = evtimer_new(m46_loop, on_hold_timer, session);
	session->keepalive = event_new(m46_loop, -1, EV_PERSIST, on_keepalive_timer, session);
	/* libevent allocates only when a descriptor is first watched, so let that be here. */
	if (session->readable && session->writable && session->hold && session->keepalive &&
	    !event_add(session->readable, NULL) && !event_del(session->readable))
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
		m46_log_limited(&peer->session_log, "peer %s: not established: out of memory",
				m46_addr_text(&peer->addr).s);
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
	session->input.step = input_step;
	session->output.step = output_step;
	session->dialect = (struct m46_bgp_dialect){
		.families = peer->families,
		.safi = m46_setting(M46_SET_BGP_SAFI),
		.attribute = m46_setting(M46_SET_BGP_ATTRIBUTE),
		.srv6_tlv = m46_setting(M46_SET_SRV6_TLV),
		.srv6_behavior = m46_setting(M46_SET_SRV6_BEHAVIOR),
		.internal = peer->asn == m46_setting(M46_SET_ASN),
	};
	m46_stream_init(&session->stream, fd);
	if (inbound) {
		send_open(session);
		return;
	}
	session->state = M46_PEER_CONNECT;
	evtimer_add(session->hold, M46_AFTER_MS(CONNECT_MS + peer->retry_ms));
	await_room(session);
}
