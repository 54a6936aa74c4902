// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A thread reads the inputs into lists that nobody else knows of, so it needs no lock. The loop
 * then makes one data set of them.
 */
#include <event2/event.h>
#include <malloc.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/4map6-rpki/object/fault.h"
#include "tools/4map6-rpki/payload/filter.h"
#include "tools/4map6-rpki/serve/router.h"
#include "tools/4map6-rpki/serve/supply.h"
#include "tools/lib/log.h"
#include "tools/lib/notify.h"

#define CLOCK_CHECK_S 10 /* timers do not follow a step of the wall clock */
#define EXPIRIES_NAMED 10

#define for_each_feed(feed, supply)                   \
	for (struct m46_feed *feed = (supply)->feeds; \
	     feed < (supply)->feeds + (supply)->inputs.count; feed++)

static void read_feeds(struct m46_supply *supply)
{
	for_each_feed(feed, supply)
		m46_feed_read(feed, supply->asked);
}

static void replace(struct m46_list **list, struct m46_list *next)
{
	m46_list_put(*list);
	*list = next;
}

static const struct m46_payload *latest(const struct m46_feed *feed, bool fresh)
{
	return fresh && feed->fresh ? feed->fresh : feed->good;
}

/* The union of what has not expired, with or without the fresh data. NULL for want of memory. */
static struct m46_list *unite(struct m46_supply *supply, bool fresh, time_t now)
{
	const struct m46_payload *slurm = NULL;
	struct m46_list *all = m46_list_new();

	for_each_feed(feed, supply) {
		const struct m46_payload *payload = latest(feed, fresh);

		if (feed->kind == M46_FEED_SLURM)
			slurm = payload;
		else if (all && payload)
			replace(&all, m46_list_join(all, payload->list));
	}
	if (all)
		replace(&all, m46_list_alive(all, now));
	/* RFC 8416 section 3.2: filters never act on assertions. */
	if (all && slurm)
		replace(&all, m46_filters_apply(slurm->filters, all));
	if (all && slurm)
		replace(&all, m46_list_join(all, slurm->list));
	return all;
}

static size_t size_of(const struct m46_payload *payload, bool by_pairs)
{
	if (!payload)
		return 0;
	return by_pairs ? payload->list->pairs : payload->list->count;
}

/* The fresh input that has grown most, in the limit that @all is over; or NULL. */
static struct m46_feed *greediest(struct m46_supply *supply, const struct m46_list *all)
{
	bool by_pairs = all->pairs > M46_RTR_MAX_PAIRS;
	struct m46_feed *found = NULL;
	ssize_t most = 0;

	for_each_feed(feed, supply) {
		ssize_t growth =
			(ssize_t)(size_of(feed->fresh, by_pairs) - size_of(feed->good, by_pairs));

		if (feed->fresh && (!found || growth > most)) {
			most = growth;
			found = feed;
		}
	}
	return found;
}

/* Refuses fresh data until the rest fits the limits. NULL, and logged, on failure. */
static struct m46_list *gather(struct m46_supply *supply, bool fresh, time_t now)
{
	struct m46_list *all;

	while ((all = unite(supply, fresh, now)) && m46_list_too_long(all)) {
		struct m46_feed *feed = fresh ? greediest(supply, all) : NULL;

		m46_list_put(all);
		m46_log("%s: the inputs together have %s", feed ? feed->path : "serve",
			m46_list_strerror(-ENOSPC));
		if (!feed)
			return NULL;
		m46_feed_refuse(feed);
	}
	if (!all)
		m46_log("out of memory");
	return all;
}

static void settle(struct m46_supply *supply, bool accept, time_t now)
{
	for_each_feed(feed, supply) {
		if (!accept)
			m46_feed_refuse(feed);
		m46_feed_settle(feed, now);
		m46_feed_warn(feed, now);
	}
	malloc_trim(0);
}

/* Goes by what routers lose, since a reading may find the expiry before the timer does. */
static void log_expired(struct m46_supply *supply, const struct m46_list *before, time_t now)
{
	size_t count = 0;

	for (size_t i = 0; before->expires <= now && i < before->tuples; i++) {
		const struct m46_change *old = &before->changes[i];

		if (old->expires > now || m46_list_has(supply->history.data, old->record))
			continue;
		if (++count <= EXPIRIES_NAMED)
			m46_log("%s expired at %s, and is withdrawn",
				m46_record_text(old->record).s, m46_time_text(old->expires).s);
	}
	if (count > EXPIRIES_NAMED)
		m46_log("%zu more tuples expired, and are withdrawn", count - EXPIRIES_NAMED);
	supply->expired_tuples += count;
}

static void log_data(const struct m46_supply *supply, const char *verb)
{
	const struct m46_list *data = supply->history.data;
	size_t roas = data->count - data->tuples;
	char text[128];

	snprintf(text, sizeof(text), "%s %zu tuple%s and %zu ROA%s, serial %u", verb, data->tuples,
		 data->tuples == 1 ? "" : "s", roas, roas == 1 ? "" : "s", supply->history.serial);
	m46_log("%s", text);
	m46_notify_status(text);
}

