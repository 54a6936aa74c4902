// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A thread reads the inputs into lists that nobody else knows of, so it needs no lock. Each
 * input keeps its own last good data: a broken file of ROAs holds up no revocation.
 */
#include <event2/event.h>
#include <malloc.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/4map6-rpki/payload/json.h"
#include "tools/4map6-rpki/payload/repository.h"
#include "tools/4map6-rpki/serve/router.h"
#include "tools/4map6-rpki/serve/supply.h"
#include "tools/lib/log.h"
#include "tools/lib/notify.h"

#define CLOCK_CHECK_S 10 /* timers do not follow a step of the wall clock */

#define for_each_feed(feed, supply)                   \
	for (struct m46_feed *feed = (supply)->feeds; \
	     feed < (supply)->feeds + (supply)->feed_count; feed++)

static bool has_changed(struct m46_feed *feed)
{
	struct stat before = feed->seen, *now = &feed->seen;

	if (stat(feed->path, now))
		*now = (struct stat){ .st_ino = 0 };
	return now->st_ino != before.st_ino || now->st_size != before.st_size ||
	       now->st_ctim.tv_sec != before.st_ctim.tv_sec ||
	       now->st_ctim.tv_nsec != before.st_ctim.tv_nsec;
}

static void read_feeds(struct m46_supply *supply)
{
	for_each_feed(feed, supply) {
		if (feed->is_tal)
			feed->fresh = m46_payload_validate(feed->path, supply->repository,
							   supply->content_type);
		else if (has_changed(feed) || supply->asked)
			feed->fresh = m46_payload_read_json(feed->path, supply->ignore_expires);
	}
}

static void replace(struct m46_list **list, struct m46_list *next)
{
	m46_list_put(*list);
	*list = next;
}

/* The union of what has not expired, with or without the fresh data. NULL, and logged, on failure.
 */
static struct m46_list *gather(struct m46_supply *supply, bool fresh, time_t now)
{
	struct m46_list *all = m46_list_new();

	for_each_feed(feed, supply)
		if (all)
			replace(&all, m46_list_join(all, fresh && feed->fresh ? feed->fresh :
										feed->good));
	if (all)
		replace(&all, m46_list_alive(all, now));
	if (all && !m46_list_too_long(all))
		return all;
	m46_log("the inputs together: %s", m46_list_strerror(all ? -ENOSPC : -ENOMEM));
	m46_list_put(all);
	return NULL;
}

static void settle(struct m46_supply *supply, bool accept, time_t now)
{
	for_each_feed(feed, supply) {
		size_t expired = 0;

		for (size_t i = 0; feed->fresh && i < feed->fresh->count; i++)
			expired += feed->fresh->changes[i].expires <= now;
		if (expired)
			m46_log("%s: %zu of %zu records have expired; --ignore-expires would serve them",
				feed->path, expired, feed->fresh->count);
		if (accept && feed->fresh)
			replace(&feed->good, m46_list_get(feed->fresh));
		replace(&feed->fresh, NULL);
	}
	malloc_trim(0);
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

	if (expires != M46_NEVER)
		evtimer_add(supply->expiry, &(struct timeval){ wait_s });
}

/* With @fresh, the reader has finished. */
static void publish(struct m46_supply *supply, bool fresh)
{
	time_t now = time(NULL);
	struct m46_list *data = gather(supply, fresh, now);
	uint32_t serial = supply->history.serial;
	bool accept = data && !m46_history_update(&supply->history, data);

	if (data && !accept)
		m46_log("out of memory");
	m46_list_put(data);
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

	if (supply->history.data->expires <= time(NULL))
		publish(supply, false);
	else
		watch_expiry(supply);
}

void m46_supply_reload(struct m46_supply *supply)
{
	start_reading(supply, true);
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
	for_each_feed(feed, supply)
		if (!feed->fresh)
			return -EINVAL;
	now = time(NULL);
	data = gather(supply, true, now);
	if (!data)
		return -EINVAL;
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
	for_each_feed(feed, supply) {
		m46_list_put(feed->good);
		m46_list_put(feed->fresh);
	}
	m46_history_free(&supply->history);
}
