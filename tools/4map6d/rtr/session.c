// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The RTR client's state machine. Every failure goes through drop(), which forgets an
 * unfinished response and keeps the data in force until it expires.
 */
#include <event2/event.h>
#include <stdarg.h>
#include <stdio.h>

#include "core/base.h"
#include "tools/4map6d/daemon.h"
#include "tools/4map6d/rib/rib.h"
#include "tools/4map6d/rtr/mov.h"
#include "tools/4map6d/rtr/session.h"
#include "tools/lib/clock.h"

#define BACKOFF_FIRST_MS 100
#define RECONNECT_MAX_MS \
	30000 /* while the cache is out of reach, so that trying costs it nothing */
#define CONNECT_MS 10000
#define SILENCE_MS 60000 /* with a query unanswered */

static void arm(struct event *timer, uint32_t ms)
{
	evtimer_add(timer, M46_AFTER_MS(ms));
}

static void log_event(struct m46_cache *cache, const char *text)
{
	m46_log_limited(&cache->log_limit, "cache %s port %u: %s", m46_addr_text(&cache->addr).s,
			cache->port, text);
}

static void M46_PRINTF(2, 3) note_error(struct m46_cache *cache, const char *fmt, ...)
{
	char text[sizeof(cache->last_error)];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	if (cache->state == M46_CACHE_ESTABLISHED || strcmp(text, cache->last_error) != 0)
		log_event(cache, text);
	memcpy(cache->last_error, text, sizeof(text));
}

static void end_attempt(struct m46_cache *cache)
{
	cache->tried = true;
	m46_rib_caches_changed();
}

static void back_off(struct m46_cache *cache)
{
	uint32_t max_ms = cache->timers.retry_s * 1000;

	if (cache->state == M46_CACHE_CONNECTING)
		max_ms = m46_min(max_ms, RECONNECT_MAX_MS);
	cache->backoff_ms = m46_min(m46_max(cache->backoff_ms * 2, BACKOFF_FIRST_MS), max_ms);
	arm(cache->timer, cache->backoff_ms);
	end_attempt(cache);
}

static void drop(struct m46_cache *cache)
{
	m46_rtr_hang_up(&cache->stream);
	m46_set_abort(&cache->set);
	back_off(cache);
	cache->state = M46_CACHE_IDLE;
	cache->phase = M46_RTR_RESTING;
	cache->told = false;
}

static void flush(struct m46_cache *cache)
{
	m46_set_clear(&cache->set);
	cache->has_data = false;
	cache->resumable = false;
	evtimer_del(cache->expiry);
}

/* Should memory run out here, the silence that follows ends the connection. */
static void query(struct m46_cache *cache)
{
	struct m46_rtr_pdu pdu = {
		.type = cache->resumable ? M46_RTR_SERIAL_QUERY : M46_RTR_RESET_QUERY,
		.session = cache->session,
		.serial = cache->serial,
	};

	cache->phase = M46_RTR_ASKED;
	cache->asked_reset = !cache->resumable;
	cache->notified = false;
	if (m46_rtr_send(&cache->stream, &pdu))
		note_error(cache, "out of memory");
	arm(cache->timer, SILENCE_MS);
}

static int out_of_turn(struct m46_rtr_input *in)
{
	return m46_rtr_refuse(&in->fault, M46_RTR_CORRUPT_DATA,
			      "%s is out of sequence (RFC 8210 section 8)",
			      m46_rtr_type_name(in->pdu.type));
}

/*
 * RFC 8210 section 5.1: a change within a connection voids the data. In a connection's
 * first answer it only shows that the cache has restarted.
 */
static int check_session(struct m46_cache *cache, struct m46_rtr_input *in, uint16_t expected)
{
	if (in->pdu.session == expected)
		return 0;
	if (cache->told)
		flush(cache);
	return m46_rtr_refuse(&in->fault, M46_RTR_CORRUPT_DATA,
			      "%s with Session ID %u: expected %u", m46_rtr_type_name(in->pdu.type),
			      in->pdu.session, expected);
}

static int on_notify(struct m46_cache *cache, struct m46_rtr_input *in)
{
	if (!cache->told) {
		/* After No Data Available, this is the news that there is some. */
		if (cache->phase == M46_RTR_RESTING)
			query(cache);
		return 0;
	}
	if (check_session(cache, in, cache->told_session))
		return -EBADMSG;
	cache->notified = true;
	cache->notified_serial = in->pdu.serial;
	if (cache->phase == M46_RTR_RESTING)
		query(cache);
	return 0;
}

static int on_response(struct m46_cache *cache, struct m46_rtr_input *in)
{
	if (cache->phase != M46_RTR_ASKED)
		return out_of_turn(in);
	if (cache->asked_reset)
		m46_set_restart(&cache->set);
	else if (check_session(cache, in, cache->session))
		return -EBADMSG;
	cache->stream.dialect.negotiated = true;
	cache->told = true;
	cache->told_session = in->pdu.session;
	cache->phase = M46_RTR_RECEIVING;
	return 0;
}