static void watch_expiry(struct m46_supply *supply)
{
	uint32_t expires = supply->history.data->expires, now = time(NULL);
	uint32_t wait_s = expires > now ? m46_min(expires - now, CLOCK_CHECK_S) : 1;

	evtimer_add(supply->expiry, &(struct timeval){ wait_s });
}

/* With @fresh, the reader has finished. */
static void publish(struct m46_supply *supply, bool fresh)
{
	time_t now = time(NULL);
	struct m46_list *before = m46_list_get(supply->history.data);
	struct m46_list *data = gather(supply, fresh, now);
	uint32_t serial = supply->history.serial;
	bool accept = data && !m46_history_update(&supply->history, data);

	if (data && !accept)
		m46_log("out of memory");
	m46_list_put(data);
	log_expired(supply, before, now);
	m46_list_put(before);
	if (fresh)
		settle(supply, accept, now);
	watch_expiry(supply);
	if (supply->history.serial != serial) {
		log_data(supply, "serving");
		m46_routers_notify();
	} else if (fresh && supply->asked) {
		log_data(supply, "still serving");
	}
}

static void *reader_main(void *arg)
{
	struct m46_supply *supply = arg;

	read_feeds(supply);
	eventfd_write(event_get_fd(supply->done), 1);
	return NULL;
}

static void start_reading(struct m46_supply *supply, bool asked)
{
	int err;

	if (supply->reading) {
		supply->asked_again |= asked;
		return;
	}
	supply->asked = asked;
	supply->asked_again = false;
	err = pthread_create(&supply->reader, NULL, reader_main, supply);
	if (err) {
		m46_log("cannot read the inputs again: %s", strerror(err));
		m46_notify_ready();
	}
	supply->reading = !err;
}

static void on_done(evutil_socket_t fd, short what, void *arg)
{
	struct m46_supply *supply = arg;
	eventfd_t count;

	if (eventfd_read(fd, &count))
		return;
	pthread_join(supply->reader, NULL);
	supply->reading = false;
	publish(supply, true);
	if (supply->asked_again)
		start_reading(supply, true);
	else
		m46_notify_ready();
}

static void on_period(evutil_socket_t fd, short what, void *supply)
{
	start_reading(supply, false);
}

static void on_expiry(evutil_socket_t fd, short what, void *arg)
{
	struct m46_supply *supply = arg;
	time_t now = time(NULL);

	for_each_feed(feed, supply)
		m46_feed_warn(feed, now);
	if (supply->history.data->expires <= now)
		publish(supply, false);
	else
		watch_expiry(supply);
}

void m46_supply_reload(struct m46_supply *supply)
{
	start_reading(supply, true);
}

/* A repository may be yet to be fetched, but a bad file is a mistake to mend before serving. */
static bool can_start(struct m46_supply *supply)
{
	bool has_anchor = false;

	for_each_feed(feed, supply) {
		if (feed->kind == M46_FEED_TAL)
			has_anchor |= !!feed->fresh;
		else if (!feed->fresh)
			return false;
	}
	return has_anchor || !supply->inputs.repository;
}

int m46_supply_load(struct m46_supply *supply)
{
	struct m46_list *data;
	time_t now;
	int err;

	/* One heap, so that the reader can reuse what the loop has freed. */
	mallopt(M_ARENA_MAX, 1);
	supply->asked = true;
	read_feeds(supply);
	now = time(NULL);
	data = gather(supply, true, now);
	if (!data || !can_start(supply)) {
		m46_list_put(data);
		return -EINVAL;
	}
	err = m46_history_init(&supply->history, data);
	if (err)
		m46_log("out of memory");
	m46_list_put(data);
	settle(supply, true, now);
	return err;
}

int m46_supply_start(struct m46_supply *supply, struct event_base *loop)
{
	int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

	supply->done = fd < 0 ? NULL : event_new(loop, fd, EV_READ | EV_PERSIST, on_done, supply);
	if (!supply->done && fd >= 0)
		close(fd);
	supply->period = event_new(loop, -1, EV_PERSIST, on_period, supply);
	supply->expiry = evtimer_new(loop, on_expiry, supply);
	if (!supply->done || !supply->period || !supply->expiry || event_add(supply->done, NULL) ||
	    (supply->interval_s &&
	     event_add(supply->period, &(struct timeval){ supply->interval_s }))) {
		m46_log("cannot set up the event loop");
		return -ENOMEM;
	}
	watch_expiry(supply);
	log_data(supply, "serving");
	return 0;
}

void m46_supply_free(struct m46_supply *supply)
{
	if (supply->reading)
		pthread_join(supply->reader, NULL);
	if (supply->done) {
		int fd = event_get_fd(supply->done);

		event_free(supply->done);
		close(fd);
	}
	if (supply->period)
		event_free(supply->period);
	if (supply->expiry)
		event_free(supply->expiry);
	for_each_feed(feed, supply)
		m46_feed_free(feed);
	m46_history_free(&supply->history);
}
