// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The life of a connection to a cache. Every failure goes through drop(), which forgets an
 * unfinished response and keeps the data in force until it expires.
 */
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/rpki/session.h"

#define BACKOFF_FIRST_MS 100
#define RECONNECT_MAX_MS \
	30000 /* while the cache is out of reach, so that trying costs it nothing */
#define CONNECT_MS 10000
#define HANG_UPS_MAX 3 /* before version 0 is tried on a cache that gives no reason */

void m46_cache_log(struct m46_cache *cache, const char *text)
{
	m46_log_limited(&cache->log_limit, "cache %s port %u: %s", m46_addr_text(&cache->addr).s,
			cache->port, text);
}

void m46_cache_error(struct m46_cache *cache, const char *fmt, ...)
{
	char text[sizeof(cache->last_error)];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	if (cache->state == M46_CACHE_ESTABLISHED || strcmp(text, cache->last_error) != 0)
		m46_cache_log(cache, text);
	memcpy(cache->last_error, text, sizeof(text));
}

void m46_cache_back_off(struct m46_cache *cache, bool unreachable)
{
	uint32_t max_ms = cache->timers.retry_s * 1000;

	if (unreachable)
		max_ms = m46_min(max_ms, RECONNECT_MAX_MS);
	cache->backoff_ms = m46_min(m46_max(cache->backoff_ms * 2, BACKOFF_FIRST_MS), max_ms);
	/* RFC 8210 section 6: a downgrade need not wait. */
	m46_cache_arm(cache->timer, cache->downgrade ? 0 : cache->backoff_ms);
	cache->tried |= !cache->downgrade;
	m46_caches_changed();
}

static void drop(struct m46_cache *cache)
{
	bool unreachable = cache->state == M46_CACHE_CONNECTING;

	m46_rtr_hang_up(&cache->stream);
	m46_set_abort(&cache->set);
	cache->state = M46_CACHE_IDLE;
	cache->phase = M46_RTR_RESTING;
	cache->told = false;
	cache->securing = false;
	m46_cache_back_off(cache, unreachable);
}

static void on_read(struct bufferevent *bev, void *arg)
{
	struct m46_cache *cache = arg;
	struct m46_rtr_input in;
	int err;

	while (!(err = m46_rtr_receive(&cache->stream, &in)) &&
	       !(err = m46_cache_handle(cache, &in)))
		m46_rtr_consume(&cache->stream, &in);
	if (err != -EAGAIN) {
		if (m46_rtr_report(&cache->stream, &in))
			m46_cache_error(cache, "sent %s: %s", m46_rtr_code_name(in.fault.code),
					in.fault.text);
		else
			m46_cache_error(cache, "received %s", in.fault.text);
		cache->resumable = false;
		drop(cache);
	} else if (evbuffer_get_length(bufferevent_get_output(bev)) > M46_RTR_PDU_MAX) {
		m46_cache_error(cache, "the cache does not read our queries");
		drop(cache);
	} else if (cache->phase == M46_RTR_RECEIVING) {
		m46_cache_arm(cache->timer, M46_RTR_SILENCE_MS);
	}
}

static void on_event(struct bufferevent *bev, short what, void *arg);

/* The files are read for each connection, so a renewed certificate needs no command. */
static void secure(struct m46_cache *cache)
{
	struct m46_tls_error error = { "out of memory or descriptors" };
	struct ssl_ctx_st *context = m46_tls_new(&cache->tls, false, &error);
	int fd = context ? fcntl(bufferevent_getfd(cache->stream.bev), F_DUPFD_CLOEXEC, 0) : -1;
	struct bufferevent *bev =
		fd < 0 ? NULL : m46_tls_connect(m46_loop, fd, context, cache->tls_name);

	m46_tls_free(context);
	if (!bev) {
		if (fd >= 0)
			close(fd);
		m46_cache_error(cache, "cannot connect: %s", error.text);
		drop(cache);
		return;
	}
	bufferevent_free(cache->stream.bev);
	cache->stream.bev = bev;
	cache->securing = true;
	bufferevent_setcb(bev, on_read, NULL, on_event, cache);
}

