/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The router's end of RFC 8210, for one cache. */
#ifndef M46_RPKI_SESSION_H
#define M46_RPKI_SESSION_H

#include <event2/event.h>

#include "tools/4map6d/rpki/set.h"
#include "tools/lib/addr.h"
#include "tools/lib/clock.h"
#include "tools/lib/log.h"
#include "tools/lib/rtr/stream.h"
#include "tools/lib/rtr/tls.h"
#include "uapi/4map6_rpki.h"

#define M46_RTR_SILENCE_MS 60000 /* with a query unanswered */

/* Where a connection is in its conversation. */
enum m46_rtr_phase {
	M46_RTR_RESTING,
	M46_RTR_ASKED,
	M46_RTR_RECEIVING,
};

/* Its owner sets the first group and @set.source, and zeroes the rest. */
struct m46_cache {
	struct m46_addr addr;
	uint16_t port;
	uint32_t preference;
	const char *tls_name; /* NULL: plain TCP */
	struct m46_tls_files tls;

	enum m46_cache_state state;
	struct m46_rtr_stream stream;
	enum m46_rtr_phase phase;
	bool securing;	       /* the TLS handshake is under way */
	bool downgrade;	       /* the next connection starts in version 0 */
	unsigned int hang_ups; /* in a row, on a first query in version 1 */
	bool asked_reset;
	bool told; /* this connection has given a Session ID: */
	uint16_t told_session;
	bool notified; /* during this exchange, of: */
	uint32_t notified_serial;
	struct event *timer; /* to connect, to poll, or to give up, as the state has it */
	uint32_t backoff_ms;

	struct m46_set set;
	bool tried; /* it has answered, or failed, at least once */
	bool has_data;
	bool resumable; /* a Serial Query can follow on from the data */
	uint8_t version;
	uint16_t session;
	uint32_t serial;
	struct m46_rtr_timers timers;
	struct event *expiry;
	uint64_t expires_ms;

	uint64_t announced; /* what monitors have heard of it */
	uint64_t ignored;
	char last_error[256];
	struct m46_log_limit log_limit;
};

static inline void m46_cache_arm(struct event *timer, uint32_t ms)
{
	evtimer_add(timer, M46_AFTER_MS(ms));
}

/* Returns 0 or -ENOMEM. */
int m46_cache_start(struct m46_cache *cache);
/* Connects again and asks for everything. The data stays meanwhile. */
void m46_cache_restart(struct m46_cache *cache);
/* Frees all but @cache->set, which stays in force. */
void m46_cache_stop(struct m46_cache *cache);

/* exchange.c. Sends a query. */
void m46_cache_query(struct m46_cache *cache);
/* Acts on one PDU. Returns 0, or -EBADMSG with @in->fault when the connection must end. */
int m46_cache_handle(struct m46_cache *cache, struct m46_rtr_input *in);
/* Forgets the data. */
void m46_cache_flush(struct m46_cache *cache);

/* session.c, for exchange.c and cache.c */
void m46_cache_log(struct m46_cache *cache, const char *text);
void m46_cache_error(struct m46_cache *cache, const char *fmt, ...) M46_PRINTF(2, 3);
/* An attempt has failed: arms the timer for the next. */
void m46_cache_back_off(struct m46_cache *cache, bool unreachable);

/* cache.c. NULL for an empty slot, and for M46_SOURCE_LOCAL. */
const struct m46_cache *m46_cache_at(unsigned int slot);
/* A cache's state or data has changed: chooses those to use, and tells the RIB. */
void m46_caches_changed(void);

#endif /* M46_RPKI_SESSION_H */
