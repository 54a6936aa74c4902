// SPDX-License-Identifier: GPL-2.0-or-later
/* "monitor": a line for each event, from the daemon or, with none, from the module. */
#include <errno.h>
#include <inttypes.h>
#include <linux/sock_diag.h>

#include "tools/4map6/output/print.h"
#include "tools/4map6/tool.h"
#include "tools/lib/clock.h"
#include "tools/lib/cmd/module_group.h"
#include "tools/lib/cmd/packet.h"
#include "uapi/4map6_binding.h"

#define BUFFER_BYTES (4 << 20)

static const char *const event_names[] = {
	[M46_EVENT_START] = "start",   [M46_EVENT_LOST] = "lost", [M46_EVENT_ADD] = "add",
	[M46_EVENT_CHANGE] = "change", [M46_EVENT_DEL] = "del",	  [M46_EVENT_SAMPLE] = "sample",
};

static const struct m46_field event_fields[] = {
	{ .name = "event", M46_EVENT_A_EVENT, M46_T_U32 },
	{ .name = "time", M46_EVENT_A_TIME, M46_T_U64 },
	{ .name = "topic", M46_EVENT_A_TOPIC, M46_T_U32 },
	{ .name = "object", M46_EVENT_A_OBJECT, M46_T_NEST },
	{ .name = "lost", M46_EVENT_A_LOST, M46_T_U64 },
	{},
};

struct event {
	enum m46_event event;
	uint64_t time_us, lost;
	const struct m46_object *object; /* NULL for M46_EVENT_LOST */
	struct m46_attrs attrs;
};

/* RFC 3339, in UTC. */
static struct m46_text time_text(uint64_t time_us)
{
	time_t seconds = (time_t)(time_us / 1000000);
	struct m46_text text;
	struct tm tm = {};
	size_t len;

	gmtime_r(&seconds, &tm);
	len = strftime(text.s, sizeof(text.s), "%FT%T", &tm);
	snprintf(text.s + len, sizeof(text.s) - len, ".%06uZ", (unsigned int)(time_us % 1000000));
	return text;
}

static void print_json(struct m46_printer *printer, const struct event *event)
{
	yajl_gen_map_open(printer->json);
	m46_json_key(printer, "time");
	m46_json_string(printer, time_text(event->time_us).s);
	m46_json_key(printer, "event");
	m46_json_string(printer, event_names[event->event]);
	if (event->object) {
		m46_json_key(printer, "object");
		m46_json_string(printer, event->object->name);
		m46_print_members(printer, event->object->fields, event->attrs);
	} else {
		m46_json_key(printer, "lost");
		yajl_gen_integer(printer->json, (long long)event->lost);
	}
	yajl_gen_map_close(printer->json);
}

static void print_text(const struct event *event)
{
	printf("%s ", time_text(event->time_us).s);
	if (event->object) {
		printf("%s %s ", event->object->name, event_names[event->event]);
		m46_print_words(event->object->fields, event->attrs, UINT64_MAX, stdout);
	} else {
		printf("%" PRIu64 " events lost", event->lost);
	}
	putchar('\n');
}

static int print_event(const struct m46_tool *tool, const struct event *event,
		       struct m46_error *error)
{
	struct m46_printer printer;
	int err = m46_printer_open(&printer, tool->json, false, error);

	if (err)
		return err;
	err = m46_printer_next(&printer, error);
	if (tool->json)
		print_json(&printer, event);
	else
		print_text(event);
	return m46_printer_close(&printer, err, error);
}

/* A script waits for this line before it acts. From here on, silence is no fault. */
static int begin(const struct m46_tool *tool, struct m46_error *error)
{
	const struct timeval never = {};

	if (setsockopt(tool->transport.fd, SOL_SOCKET, SO_RCVTIMEO, &never, sizeof(never)))
		return m46_error_set(error, -errno, "monitor: %m");
	fprintf(stderr, "4map6: listening to %s\n",
		tool->transport.module ? "the module" : "4map6d");
	return 0;
}

/* Events and topics of a newer daemon are passed over. */
static int on_daemon_event(struct m46_attrs attrs, void *tool, struct m46_error *error)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	struct event event = {};
	uint32_t topic;

	m46_attrs_index(event_fields, attrs, tb);
	if (!tb[M46_EVENT_A_EVENT] || !tb[M46_EVENT_A_TIME])
		return 0;
	event.event = mnl_attr_get_u32(tb[M46_EVENT_A_EVENT]);
	event.time_us = mnl_attr_get_u64(tb[M46_EVENT_A_TIME]);
	if (event.event == M46_EVENT_START)
		return begin(tool, error);
	if (event.event == M46_EVENT_LOST && tb[M46_EVENT_A_LOST]) {
		event.lost = mnl_attr_get_u64(tb[M46_EVENT_A_LOST]);
		return print_event(tool, &event, error);
	}
	topic = tb[M46_EVENT_A_TOPIC] ? mnl_attr_get_u32(tb[M46_EVENT_A_TOPIC]) : 0;
	if (!topic || topic >= __M46_TOPIC_COUNT || event.event >= ARRAY_SIZE(event_names) ||
	    !tb[M46_EVENT_A_OBJECT])
		return 0;
	event.object = m46_topics[topic];
	event.attrs = m46_nest_attrs(tb[M46_EVENT_A_OBJECT]);
	return print_event(tool, &event, error);
}

/* Rules and bindings come by the same group of the module's. */
static bool joined[__M46_TOPIC_COUNT];

