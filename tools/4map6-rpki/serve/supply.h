/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The cache's inputs: reading them again in the background, and letting their records expire. */
#ifndef M46_RPKI_SUPPLY_H
#define M46_RPKI_SUPPLY_H

#include <pthread.h>

#include "tools/4map6-rpki/serve/feed.h"
#include "tools/4map6-rpki/serve/history.h"

#define M46_FEEDS_MAX 32

struct event_base;

/* Its owner fills in the first group, and zeroes the rest. */
struct m46_supply {
	struct m46_feed feeds[M46_FEEDS_MAX];
	struct m46_feed_options inputs;
	uint32_t interval_s;

	struct m46_history history;
	uint64_t expired_tuples; /* that routers have had withdrawn for it */
	struct event *period, *expiry, *done;
	pthread_t reader;
	bool reading;
	bool asked; /* this reading is for a SIGHUP: it skips no file, and is logged */
	bool asked_again;
};

/* Reads every input into @supply->history. Failures are logged; a TAL's is fatal only if all fail.
 */
int m46_supply_load(struct m46_supply *supply);
/* From here on, routers are notified of changes. Logs a failure. */
int m46_supply_start(struct m46_supply *supply, struct event_base *loop);
void m46_supply_reload(struct m46_supply *supply);
/* After any of the above, or none. It waits for a reading that is under way. */
void m46_supply_free(struct m46_supply *supply);

#endif /* M46_RPKI_SUPPLY_H */
