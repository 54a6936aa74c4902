// SPDX-License-Identifier: GPL-2.0-or-later
/* The thread that writes kernel routes, and the queue that feeds it. */
#include <pthread.h>
#include <stdatomic.h>

#include "core/pmap.h"
#include "tools/4map6d/kernel/internal.h"
#include "tools/4map6d/kernel/route_writer.h"
#include "tools/lib/alloc.h"
#include "tools/lib/netlink/request.h"

#define BATCH 256
#define MESSAGE_BYTES 96
#define WAIT_MOST 1024 /* routes that a command waits for */
#define RETRY_S 1
#define INBOX 8192
#define CANCELLED 255 /* as the length of a block in the inbox */

/* The flags of a block's entry, whose pointer is its gateway, or NULL for the VIF. */
enum {
	WANTED = 1,
	PRESENT = 2,
	QUEUED = 4,
	ASTRAY = 8, /* the kernel may have a route of ours that leads elsewhere */
};

struct change {
	struct m46_prefix4 block;
	struct m46_gateway gateway;
	bool add, astray;
	int err;
};

static struct {
	pthread_mutex_t lock; /* guards all but @nl, which is the thread's */
	pthread_cond_t changed;
	pthread_t thread;
	struct m46_nl nl;
	struct m46_pmap blocks;
	struct m46_prefix4 *ring; /* with room for all of @blocks, so that queueing cannot fail */
	size_t room;
	uint64_t head, done, tail; /* done <= head <= tail */
	uint64_t committed;
	uint32_t vif;
	bool enabled, running, stopping, failing;
} self = { .lock = PTHREAD_MUTEX_INITIALIZER,
	   .changed = PTHREAD_COND_INITIALIZER,
	   .blocks.resize = m46_resize };

/*
 * While the thread has a backlog, the loop posts new blocks here without the lock, and leaves it
 * to the thread to file them. Whoever takes the lock files them first, so the order is kept.
 */
static struct {
	struct m46_prefix4 blocks[INBOX];
	_Alignas(64) atomic_uint posted;
	_Alignas(64) atomic_uint filed;
	atomic_bool open;
} inbox;

struct nlmsghdr *m46_route_begin(void *buf, bool add, uint8_t family, const void *dst, uint8_t len,
				 uint8_t table, uint32_t oif)
{
	/* Universe scope, so that the router's own packets get a global source address. */
	struct rtmsg rtm = { .rtm_family = family,
			     .rtm_dst_len = len,
			     .rtm_table = table,
			     .rtm_protocol = M46_ROUTE_PROTOCOL,
			     .rtm_scope = add ? RT_SCOPE_UNIVERSE : RT_SCOPE_NOWHERE,
			     .rtm_type = RTN_UNICAST };
	struct nlmsghdr *nlh = m46_nl_begin(buf, add ? RTM_NEWROUTE : RTM_DELROUTE,
					    add ? NLM_F_CREATE : 0, &rtm, sizeof(rtm));

	mnl_attr_put(nlh, RTA_DST, family == AF_INET ? 4 : 16, dst);
	mnl_attr_put_u32(nlh, RTA_OIF, oif);
	mnl_attr_put_u32(nlh, RTA_PRIORITY, M46_ROUTE_METRIC);
	return nlh;
}

static bool should_exist(const struct m46_pmap_entry *entry)
{
	return (self.enabled || entry->ptr) && entry->flags & WANTED;
}

static bool is_due(const struct m46_pmap_entry *entry)
{
	return entry->flags & ASTRAY || should_exist(entry) != !!(entry->flags & PRESENT);
}

static void enqueue(struct m46_pmap_entry *entry)
{
	if (entry->flags & QUEUED)
		return;
	entry->flags |= QUEUED;
	if (self.head == self.tail)
		pthread_cond_broadcast(&self.changed);
	self.ring[self.tail++ % self.room] = m46_pmap_key(entry);
}

/* Queues the entry if the kernel must change, and forgets it once nothing is left. */
static void settle(struct m46_pmap_entry *entry)
{
	if (is_due(entry)) {
		enqueue(entry);
	} else if (!entry->flags) {
		m46_gateway_put(entry->ptr);
		m46_pmap_del(&self.blocks, entry);
	}
}

