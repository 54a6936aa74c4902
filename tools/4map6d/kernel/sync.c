// SPDX-License-Identifier: GPL-2.0-or-later
/* The listeners, and when they are told to read the kernel's state again. */
#include <event2/event.h>

#include "core/base.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/kernel/internal.h"
#include "tools/lib/clock.h"

#define RETRY_MS 5000

/* Under constant change, syncs take at most a quarter of the loop's time. */
#define REST_FACTOR 3
#define REST_MAX_MS 500

struct m46_kernel_listeners m46_kernel_listeners = STAILQ_HEAD_INITIALIZER(m46_kernel_listeners);

static struct {
	struct event *timer, *retry;
	unsigned int scheduled;
	uint64_t rest_until_ms;
} self;

void m46_kernel_subscribe(struct m46_kernel_listener *listener)
{
	const struct m46_kernel_listener *known;

	STAILQ_FOREACH(known, &m46_kernel_listeners, link)
		if (known == listener)
			return;
	STAILQ_INSERT_TAIL(&m46_kernel_listeners, listener, link);
}

void m46_sync_retry(void)
{
	if (self.retry && !evtimer_pending(self.retry, NULL))
		evtimer_add(self.retry, M46_AFTER_MS(RETRY_MS));
}

void m46_sync_now(unsigned int what)
{
	m46_kernel_publish(sync, what);
}

static void on_timer(evutil_socket_t fd, short events, void *arg)
{
	uint64_t start_ms = m46_now_ms();
	unsigned int what = self.scheduled;

	self.scheduled = 0;
	m46_sync_now(what);
	self.rest_until_ms =
		m46_now_ms() + m46_min(REST_FACTOR * (m46_now_ms() - start_ms), REST_MAX_MS);
}

void m46_sync_soon(unsigned int what)
{
	uint64_t now_ms = m46_now_ms();

	if (!self.scheduled)
		evtimer_add(self.timer, M46_AFTER_MS(m46_max(self.rest_until_ms, now_ms) - now_ms));
	self.scheduled |= what;
}

void m46_sync_flush(unsigned int what)
{
	what &= self.scheduled;
	self.scheduled &= ~what;
	if (what)
		m46_sync_now(what);
}

static void on_retry(evutil_socket_t fd, short events, void *arg)
{
	m46_links_rescan();
	m46_nh_objects_retry();
	m46_sync_soon(M46_SYNC_ALL);
}

int m46_sync_start(void)
{
	self.timer = self.timer ?: evtimer_new(m46_loop, on_timer, NULL);
	self.retry = self.retry ?: evtimer_new(m46_loop, on_retry, NULL);
	return self.timer && self.retry ? 0 : -ENOMEM;
}