static int on_cache_reset(struct m46_cache *cache, struct m46_rtr_input *in)
{
	if (cache->phase != M46_RTR_ASKED || cache->asked_reset)
		return out_of_turn(in);
	cache->stream.dialect.negotiated = true;
	cache->resumable = false;
	cache->told = false;
	query(cache);
	return 0;
}

static int refuse_tuple(struct m46_rtr_input *in, enum m46_rtr_code code, const char *why)
{
	const struct m46_record *moa = in->pdu.record;
	struct m46_prefix6 mapping_prefix = m46_moa_mapping_prefix(moa);

	return m46_rtr_refuse(&in->fault, code, "the tuple of %s and %s%s %s",
			      m46_prefix6_text(&mapping_prefix).s,
			      m46_prefix4_text(m46_moa_block(moa, 0)).s,
			      m46_moa_count(moa) > 1 ? ", ..." : "", why);
}

static int refuse_size(struct m46_rtr_input *in, int err)
{
	if (err == -ENOMEM)
		return m46_rtr_refuse(&in->fault, M46_RTR_INTERNAL_ERROR, "out of memory");
	return m46_rtr_refuse(
		&in->fault, M46_RTR_INTERNAL_ERROR,
		"over the limit of %u tuples, %u prefixes, or %u mapping prefixes for one",
		M46_RTR_MAX_TUPLES, M46_RTR_MAX_PAIRS, M46_MOV_MAX_MAPPINGS);
}

static int on_payload(struct m46_cache *cache, struct m46_rtr_input *in)
{
	const struct m46_rtr_pdu *pdu = &in->pdu;
	int err;

	if (cache->phase != M46_RTR_RECEIVING)
		return out_of_turn(in);
	if (!pdu->record) {
		cache->ignored++;
		return 0;
	}
	err = pdu->announce ? m46_set_announce(&cache->set, pdu->record) :
			      m46_set_withdraw(&cache->set, pdu->record);
	if (err == -EEXIST)
		return refuse_tuple(in, M46_RTR_DUPLICATE, "is already announced");
	if (err == -ENOENT)
		return refuse_tuple(in, M46_RTR_UNKNOWN_WITHDRAWAL, "is not announced");
	return err ? refuse_size(in, err) : 0;
}

static void take_timers(struct m46_cache *cache, const struct m46_rtr_timers *given)
{
	cache->timers = *given;
	if (!m46_rtr_timers_clamp(&cache->timers))
		note_error(
			cache,
			"refresh %u, retry %u and expire %u are outside RFC 8210 section 6: using %u, %u and %u",
			given->refresh_s, given->retry_s, given->expire_s, cache->timers.refresh_s,
			cache->timers.retry_s, cache->timers.expire_s);
	cache->expires_ms = m46_now_ms() + cache->timers.expire_s * 1000ULL;
	arm(cache->expiry, cache->timers.expire_s * 1000);
	arm(cache->timer, cache->timers.refresh_s * 1000);
}

static int on_end(struct m46_cache *cache, struct m46_rtr_input *in)
{
	int err;

	if (cache->phase != M46_RTR_RECEIVING)
		return out_of_turn(in);
	if (check_session(cache, in, cache->told_session))
		return -EBADMSG;
	err = m46_set_commit(&cache->set);
	if (err)
		return refuse_size(in, err);
	cache->has_data = true;
	cache->resumable = true;
	cache->session = in->pdu.session;
	cache->serial = in->pdu.serial;
	cache->backoff_ms = 0;
	cache->phase = M46_RTR_RESTING;
	take_timers(cache, &in->pdu.timers);
	end_attempt(cache);
	if (cache->state != M46_CACHE_ESTABLISHED)
		log_event(cache,
			  cache->set.live.tuples ? "established" : "established, with no MOAs");
	cache->state = M46_CACHE_ESTABLISHED;
	if (cache->notified && cache->notified_serial != cache->serial)
		query(cache);
	return 0;
}

static int on_error_report(struct m46_cache *cache, struct m46_rtr_input *in)
{
	m46_rtr_error_text(&in->pdu, in->fault.text, sizeof(in->fault.text));
	/* All that can be corrupt in our Serial Query is its Session ID: see check_session(). */
	if (in->pdu.code == M46_RTR_CORRUPT_DATA && cache->told && cache->phase == M46_RTR_ASKED)
		flush(cache);
	if (in->pdu.code != M46_RTR_NO_DATA)
		return -EBADMSG;
	/* The one error that is not fatal: RFC 8210 section 8.4. */
	note_error(cache, "received %s", in->fault.text);
	m46_set_abort(&cache->set);
	cache->state = M46_CACHE_SYNCING;
	cache->phase = M46_RTR_RESTING;
	cache->resumable = false;
	cache->told = false;
	back_off(cache);
	return 0;
}

