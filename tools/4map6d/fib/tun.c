// SPDX-License-Identifier: GPL-2.0-or-later
/* The TUN device, and a thread for each of its queues. The kernel keeps a flow on one queue. */
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "tools/4map6d/fib/tun.h"
#include "tools/4map6d/fib/tun_queue.h"

#define OFFLOADS (TUN_F_CSUM | TUN_F_TSO4 | TUN_F_TSO6 | TUN_F_TSO_ECN)

static struct {
	struct m46_tun_queue *queues[M46_TUN_QUEUES_MAX];
	unsigned int count, running;
	int wake;
	atomic_bool stopping;
	__u64 packets[__M46_REASON_COUNT]; /* what no running queue has counted */
} self = { .wake = -1 };

static int open_queue(struct m46_tun_queue *queue)
{
	struct ifreq ifr = { .ifr_name = M46_VIF_NAME,
			     .ifr_flags = IFF_TUN | IFF_NO_PI | IFF_MULTI_QUEUE | IFF_VNET_HDR };
	int err = m46_mtu_open(&queue->mtus);

	queue->fd = open("/dev/net/tun", O_RDWR | O_CLOEXEC | O_NONBLOCK);
	if (queue->fd < 0 || ioctl(queue->fd, TUNSETIFF, &ifr) ||
	    ioctl(queue->fd, TUNSETOFFLOAD, OFFLOADS) || ioctl(queue->fd, TUNSETPERSIST, 1))
		return -errno;
	return err;
}

static unsigned int usable_cpus(void)
{
	cpu_set_t cpus;

	return sched_getaffinity(0, sizeof(cpus), &cpus) ? M46_TUN_QUEUES_MAX : CPU_COUNT(&cpus);
}

int m46_tun_open(void)
{
	unsigned int wanted = m46_min(usable_cpus(), M46_TUN_QUEUES_MAX);
	int err;

	self.wake = eventfd(0, EFD_CLOEXEC);
	err = self.wake < 0 ? -errno : 0;
	while (!err && self.count < wanted) {
		struct m46_tun_queue *queue = calloc(1, sizeof(*queue));

		if (queue)
			self.queues[self.count++] = queue;
		err = queue ? open_queue(queue) : -ENOMEM;
	}
	if (err)
		m46_tun_stop();
	return err;
}

/* It ends by itself if the device is deleted. */
static void *serve(void *arg)
{
	struct m46_tun_queue *queue = arg;
	struct pollfd fds[] = { { queue->fd, POLLIN, 0 }, { self.wake, POLLIN, 0 } };

	while (!self.stopping) {
		int err = m46_tun_queue_step(queue);

		if (err == -EBADFD || err == -EFAULT)
			break;
		/* A device that is down polls as an error. */
		if (err == -EAGAIN && poll(fds, 2, -1) > 0 && fds[0].revents & POLLERR)
			poll(&fds[1], 1, 10);
	}
	return NULL;
}

int m46_tun_start(const struct m46_view *view)
{
	self.stopping = false;
	for (; self.running < self.count; self.running++) {
		struct m46_tun_queue *queue = self.queues[self.running];
		int err;

		queue->number = self.running;
		queue->vif.view = view;
		queue->vif.ops = &m46_tun_ops;
		queue->vif.fragments = m46_tun_fragments();
		queue->vif.serial = self.running * (65536 / M46_TUN_QUEUES_MAX);
		err = pthread_create(&queue->thread, NULL, serve, queue);
		if (err)
			return -err;
		pthread_setname_np(queue->thread, "4map6d-tun");
	}
	return 0;
}

static void add_counts(__u64 *sum, const __u64 *packets)
{
	for (int i = 0; i < __M46_REASON_COUNT; i++)
		sum[i] += m46_read(packets[i]);
}

void m46_tun_stop(void)
{
	self.stopping = true;
	if (self.running)
		eventfd_write(self.wake, 1);
	while (self.running)
		pthread_join(self.queues[--self.running]->thread, NULL);
	while (self.count) {
		struct m46_tun_queue *queue = self.queues[--self.count];

		add_counts(self.packets, queue->vif.packets);
		m46_mtu_close(&queue->mtus);
		if (queue->fd >= 0)
			close(queue->fd);
		free(queue);
	}
	if (self.wake >= 0)
		close(self.wake);
	self.wake = -1;
}

void m46_tun_synchronize(void)
{
	atomic_thread_fence(memory_order_seq_cst);
	for (unsigned int i = 0; i < self.running; i++) {
		unsigned int epoch = self.queues[i]->epoch;

		while (epoch & 1 && self.queues[i]->epoch == epoch)
			sched_yield();
	}
}

void m46_tun_count(__u64 *packets)
{
	m46_tun_expire(self.packets);
	add_counts(packets, self.packets);
	for (unsigned int i = 0; i < self.count; i++)
		add_counts(packets, self.queues[i]->vif.packets);
}