static bool is_joined(const struct m46_object *object)
{
	for (int topic = 0; topic < __M46_TOPIC_COUNT; topic++)
		if (m46_topics[topic] == object)
			return joined[topic];
	return false;
}

static int on_module_event(const struct m46_tool *tool, const struct nlmsghdr *nlh,
			   struct m46_error *error)
{
	const struct genlmsghdr *genl = mnl_nlmsg_get_payload(nlh);
	struct event event = { .time_us = m46_wall_us() };
	struct m46_sample sample;
	struct m46_message drop;

	if (m46_sample_read(nlh, &sample)) {
		m46_sample_put(m46_message_begin(drop.bytes, m46_monitor_object.verbs), &sample);
		event.event = M46_EVENT_SAMPLE;
		event.object = &m46_drop_object;
		event.attrs = m46_message_attrs(&drop.nlh);
	} else if (genl->cmd == M46_CMD_RULE_ADD || genl->cmd == M46_CMD_RULE_DEL) {
		event.event = genl->cmd == M46_CMD_RULE_ADD ? M46_EVENT_ADD : M46_EVENT_DEL;
		event.object = &m46_rule_object;
		event.attrs = m46_message_attrs(nlh);
	} else if (genl->cmd == M46_CMD_BINDING_ADD || genl->cmd == M46_CMD_BINDING_DEL) {
		event.event = genl->cmd == M46_CMD_BINDING_ADD ? M46_EVENT_ADD : M46_EVENT_DEL;
		event.object = &m46_binding_object;
		event.attrs = m46_message_attrs(nlh);
	}
	return event.object && is_joined(event.object) ? print_event(tool, &event, error) : 0;
}

static int join(int fd, enum m46_topic topic, struct m46_error *error)
{
	int err;

	if (topic != M46_TOPIC_RULE && topic != M46_TOPIC_BINDING && topic != M46_TOPIC_DROP)
		return m46_error_set(
			error, -EOPNOTSUPP,
			"monitor %s: that needs 4map6d, which is not running in this network namespace",
			m46_topics[topic]->name);
	joined[topic] = true;
	err = m46_module_group_join(fd, topic != M46_TOPIC_DROP ? M46_GENL_GROUP :
								  M46_GENL_GROUP_DROPS);
	if (!err)
		return 0;
	return m46_error_set(error, err, "monitor %s: %s", m46_topics[topic]->name,
			     err == -EPERM ?
				     "permission denied: only root may see others' packets" :
			     err == -ENOENT ? "the module that is loaded is too old for that" :
					      strerror(-err));
}

static int join_all(int fd, struct m46_attrs topics, struct m46_error *error)
{
	const int bytes = BUFFER_BYTES;
	const struct nlattr *topic;
	int err = 0;

	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof(bytes));
	if (!topics.len) {
		joined[M46_TOPIC_BINDING] = true;
		err = join(fd, M46_TOPIC_DROP, error);
		return err && err != -EPERM && err != -ENOENT ? err :
								join(fd, M46_TOPIC_RULE, error);
	}
	while (!err && (topic = m46_attrs_next(&topics)))
		err = join(fd, mnl_attr_get_type(topic), error);
	return err;
}

/* The kernel counts what it could not queue; @known is that count as last reported. */
static int report_overrun(const struct m46_tool *tool, uint32_t *known, struct m46_error *error)
{
	struct event event = { .event = M46_EVENT_LOST, .time_us = m46_wall_us() };
	uint32_t info[SK_MEMINFO_VARS] = {};
	socklen_t len = sizeof(info);

	if (getsockopt(tool->transport.fd, SOL_SOCKET, SO_MEMINFO, info, &len))
		return m46_error_set(error, -errno, "monitor: events were lost: %m");
	/* It does not count a message that the module had no memory for. */
	event.lost = info[SK_MEMINFO_DROPS] - *known ?: 1;
	*known = info[SK_MEMINFO_DROPS];
	return print_event(tool, &event, error);
}

/* After an overrun the kernel queues nothing until we have read all, so the gap is there. */
static int follow_module(const struct m46_tool *tool, struct m46_error *error)
{
	static struct m46_message msg;
	bool overrun = false;
	uint32_t known = 0;
	int err = 0;

	while (!err) {
		ssize_t len = recv(tool->transport.fd, msg.bytes, sizeof(msg.bytes),
				   overrun ? MSG_DONTWAIT : 0);

		if (len >= (ssize_t)NLMSG_LENGTH(GENL_HDRLEN) && mnl_nlmsg_ok(&msg.nlh, (int)len)) {
			err = on_module_event(tool, &msg.nlh, error);
		} else if (len < 0 && (errno == ENOBUFS || errno == EAGAIN)) {
			overrun = errno == ENOBUFS;
			err = overrun ? 0 : report_overrun(tool, &known, error);
		} else if (len < 0 && errno != EINTR) {
			err = m46_error_set(error, -errno, "monitor: cannot hear the module: %m");
		}
	}
	return err;
}

int m46_tool_monitor(struct m46_tool *tool, struct m46_message *msg, struct m46_error *error)
{
	int err = m46_transport_open(&tool->transport, error);

	if (err)
		return err;
	if (!tool->transport.module)
		return m46_transport_talk(&tool->transport, &msg->nlh, on_daemon_event, tool,
					  error);
	err = join_all(tool->transport.fd, m46_message_attrs(&msg->nlh), error);
	if (!err)
		err = begin(tool, error);
	return err ?: follow_module(tool, error);
}
