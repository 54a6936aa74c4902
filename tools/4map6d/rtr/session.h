/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The router's end of RFC 8210, for one cache. */
#ifndef M46_RTR_SESSION_H
#define M46_RTR_SESSION_H

#include "tools/4map6d/rtr/set.h"
#include "tools/lib/addr.h"
#include "tools/lib/log.h"
#include "tools/lib/rtr/stream.h"
#include "uapi/4map6_rpki.h"

/* Where a connection is in its conversation. */
enum m46_rtr_phase {
	M46_RTR_RESTING,
	M46_RTR_ASKED,
	M46_RTR_RECEIVING,
};

/* Its owner sets @addr and @port, zeroes the rest, and then only reads. */
struct m46_cache {
	struct m46_addr addr;
	uint16_t port;

	enum m46_cache_state state;
	struct m46_rtr_stream stream;
	enum m46_rtr_phase phase;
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
	uint16_t session;
	uint32_t serial;
	struct m46_rtr_timers timers;
	struct event *expiry;
	uint64_t expires_ms;

	uint64_t ignored;
	char last_error[256];
	struct m46_log_limit log_limit;
};

/* Returns 0 or -ENOMEM. */
int m46_cache_start(struct m46_cache *cache);
/* Connects again and asks for everything. The data stays meanwhile. */
void m46_cache_restart(struct m46_cache *cache);
/* Frees all but @cache->set, which stays in force. */
void m46_cache_stop(struct m46_cache *cache);

#endif /* M46_RTR_SESSION_H */