static int grow_ring(void)
{
	size_t room = self.room ? 2 * self.room : BATCH;
	struct m46_prefix4 *ring = reallocarray(NULL, room, sizeof(*ring));

	if (!ring)
		return -ENOMEM;
	for (uint64_t i = self.head; self.room && i < self.tail; i++)
		ring[i % room] = self.ring[i % self.room];
	free(self.ring);
	self.ring = ring;
	self.room = room;
	return 0;
}

static bool leads_to(const struct m46_pmap_entry *entry, const struct m46_gateway *gateway)
{
	return entry->ptr && gateway ? m46_gateway_equal(entry->ptr, gateway) :
				       entry->ptr == gateway;
}

/* What is wanted has the last word on the gateway. */
static int aim(struct m46_pmap_entry *entry, uint8_t flag, const struct m46_gateway *gateway)
{
	struct m46_gateway *shared = NULL;

	if (leads_to(entry, gateway))
		return 0;
	if (flag == PRESENT && entry->flags & WANTED) {
		entry->flags |= ASTRAY;
		return 0;
	}
	if (gateway) {
		shared = m46_gateway_get(gateway);
		if (!shared)
			return -ENOMEM;
	}
	m46_gateway_put(entry->ptr);
	entry->ptr = shared;
	if (entry->flags & PRESENT)
		entry->flags |= ASTRAY;
	return 0;
}

static int set_flag(struct m46_prefix4 block, uint8_t flag, const struct m46_gateway *gateway)
{
	struct m46_pmap_entry *entry;
	int err = -ENOMEM;

	if (self.blocks.count < self.room || !grow_ring())
		entry = m46_pmap_add(&self.blocks, block);
	else
		entry = m46_pmap_find(&self.blocks, block);
	if (entry) {
		err = aim(entry, flag, gateway);
		if (!err)
			entry->flags |= flag;
		settle(entry);
	}
	return err;
}

/* False if memory ran out, and some are left. */
static bool file_inbox(void)
{
	unsigned int at = inbox.filed, end = inbox.posted;

	while (at != end && (inbox.blocks[at % INBOX].len == CANCELLED ||
			     !set_flag(inbox.blocks[at % INBOX], WANTED, NULL)))
		at++;
	if (at != inbox.filed)
		inbox.filed = at;
	return at == end;
}

static void lock(void)
{
	pthread_mutex_lock(&self.lock);
	if (!file_inbox()) {
		self.failing = true;
		pthread_cond_broadcast(&self.changed);
	}
}

/* For a later word on whether, and where, @block is wanted. */
static void lock_and_cancel(struct m46_prefix4 block)
{
	lock();
	for (unsigned int at = inbox.filed; at != inbox.posted; at++)
		if (inbox.blocks[at % INBOX].addr == block.addr &&
		    inbox.blocks[at % INBOX].len == block.len)
			inbox.blocks[at % INBOX].len = CANCELLED;
}

static bool post(struct m46_prefix4 block)
{
	unsigned int at = inbox.posted;

	if (!inbox.open || at - inbox.filed == INBOX)
		return false;
	inbox.blocks[at % INBOX] = block;
	inbox.posted = at + 1;
	if (!inbox.open) { /* the thread may have had its last look */
		lock();
		pthread_mutex_unlock(&self.lock);
	}
	return true;
}

int m46_routes_want(struct m46_prefix4 block, const struct m46_gateway *gateway)
{
	int err;

	if (!gateway && post(block))
		return 0;
	lock_and_cancel(block);
	err = set_flag(block, WANTED, gateway);
	pthread_mutex_unlock(&self.lock);
	return err;
}

void m46_routes_unwant(struct m46_prefix4 block)
{
	struct m46_pmap_entry *entry;

	lock_and_cancel(block);
	entry = m46_pmap_find(&self.blocks, block);
	if (entry) {
		entry->flags &= ~WANTED;
		settle(entry);
	}
	pthread_mutex_unlock(&self.lock);
}

void m46_routes_found(struct m46_prefix4 block, const struct m46_gateway *gateway)
{
	lock();
	set_flag(block, PRESENT, gateway);
	pthread_mutex_unlock(&self.lock);
}

void m46_routes_doubt(struct m46_prefix4 block, bool gone)
{
	struct m46_pmap_entry *entry;

	lock();
	entry = m46_pmap_find(&self.blocks, block);
	if (entry)
		entry->flags = gone ? entry->flags & ~PRESENT : entry->flags | ASTRAY;
	pthread_mutex_unlock(&self.lock);
}

