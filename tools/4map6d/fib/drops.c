// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Only the VIF takes samples: the TUN threads leave them here, and the module sends them
 * to a multicast group. The fast path is given an allowance of its drops to pass up, which
 * the VIF then drops for the same reason. If we die, that allowance just runs out.
 */
#include <event2/event.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "tools/4map6d/ctl/monitor.h"
#include "tools/4map6d/fib/drops.h"
#include "tools/4map6d/fib/internal.h"
#include "tools/lib/clock.h"
#include "tools/lib/cmd/module_group.h"
#include "tools/lib/cmd/packet.h"

#define WAITING_MAX (__M46_REASON_COUNT * M46_SAMPLES_PER_SECOND)

atomic_bool m46_drops_wanted;

static struct {
	pthread_mutex_t lock;
	struct m46_sampler sampler;
	unsigned int count;
	struct m46_sample waiting[WAITING_MAX];
} tun = { .lock = PTHREAD_MUTEX_INITIALIZER };

static struct {
	int wake; /* stays open, since a thread may be about to write to it */
	struct event *woken, *tick, *readable;
	struct m46_nl module;
	uint32_t vif; /* the link that @module was opened for */
} self = { .wake = -1 };

void m46_drops_take(const struct m46_pkt *pkt, enum m46_reason why)
{
	bool taken;

	pthread_mutex_lock(&tun.lock);
	taken = tun.count < WAITING_MAX && m46_sampler_take(&tun.sampler, m46_now_ms(), why);
	if (taken) {
		struct m46_sample *sample = &tun.waiting[tun.count++];

		sample->reason = why;
		sample->len = m46_min(pkt->head_len, M46_SAMPLE_OCTETS);
		memcpy(sample->head, pkt->data, sample->len);
	}
	pthread_mutex_unlock(&tun.lock);
	if (taken)
		eventfd_write(self.wake, 1);
}

static void on_woken(evutil_socket_t fd, short what, void *arg)
{
	static struct m46_sample samples[WAITING_MAX];
	unsigned int count;
	eventfd_t value;

	eventfd_read(fd, &value);
	pthread_mutex_lock(&tun.lock);
	count = tun.count;
	memcpy(samples, tun.waiting, count * sizeof(*samples));
	tun.count = 0;
	pthread_mutex_unlock(&tun.lock);
	for (unsigned int i = 0; i < count; i++)
		m46_monitor_publish(&m46_drop_object, M46_EVENT_SAMPLE, m46_sample_put,
				    &samples[i]);
}

/* An overrun only makes the sample thinner. */
static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	union m46_nl_buf buf;
	ssize_t len = recv(fd, &buf, sizeof(buf), MSG_DONTWAIT);
	struct m46_sample sample;

	if (len > 0 && mnl_nlmsg_ok(&buf.nlh, (int)len) && m46_sample_read(&buf.nlh, &sample))
		m46_monitor_publish(&m46_drop_object, M46_EVENT_SAMPLE, m46_sample_put, &sample);
}

static void leave_module(void)
{
	if (self.readable)
		event_free(self.readable);
	self.readable = NULL;
	m46_nl_close(&self.module);
	self.vif = 0;
}

static int join_module(void)
{
	int fd, err = m46_nl_open(&self.module, NETLINK_GENERIC);

	if (err)
		return err;
	fd = mnl_socket_get_fd(self.module.sock);
	err = m46_module_group_join(fd, M46_GENL_GROUP_DROPS);
	if (err)
		return err;
	self.readable = event_new(m46_loop, fd, EV_READ | EV_PERSIST, on_readable, NULL);
	return !self.readable || event_add(self.readable, NULL) ? -ENOMEM : 0;
}

/* A new VIF may be of the other kind, or of a module that has been loaded afresh. */
static void follow_vif(void)
{
	static struct m46_log_limit limit;
	int err;

	if (self.vif == m46_vif_index())
		return;
	leave_module();
	err = m46_vif_is_module() ? join_module() : 0;
	if (err)
		m46_log_limited(&limit, "monitor: no samples of drops from the module: %s",
				err == -ENOENT ? "it is too old" : strerror(-err));
	if (!err || err == -ENOENT)
		self.vif = m46_vif_index();
}

static void allow_fast_path(int8_t count)
{
	for (size_t i = 0; m46_dataplane_running() && i < M46_SAMPLE_SLOTS; i++)
		m46_publish(m46_dp.kernel->samples[i], count);
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	follow_vif();
	allow_fast_path(M46_SAMPLES_PER_SECOND);
}

static int start(void)
{
	if (m46_drops_wanted)
		return 0;
	if (self.wake < 0)
		self.wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (self.wake < 0)
		return -errno;
	if (!self.woken)
		self.woken = event_new(m46_loop, self.wake, EV_READ | EV_PERSIST, on_woken, NULL);
	if (!self.tick)
		self.tick = event_new(m46_loop, -1, EV_PERSIST, on_tick, NULL);
	if (!self.woken || !self.tick || event_add(self.woken, NULL) ||
	    event_add(self.tick, M46_AFTER_MS(1000)))
		return -ENOMEM;
	m46_drops_wanted = true;
	on_tick(-1, 0, NULL);
	return 0;
}

static void stop(void)
{
	if (!m46_drops_wanted)
		return;
	m46_drops_wanted = false;
	event_del(self.tick);
	allow_fast_path(0);
	leave_module();
}

void m46_drops_register(void)
{
	m46_monitor_set_sampler(start, stop);
}
