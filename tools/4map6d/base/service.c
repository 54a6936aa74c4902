// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * When the service manager hears that we are ready: as soon as "status" would say so. An interface
 * that is missing must not get the daemon killed, so after a while it hears so in any case, and
 * the line of status says what is lacking.
 */
#include <errno.h>
#include <event2/event.h>
#include <libmnl/libmnl.h>
#include <stdio.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/base/request.h"
#include "tools/lib/clock.h"
#include "tools/lib/notify.h"

#define PATIENCE_MS 3000
#define STARTING_POLL_MS 20
#define RUNNING_POLL_MS 2000
#define PART_STATUS_MAX 8192

static struct event *timer;
static uint64_t deadline_ms;
static bool announced;

static const char *first_lack(void)
{
	for (const struct m46_part *const *part = m46_parts; *part; part++) {
		_Alignas(struct nlmsghdr) char unread[PART_STATUS_MAX];
		const char *lack =
			(*part)->status ? (*part)->status(mnl_nlmsg_put_header(unread)) : NULL;

		if (lack)
			return lack;
	}
	return NULL;
}

static void report(evutil_socket_t fd, short what, void *arg)
{
	const char *lack = first_lack();

	m46_notify_status(lack ?: "The configuration is in force");
	/* Only once: a later one would pass for the end of a reload that is still running. */
	if (!announced && (!lack || m46_now_ms() >= deadline_ms)) {
		m46_notify_ready();
		announced = true;
	}
	evtimer_add(timer, M46_AFTER_MS(announced ? RUNNING_POLL_MS : STARTING_POLL_MS));
}

static int start(struct m46_req *req)
{
	if (!m46_notify_start(m46_loop))
		return 0;
	deadline_ms = m46_now_ms() + PATIENCE_MS;
	timer = evtimer_new(m46_loop, report, NULL);
	if (!timer || evtimer_add(timer, M46_AFTER_MS(0)))
		return m46_req_fail(req, -ENOMEM, "cannot report to the service manager");
	return 0;
}

static void stop(void)
{
	if (timer)
		event_free(timer);
	timer = NULL;
	m46_notify_stop();
}

const struct m46_part m46_service_part = { .start = start, .stop = stop };
