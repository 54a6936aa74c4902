// SPDX-License-Identifier: GPL-2.0-or-later
/* The router's part in the conversations of RFC 8210 section 8. */
#include "tools/4map6d/rpki/session.h"

void m46_cache_flush(struct m46_cache *cache)
{
	m46_set_clear(&cache->set);
	cache->has_data = false;
	cache->resumable = false;
	evtimer_del(cache->expiry);
}

/* Should memory run out here, the silence that follows ends the connection. */
void m46_cache_query(struct m46_cache *cache)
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
		m46_cache_error(cache, "out of memory");
	m46_cache_arm(cache->timer, M46_RTR_SILENCE_MS);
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
		m46_cache_flush(cache);
	return m46_rtr_refuse(&in->fault, M46_RTR_CORRUPT_DATA,
			      "%s with Session ID %u: expected %u", m46_rtr_type_name(in->pdu.type),
			      in->pdu.session, expected);
}

static int on_notify(struct m46_cache *cache, struct m46_rtr_input *in)
{
	if (!cache->told) {
		/* After No Data Available, this is the news that there is some. */
		if (cache->phase == M46_RTR_RESTING)
			m46_cache_query(cache);
		return 0;
	}
	if (check_session(cache, in, cache->told_session))
		return -EBADMSG;
	cache->notified = true;
	cache->notified_serial = in->pdu.serial;
	if (cache->phase == M46_RTR_RESTING)
		m46_cache_query(cache);
	return 0;
}

/* RFC 8210 section 7. A session of one version means nothing in another. */
static int negotiate(struct m46_cache *cache, struct m46_rtr_input *in)
{
	cache->stream.dialect.version = in->pdu.version;
	cache->stream.dialect.negotiated = true;
	if (in->pdu.version == M46_RTR_VERSION)
		cache->hang_ups = 0;
	if (cache->asked_reset || in->pdu.type == M46_RTR_CACHE_RESET ||
	    in->pdu.version == cache->version)
		return 0;
	return m46_rtr_refuse(&in->fault, M46_RTR_CORRUPT_DATA,
			      "changes in version %u, to data of version %u", in->pdu.version,
			      cache->version);
}

static int on_response(struct m46_cache *cache, struct m46_rtr_input *in)
{
	if (cache->phase != M46_RTR_ASKED)
		return out_of_turn(in);
	if (negotiate(cache, in))
		return -EBADMSG;
	if (cache->asked_reset)
		m46_set_restart(&cache->set);
	else if (check_session(cache, in, cache->session))
		return -EBADMSG;
	cache->told = true;
	cache->told_session = in->pdu.session;
	cache->phase = M46_RTR_RECEIVING;
	return 0;
}

static int on_cache_reset(struct m46_cache *cache, struct m46_rtr_input *in)
{
	if (cache->phase != M46_RTR_ASKED || cache->asked_reset)
		return out_of_turn(in);
	negotiate(cache, in);
	cache->resumable = false;
	cache->told = false;
	m46_cache_query(cache);
	return 0;
}

static int refuse_record(struct m46_rtr_input *in, enum m46_rtr_code code, const char *why)
{
	return m46_rtr_refuse(&in->fault, code, "%s %s", m46_record_text(in->pdu.record).s, why);
}

static int refuse_size(struct m46_rtr_input *in, int err)
{
	if (err == -ENOMEM)
		return m46_rtr_refuse(&in->fault, M46_RTR_INTERNAL_ERROR, "out of memory");
	return m46_rtr_refuse(&in->fault, M46_RTR_INTERNAL_ERROR,
			      "over the limit of %u records or %u prefixes", M46_RTR_MAX_TUPLES,
			      M46_RTR_MAX_PAIRS);
}

static int on_payload(struct m46_cache *cache, struct m46_rtr_input *in)
{
	const struct m46_rtr_pdu *pdu = &in->pdu;
	int err;

	if (cache->phase != M46_RTR_RECEIVING)
		return out_of_turn(in);
	cache->ignored += pdu->type == M46_RTR_ROUTER_KEY;
	if (!pdu->record)
		return 0;
	err = pdu->announce ? m46_set_announce(&cache->set, pdu->record) :
			      m46_set_withdraw(&cache->set, pdu->record);
	if (err == -EEXIST)
		return refuse_record(in, M46_RTR_DUPLICATE, "is already announced");
	if (err == -ENOENT)
		return refuse_record(in, M46_RTR_UNKNOWN_WITHDRAWAL, "is not announced");
	return err ? refuse_size(in, err) : 0;
}

static void take_timers(struct m46_cache *cache, const struct m46_rtr_timers *given)
{
	cache->timers = *given;
	if (!m46_rtr_timers_clamp(&cache->timers))
		m46_cache_error(
			cache,
			"refresh %u, retry %u and expire %u are outside RFC 8210 section 6: using %u, %u and %u",
			given->refresh_s, given->retry_s, given->expire_s, cache->timers.refresh_s,
			cache->timers.retry_s, cache->timers.expire_s);
	cache->expires_ms = m46_now_ms() + cache->timers.expire_s * 1000ULL;
	m46_cache_arm(cache->expiry, cache->timers.expire_s * 1000);
	m46_cache_arm(cache->timer, cache->timers.refresh_s * 1000);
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
	cache->tried = true;
	cache->version = in->pdu.version;
	cache->session = in->pdu.session;
	cache->serial = in->pdu.serial;
	cache->backoff_ms = 0;
	cache->phase = M46_RTR_RESTING;
	take_timers(cache, &in->pdu.timers);
	if (cache->state != M46_CACHE_ESTABLISHED)
		m46_cache_log(cache,
			      cache->set.live.tuples ? "established" : "established, with no MOAs");
	cache->state = M46_CACHE_ESTABLISHED;
	m46_caches_changed();
	if (cache->notified && cache->notified_serial != cache->serial)
		m46_cache_query(cache);
	return 0;
}

static int on_error_report(struct m46_cache *cache, struct m46_rtr_input *in)
{
	m46_rtr_error_text(&in->pdu, in->fault.text, sizeof(in->fault.text));
	/* All that can be corrupt in our Serial Query is its Session ID: see check_session(). */
	if (in->pdu.code == M46_RTR_CORRUPT_DATA && cache->told && cache->phase == M46_RTR_ASKED)
		m46_cache_flush(cache);
	/* Some caches of version 0 have no better code for a version that they do not know. */
	if (!cache->stream.dialect.negotiated && cache->stream.dialect.version &&
	    in->pdu.code != M46_RTR_NO_DATA)
		cache->downgrade = in->pdu.code == M46_RTR_UNSUPPORTED_VERSION || !in->pdu.version;
	if (in->pdu.code != M46_RTR_NO_DATA)
		return -EBADMSG;
	/* The one error that is not fatal: RFC 8210 section 8.4. */
	m46_cache_error(cache, "received %s", in->fault.text);
	m46_set_abort(&cache->set);
	cache->state = M46_CACHE_SYNCING;
	cache->phase = M46_RTR_RESTING;
	cache->resumable = false;
	cache->told = false;
	m46_cache_back_off(cache, false);
	return 0;
}

int m46_cache_handle(struct m46_cache *cache, struct m46_rtr_input *in)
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
