// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Subscriptions. An event is built once, and copied to each subscriber's queue of replies.
 * Once a queue is full, events are only counted until all of it has been read; the count
 * then stands where they are missing.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/client.h"
#include "tools/4map6d/ctl/monitor.h"
#include "tools/4map6d/ctl/server.h"
#include "tools/lib/clock.h"

#define ROOT_QUEUE_BYTES (4U << 20)
#define USER_QUEUE_BYTES (512U << 10)

#define ALL_TOPICS (M46_BIT(__M46_TOPIC_COUNT) - 2)
#define ROOT_TOPICS M46_BIT(M46_TOPIC_DROP)

struct subscriber {
	LIST_ENTRY(subscriber) link;
	struct m46_client *client;
	uint64_t topics;
	uint64_t lost;
};

static LIST_HEAD(, subscriber) subscribers;
static uint64_t wanted; /* by any of them */

static struct {
	int (*start)(void);
	void (*stop)(void);
} sampler;

/* It is zero between events, so padding gives nothing away. */
static union {
	struct nlmsghdr nlh;
	char bytes[M46_REPLY_MAX];
} draft;

void m46_monitor_set_sampler(int (*start)(void), void (*stop)(void))
{
	sampler.start = start;
	sampler.stop = stop;
}

static void put_event(struct nlmsghdr *nlh, enum m46_event event)
{
	mnl_attr_put_u32(nlh, M46_EVENT_A_EVENT, event);
	mnl_attr_put_u64(nlh, M46_EVENT_A_TIME, m46_wall_us());
}

static void build(enum m46_topic topic, enum m46_event event, m46_describe_fn *describe, void *arg)
{
	struct nlmsghdr *nlh = m46_message_begin(draft.bytes, m46_monitor_object.verbs);
	struct nlattr *nest;

	put_event(nlh, event);
	mnl_attr_put_u32(nlh, M46_EVENT_A_TOPIC, topic);
	nest = mnl_attr_nest_start(nlh, M46_EVENT_A_OBJECT);
	describe(nlh, arg);
	mnl_attr_nest_end(nlh, nest);
}

static void deliver(struct subscriber *subscriber)
{
	struct m46_client *client = subscriber->client;
	bool idle = client->parked && !client->len;

	if (!m46_reply_append(client, &draft.nlh,
			      client->privileged ? ROOT_QUEUE_BYTES : USER_QUEUE_BYTES)) {
		subscriber->lost++;
		client->parked = false; /* so monitor_dump() is called when the queue is empty */
	}
	if (idle)
		m46_server_wake(client);
}

bool m46_monitor_wants(enum m46_topic topic)
{
	return wanted & M46_BIT(topic);
}

void m46_monitor_publish(const struct m46_object *object, enum m46_event event,
			 m46_describe_fn *describe, void *arg)
{
	struct subscriber *subscriber;
	unsigned int topic = 1;

	if (!wanted)
		return;
	while (topic < __M46_TOPIC_COUNT && m46_topics[topic] != object)
		topic++;
	LIST_FOREACH(subscriber, &subscribers, link) {
		if (!(subscriber->topics & M46_BIT(topic)))
			continue;
		if (subscriber->lost) {
			subscriber->lost++;
			continue;
		}
		if (!draft.nlh.nlmsg_len)
			build(topic, event, describe, arg);
		deliver(subscriber);
	}
	memset(draft.bytes, 0, draft.nlh.nlmsg_len);
}

static struct subscriber *find(const struct m46_client *client)
{
	struct subscriber *subscriber;

	LIST_FOREACH(subscriber, &subscribers, link)
		if (subscriber->client == client)
			break;
	return subscriber;
}

static void unsubscribe(struct m46_client *client)
{
	struct subscriber *gone = find(client), *subscriber;

	LIST_REMOVE(gone, link);
	wanted = 0;
	LIST_FOREACH(subscriber, &subscribers, link)
		wanted |= subscriber->topics;
	free(gone);
	client->on_dump_end = NULL;
	if (!(wanted & M46_BIT(M46_TOPIC_DROP)))
		sampler.stop();
}

static int subscribe(struct m46_req *req)
{
	uint64_t allowed = req->privileged ? ALL_TOPICS : ALL_TOPICS & ~ROOT_TOPICS, topics = 0;
	struct subscriber *subscriber;
	int err;

	for (unsigned int topic = 1; topic < __M46_TOPIC_COUNT; topic++)
		topics |= req->tb[topic] ? M46_BIT(topic) : 0;
	if (topics & ~allowed)
		return m46_req_fail(
			req, -EPERM,
			"monitor drop: permission denied: only root may see others' packets");
	subscriber = calloc(1, sizeof(*subscriber));
	if (!subscriber)
		return m46_req_fail(req, -ENOMEM, "monitor: out of memory");
	subscriber->client = req->client;
	subscriber->topics = topics ?: allowed & ~M46_BIT(M46_TOPIC_CONFIG);
	LIST_INSERT_HEAD(&subscribers, subscriber, link);
	req->client->on_dump_end = unsubscribe;
	wanted |= subscriber->topics;
	err = subscriber->topics & M46_BIT(M46_TOPIC_DROP) ? sampler.start() : 0;
	if (err)
		return m46_req_fail(req, err, "monitor drop: %s", strerror(-err));
	put_event(m46_req_reply(req), M46_EVENT_START);
	return 0;
}

static int monitor_dump(struct m46_req *req)
{
	struct subscriber *subscriber = find(req->client);
	struct nlmsghdr *reply;

	req->client->parked = true;
	if (!subscriber)
		return subscribe(req) ?: 1;
	reply = m46_req_reply(req);
	put_event(reply, M46_EVENT_LOST);
	mnl_attr_put_u64(reply, M46_EVENT_A_LOST, subscriber->lost);
	subscriber->lost = 0;
	return 1;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_MONITOR, .dump = monitor_dump },
	{},
};

const struct m46_part m46_monitor_part = { .handlers = handlers };