struct m46_gateway m46_routes_gateway(struct m46_prefix4 block)
{
	const struct m46_pmap_entry *entry;
	struct m46_gateway gateway = { 0 };

	lock();
	entry = m46_pmap_find(&self.blocks, block);
	if (entry && entry->ptr)
		gateway = *(const struct m46_gateway *)entry->ptr;
	pthread_mutex_unlock(&self.lock);
	return gateway;
}

uint32_t m46_routes_aim(uint32_t vif, bool enabled)
{
	uint32_t count;

	lock();
	self.vif = vif;
	self.enabled = enabled;
	count = self.blocks.count;
	pthread_mutex_unlock(&self.lock);
	return count;
}

bool m46_routes_requeue(struct m46_routes_walk *walk, uint32_t *count)
{
	bool more;

	lock();
	for (*count = 0;; ++*count) {
		struct m46_pmap_entry *entry = m46_pmap_seek(&self.blocks, walk->addr, walk->len);

		more = entry && entry->addr <= walk->last;
		if (!more || *count == WAIT_MOST)
			break;
		walk->addr = entry->addr;
		walk->len = entry->len + 1;
		if (walk->rewrite && !entry->ptr && should_exist(entry))
			entry->flags &= ~PRESENT;
		settle(entry);
	}
	if (walk->rewrite)
		self.committed = self.tail;
	pthread_mutex_unlock(&self.lock);
	return more;
}

/* Each change is recorded as made; finish() takes back the ones that failed. */
static size_t take_batch(struct change *batch)
{
	size_t count = 0;

	for (int i = 0; i < BATCH && self.head < self.tail; i++) {
		struct m46_prefix4 block = self.ring[self.head++ % self.room];
		struct m46_pmap_entry *entry = m46_pmap_find(&self.blocks, block);
		struct change *change = &batch[count];

		entry->flags &= ~QUEUED;
		if (!is_due(entry)) {
			settle(entry);
			continue;
		}
		*change = (struct change){ .block = block,
					   .add = should_exist(entry),
					   .astray = entry->flags & ASTRAY };
		if (entry->ptr)
			change->gateway = *(const struct m46_gateway *)entry->ptr;
		entry->flags = (entry->flags & WANTED) | (change->add ? PRESENT : 0);
		count++;
	}
	return count;
}

static void put_gateway(struct nlmsghdr *nlh, const struct m46_gateway *gateway)
{
	struct rtmsg *rtm = mnl_nlmsg_get_payload(nlh);
	struct {
		sa_family_t family;
		uint8_t addr[16];
	} via = { .family = AF_INET6 };

	if (gateway->onlink)
		rtm->rtm_flags |= RTNH_F_ONLINK;
	memcpy(via.addr, gateway->addr.bytes, sizeof(via.addr));
	if (gateway->addr.len == 4)
		mnl_attr_put(nlh, RTA_GATEWAY, 4, via.addr);
	else
		mnl_attr_put(nlh, RTA_VIA, sizeof(via), &via);
}

/* A route that changes its way is replaced in one step, so that no packet finds none. */
static struct nlmsghdr *put_change(void *buf, const struct change *change, uint32_t vif)
{
	uint32_t oif = change->gateway.oif ?: vif;
	struct nlmsghdr *nlh;

	if (!change->add && (change->astray || change->gateway.oif))
		oif = 0;
	nlh = m46_route_begin(buf, change->add, AF_INET, &change->block.addr, change->block.len,
			      RT_TABLE_MAIN, oif);
	if (change->add && change->astray)
		nlh->nlmsg_flags |= NLM_F_REPLACE;
	if (change->add && change->gateway.oif)
		put_gateway(nlh, &change->gateway);
	return nlh;
}

/* The kernel handles the messages inside the send, and answers only those that fail. */
static void write_batch(struct change *batch, size_t count, uint32_t vif)
{
	static char buf[BATCH * MESSAGE_BYTES] __attribute__((aligned(8)));
	int fd = mnl_socket_get_fd(self.nl.sock);
	const struct nlmsghdr *answer = (void *)buf;
	size_t len = 0;

	for (size_t i = 0; i < count; i++) {
		struct nlmsghdr *nlh = put_change(buf + len, &batch[i], vif);

		nlh->nlmsg_seq = i;
		len += nlh->nlmsg_len;
	}
	if (count && mnl_socket_sendto(self.nl.sock, buf, len) < 0)
		for (size_t i = 0; i < count; i++)
			batch[i].err = -errno;
	while (recv(fd, buf, sizeof(buf), MSG_DONTWAIT) > 0)
		if (answer->nlmsg_type == NLMSG_ERROR && answer->nlmsg_seq < count)
			batch[answer->nlmsg_seq].err = m46_nl_result(&self.nl, answer);
}