static int handle(struct m46_cache *cache, struct m46_rtr_input *in)
{
	switch (in->pdu.type) {
	case M46_RTR_SERIAL_NOTIFY:
		return on_notify(cache, in);
	case M46_RTR_CACHE_RESPONSE:
		return on_response(cache, in);
	case M46_RTR_CACHE_RESET:
		return on_cache_reset(cache, in);
	case M46_RTR_IPV4_PREFIX:
	case M46_RTR_IPV6_PREFIX:
	case M46_RTR_ROUTER_KEY:
	case M46_RTR_MOA:
		return on_payload(cache, in);
	case M46_RTR_END_OF_DATA:
		return on_end(cache, in);
	case M46_RTR_ERROR_REPORT:
		return on_error_report(cache, in);
	default:
		return out_of_turn(in);
	}
}

static void on_read(struct bufferevent *bev, void *arg)
{
	struct m46_cache *cache = arg;
	struct m46_rtr_input in;
	int err;

	while (!(err = m46_rtr_receive(&cache->stream, &in)) && !(err = handle(cache, &in)))
		m46_rtr_consume(&cache->stream, &in);
	if (err != -EAGAIN) {
		if (m46_rtr_report(&cache->stream, &in))
			note_error(cache, "sent %s: %s", m46_rtr_code_name(in.fault.code),
				   in.fault.text);
		else
			note_error(cache, "received %s", in.fault.text);
		cache->resumable = false;
		drop(cache);
	} else if (evbuffer_get_length(bufferevent_get_output(bev)) > M46_RTR_PDU_MAX) {
		note_error(cache, "the cache does not read our queries");
		drop(cache);
	} else if (cache->phase == M46_RTR_RECEIVING) {
		arm(cache->timer, SILENCE_MS);
	}
}

static void on_event(struct bufferevent *bev, short what, void *arg)
{
	struct m46_cache *cache = arg;

	if (what & BEV_EVENT_CONNECTED) {
		cache->state = M46_CACHE_SYNCING;
		bufferevent_enable(bev, EV_READ);
		query(cache);
		return;
	}
	if (cache->state == M46_CACHE_CONNECTING)
		note_error(cache, "cannot connect: %s", strerror(errno));
	else
		note_error(cache, "connection lost: %s",
			   what & BEV_EVENT_EOF ? "closed by the cache" : strerror(errno));
	/* Some caches just hang up on a Session ID that they do not know. */
	if (cache->state == M46_CACHE_SYNCING && !cache->told)
		cache->resumable = false;
	drop(cache);
}

static void dial(struct m46_cache *cache)
{
	struct sockaddr_storage remote;
	socklen_t len = m46_addr_to_socket(&cache->addr, cache->port, &remote);
	struct bufferevent *bev = bufferevent_socket_new(m46_loop, -1, BEV_OPT_CLOSE_ON_FREE);

	cache->state = M46_CACHE_CONNECTING;
	cache->stream =
		(struct m46_rtr_stream){ bev, { .moa_type = m46_setting(M46_SET_RTR_PDU_TYPE) } };
	if (!bev || bufferevent_socket_connect(bev, (struct sockaddr *)&remote, (int)len)) {
		on_event(bev, BEV_EVENT_ERROR, cache);
		return;
	}
	bufferevent_setcb(bev, on_read, NULL, on_event, cache);
	arm(cache->timer, CONNECT_MS);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct m46_cache *cache = arg;

	if (cache->state == M46_CACHE_IDLE) {
		dial(cache);
	} else if (cache->state == M46_CACHE_CONNECTING) {
		note_error(cache, "cannot connect: no answer in %u s", CONNECT_MS / 1000);
		drop(cache);
	} else if (cache->phase == M46_RTR_RESTING) {
		query(cache);
	} else {
		note_error(cache, "the cache left a query unanswered for %u s", SILENCE_MS / 1000);
		drop(cache);
	}
}

static void on_expiry(evutil_socket_t fd, short what, void *arg)
{
	struct m46_cache *cache = arg;

	note_error(cache, "its data expired, %u s after the last update", cache->timers.expire_s);
	flush(cache);
	m46_cache_restart(cache);
}

int m46_cache_start(struct m46_cache *cache)
{
	cache->timers = M46_RTR_DEFAULT_TIMERS;
	cache->timer = evtimer_new(m46_loop, on_timer, cache);
	cache->expiry = evtimer_new(m46_loop, on_expiry, cache);
	if (!cache->timer || !cache->expiry)
		return -ENOMEM;
	arm(cache->timer, 0);
	return 0;
}

void m46_cache_restart(struct m46_cache *cache)
{
	cache->resumable = false;
	cache->backoff_ms = 0;
	drop(cache);
}

void m46_cache_stop(struct m46_cache *cache)
{
	m46_rtr_hang_up(&cache->stream);
	if (cache->timer)
		event_free(cache->timer);
	if (cache->expiry)
		event_free(cache->expiry);
	cache->timer = cache->expiry = NULL;
}
