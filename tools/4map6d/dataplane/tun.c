// SPDX-License-Identifier: GPL-2.0-or-later
/* The TUN device and the thread that serves it. */
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "tools/4map6d/dataplane/tun.h"

static struct {
	int fd, wake;
	pthread_t thread;
	bool running;
	atomic_bool stopping;
	atomic_uint epoch; /* odd while it works on a packet */
	struct m46_vif vif;
	__u32 buffer[(M46_HEADROOM + M46_VIF_MTU + 1) / 4];
} self = { .fd = -1, .wake = -1 };

int m46_tun_open(void)
{
	struct ifreq ifr = { .ifr_name = M46_VIF_NAME, .ifr_flags = IFF_TUN | IFF_NO_PI };
	int err;

	self.fd = open("/dev/net/tun", O_RDWR | O_CLOEXEC | O_NONBLOCK);
	self.wake = eventfd(0, EFD_CLOEXEC);
	if (self.fd >= 0 && self.wake >= 0 && !ioctl(self.fd, TUNSETIFF, &ifr) &&
	    !ioctl(self.fd, TUNSETPERSIST, 1))
		return 0;
	err = -errno;
	m46_tun_stop();
	return err;
}

static void *serve(void *arg)
{
	struct pollfd fds[] = { { self.fd, POLLIN, 0 }, { self.wake, POLLIN, 0 } };

	while (!self.stopping) {
		struct m46_pkt pkt = { .data = (__u8 *)self.buffer + M46_HEADROOM };
		ssize_t len = read(self.fd, pkt.data, M46_VIF_MTU);
		enum m46_verdict verdict;

		if (len < 0) {
			if (errno != EAGAIN && errno != EINTR)
				break;
			poll(fds, 2, -1);
			continue;
		}
		pkt.len = pkt.head_len = len;
		self.epoch++;
		verdict = m46_vif_input(&self.vif, &pkt);
		self.epoch++;
		if (verdict == M46_FORWARD && write(self.fd, pkt.data, pkt.len) < 0)
			self.vif.packets[M46_DROP_NO_BUFFER]++;
	}
	return NULL;
}

int m46_tun_start(const struct m46_view *view)
{
	int err;

	self.vif.view = view;
	self.stopping = false;
	err = pthread_create(&self.thread, NULL, serve, NULL);
	self.running = !err;
	return -err;
}

void m46_tun_stop(void)
{
	self.stopping = true;
	if (self.running && !eventfd_write(self.wake, 1))
		pthread_join(self.thread, NULL);
	self.running = false;
	if (self.fd >= 0)
		close(self.fd);
	if (self.wake >= 0)
		close(self.wake);
	self.fd = self.wake = -1;
}

void m46_tun_synchronize(void)
{
	unsigned int epoch;

	atomic_thread_fence(memory_order_seq_cst);
	epoch = self.epoch;
	while (epoch & 1 && self.epoch == epoch)
		sched_yield();
}

void m46_tun_count(__u64 *packets)
{
	for (int i = 0; i < __M46_REASON_COUNT; i++)
		packets[i] += m46_read(self.vif.packets[i]);
}
