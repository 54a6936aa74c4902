// SPDX-License-Identifier: GPL-2.0-or-later
/* Deltas are merged when the data changes (RFC 8210 section 5.3), so a query costs no memory. */
#include <errno.h>
#include <event2/util.h>
#include <time.h>

#include "tools/4map6-rpki/serve/history.h"

/* Beyond the newest delta, keep no more changes than this and the data set's size. */
#define SPARE_CHANGES 65536

int m46_history_init(struct m46_history *history, struct m46_list *data)
{
	*history = (struct m46_history){ .deltas = { m46_list_new() } };
	if (!history->deltas[0])
		return -ENOMEM;
	/* Should a restart repeat the Session ID, the serials still differ. */
	evutil_secure_rng_get_bytes(&history->session, sizeof(history->session));
	history->serial = time(NULL);
	history->data = m46_list_get(data);
	return 0;
}

static void take_data(struct m46_history *history, struct m46_list *data)
{
	m46_list_get(data);
	m46_list_put(history->data);
	history->data = data;
}

int m46_history_update(struct m46_history *history, struct m46_list *data)
{
	struct m46_list *step = m46_list_diff(history->data, data), *newer = step;
	size_t kept = 0;

	if (!step)
		return -ENOMEM;
	if (!step->count) {
		/* The same records may have new lifetimes. */
		m46_list_put(step);
		take_data(history, data);
		return 0;
	}
	for (size_t age = 1; age <= M46_HISTORY_SERIALS; age++) {
		struct m46_list *old = history->deltas[age];

		history->deltas[age] = newer;
		newer = NULL;
		if (old && age < M46_HISTORY_SERIALS) {
			kept += old->count + step->count;
			if (kept <= data->count + SPARE_CHANGES)
				newer = m46_list_chain(old, step);
		}
		m46_list_put(old);
	}
	take_data(history, data);
	history->serial++;
	return 0;
}

void m46_history_free(struct m46_history *history)
{
	for (size_t age = 0; age <= M46_HISTORY_SERIALS; age++)
		m46_list_put(history->deltas[age]);
	m46_list_put(history->data);
}

struct m46_list *m46_history_since(const struct m46_history *history, uint32_t serial)
{
	uint32_t age = history->serial - serial;

	return age <= M46_HISTORY_SERIALS ? history->deltas[age] : NULL;
}