static void on_connected(struct m46_cache *cache)
{
	m46_rtr_tune_socket(bufferevent_getfd(cache->stream.bev));
	if (cache->tls_name && !cache->securing) {
		secure(cache);
		return;
	}
	cache->securing = false;
	cache->state = M46_CACHE_SYNCING;
	bufferevent_enable(cache->stream.bev, EV_READ);
	m46_cache_query(cache);
}

/*
 * Some caches just hang up on a Session ID, or a version, that they do not know. So does
 * one that is restarting, and version 0 would lose its MOAs: hence the patience.
 */
static void on_hang_up(struct m46_cache *cache)
{
	const struct m46_rtr_dialect *dialect = &cache->stream.dialect;

	cache->resumable = false;
	if (dialect->negotiated || !dialect->version || cache->phase != M46_RTR_ASKED ||
	    (cache->has_data && cache->version))
		return;
	cache->downgrade = ++cache->hang_ups >= HANG_UPS_MAX;
}

static void on_event(struct bufferevent *bev, short what, void *arg)
{
	struct m46_cache *cache = arg;

	if (what & BEV_EVENT_CONNECTED) {
		on_connected(cache);
		return;
	}
	m46_cache_error(cache, "%s: %s",
			cache->state == M46_CACHE_CONNECTING ? "cannot connect" : "connection lost",
			what & BEV_EVENT_EOF ? "closed by the cache" : m46_tls_failure(bev).text);
	if (cache->state == M46_CACHE_SYNCING && !cache->told)
		on_hang_up(cache);
	drop(cache);
}

static void dial(struct m46_cache *cache)
{
	struct sockaddr_storage remote;
	socklen_t len = m46_addr_to_socket(&cache->addr, cache->port, &remote);
	struct bufferevent *bev = bufferevent_socket_new(m46_loop, -1, BEV_OPT_CLOSE_ON_FREE);
	struct m46_rtr_dialect dialect = { .moa_type = m46_setting(M46_SET_RTR_PDU_TYPE),
					   .version = cache->downgrade ? 0 : M46_RTR_VERSION };

	cache->state = M46_CACHE_CONNECTING;
	cache->stream = (struct m46_rtr_stream){ bev, dialect };
	cache->resumable &= cache->version == dialect.version;
	cache->downgrade = false;
	if (!bev || bufferevent_socket_connect(bev, (struct sockaddr *)&remote, (int)len)) {
		on_event(bev, BEV_EVENT_ERROR, cache);
		return;
	}
	bufferevent_setcb(bev, on_read, NULL, on_event, cache);
	m46_cache_arm(cache->timer, CONNECT_MS);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct m46_cache *cache = arg;

	if (cache->state == M46_CACHE_IDLE) {
		dial(cache);
	} else if (cache->state == M46_CACHE_CONNECTING) {
		m46_cache_error(cache, "cannot connect: no answer in %u s", CONNECT_MS / 1000);
		drop(cache);
	} else if (cache->phase == M46_RTR_RESTING && cache->told &&
		   cache->hang_ups >= HANG_UPS_MAX) {
		/* Version 0 was a guess, so version 1 gets another chance in place of a poll. */
		drop(cache);
	} else if (cache->phase == M46_RTR_RESTING) {
		m46_cache_query(cache);
	} else {
		m46_cache_error(cache, "the cache left a query unanswered for %u s",
				M46_RTR_SILENCE_MS / 1000);
		drop(cache);
	}
}

static void on_expiry(evutil_socket_t fd, short what, void *arg)
{
	struct m46_cache *cache = arg;

	m46_cache_error(cache, "its data expired, %u s after the last update",
			cache->timers.expire_s);
	m46_cache_flush(cache);
	m46_cache_restart(cache);
}

int m46_cache_start(struct m46_cache *cache)
{
	cache->timers = M46_RTR_DEFAULT_TIMERS;
	cache->timer = evtimer_new(m46_loop, on_timer, cache);
	cache->expiry = evtimer_new(m46_loop, on_expiry, cache);
	if (!cache->timer || !cache->expiry)
		return -ENOMEM;
	m46_cache_arm(cache->timer, 0);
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