static bool finish(const struct change *batch, size_t count)
{
	static struct m46_log_limit limit;
	bool failed = false;

	for (const struct change *change = batch; change < batch + count; change++) {
		struct m46_pmap_entry *entry = m46_pmap_find(&self.blocks, change->block);

		if (!entry)
			continue;
		if (change->err && change->err != (change->add ? -EEXIST : -ESRCH)) {
			if (!failed)
				m46_log_limited(&limit, "route %s: %s; trying again",
						m46_prefix4_text(change->block).s,
						strerror(-change->err));
			entry->flags =
				change->add ? entry->flags & ~PRESENT : entry->flags | PRESENT;
			if (change->astray)
				entry->flags |= ASTRAY;
			failed = true;
		}
		settle(entry);
	}
	return failed;
}

static void *run(void *arg)
{
	struct change batch[BATCH];

	pthread_mutex_lock(&self.lock);
	while (!self.stopping) {
		size_t count = take_batch(batch);
		uint32_t vif = self.vif;
		struct timespec until;

		pthread_mutex_unlock(&self.lock);
		write_batch(batch, count, vif);
		pthread_mutex_lock(&self.lock);
		self.failing = finish(batch, count);
		self.done = self.head;
		inbox.open = !self.failing && self.tail - self.head > WAIT_MOST;
		if (!file_inbox()) {
			self.failing = true;
			inbox.open = false;
		}
		pthread_cond_broadcast(&self.changed);
		clock_gettime(CLOCK_MONOTONIC, &until);
		until.tv_sec += RETRY_S;
		if (self.failing && !self.stopping)
			pthread_cond_clockwait(&self.changed, &self.lock, CLOCK_MONOTONIC, &until);
		while (self.head == self.tail && inbox.filed == inbox.posted && !self.stopping)
			pthread_cond_wait(&self.changed, &self.lock);
	}
	pthread_mutex_unlock(&self.lock);
	return NULL;
}

int m46_routes_open(struct m46_req *req, uint32_t *portid)
{
	int err = self.nl.sock ? 0 : m46_nl_open(&self.nl, NETLINK_ROUTE);

	if (err)
		return m46_req_fail(req, err, "routing socket: %s", self.nl.error);
	m46_nl_set_buffer(&self.nl, BATCH * 4096);
	*portid = mnl_socket_get_portid(self.nl.sock);
	return 0;
}

int m46_routes_start(struct m46_req *req)
{
	int err = pthread_create(&self.thread, NULL, run, NULL);

	if (err)
		return m46_req_fail(req, -err, "cannot start the route writer: %s", strerror(err));
	pthread_setname_np(self.thread, "4map6d-routes");
	self.running = true;
	return 0;
}

void m46_routes_stop(void)
{
	if (!self.running)
		return;
	pthread_mutex_lock(&self.lock);
	self.stopping = true;
	pthread_cond_broadcast(&self.changed);
	pthread_mutex_unlock(&self.lock);
	pthread_join(self.thread, NULL);
	self.running = false;
}

void m46_routes_commit(bool wait)
{
	lock();
	self.committed = self.tail;
	if (wait && self.running && self.tail - self.done <= WAIT_MOST)
		while (self.done < self.committed && !self.failing)
			pthread_cond_wait(&self.changed, &self.lock);
	pthread_mutex_unlock(&self.lock);
}

const char *m46_routes_trouble(void)
{
	const char *why = NULL;

	pthread_mutex_lock(&self.lock);
	if (self.failing)
		why = "the kernel refuses our routes; the log says why";
	else if (self.done < self.committed || m46_routes_rewriting())
		why = "kernel routes are being written";
	pthread_mutex_unlock(&self.lock);
	return why;
}

uint32_t m46_routes_pending(void)
{
	uint64_t pending;

	pthread_mutex_lock(&self.lock);
	pending = self.tail - self.done + (inbox.posted - inbox.filed);
	pthread_mutex_unlock(&self.lock);
	return pending + m46_routes_doubted();
}
