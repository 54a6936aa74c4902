// SPDX-License-Identifier: GPL-2.0-or-later
/* Two connections to 4map6d: one for requests, which owns our mroutes, and one for events. */
#include <unistd.h>

#include "tools/4map6-pim/daemon.h"
#include "tools/4map6-pim/link.h"
#include "tools/lib/clock.h"
#include "tools/lib/ctl_socket.h"
#include "uapi/4map6_diag.h"

#define TIMEOUT_S 10
#define RETRY_MS 250

static const struct m46_field event_fields[] = {
	{ .name = "event", M46_EVENT_A_EVENT, M46_T_U32 },
	{ .name = "topic", M46_EVENT_A_TOPIC, M46_T_U32 },
	{ .name = "object", M46_EVENT_A_OBJECT, M46_T_NEST },
	{},
};

static struct {
	struct m46_transport requests, events;
	struct event *readable, *retry;
	bool missed; /* the log says so */
} self;

/* Never the module, which m46_transport_open() would fall back on. */
static int dial(struct m46_transport *transport)
{
	int fd = m46_socket_connect(TIMEOUT_S);

	*transport = (struct m46_transport){ .open = fd >= 0, .fd = fd, .family = GENL_MAX_ID };
	return fd < 0 ? fd : 0;
}

static void hang_up(void)
{
	if (self.readable)
		event_free(self.readable);
	self.readable = NULL;
	m46_transport_close(&self.requests);
	m46_transport_close(&self.events);
}

static void fail(const char *why)
{
	hang_up();
	if (!self.missed)
		m46_log("no multicast crosses the core until 4map6d answers: %s", why);
	self.missed = true;
	evtimer_add(self.retry, M46_AFTER_MS(RETRY_MS));
}

static void take_event(struct m46_attrs attrs)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];

	m46_attrs_index(event_fields, attrs, tb);
	if (tb[M46_EVENT_A_EVENT] && mnl_attr_get_u32(tb[M46_EVENT_A_EVENT]) == M46_EVENT_START) {
		if (self.missed)
			m46_log("4map6d answers");
		self.missed = false;
		m46_pim_on_daemon();
	} else if (tb[M46_EVENT_A_TOPIC] && tb[M46_EVENT_A_OBJECT] &&
		   mnl_attr_get_u32(tb[M46_EVENT_A_TOPIC]) == M46_TOPIC_RULE) {
		m46_attrs_index(m46_path_fields, m46_nest_attrs(tb[M46_EVENT_A_OBJECT]), tb);
		m46_pim_on_rule(
			tb[M46_RULE_A_PREFIX] ? mnl_attr_get_payload(tb[M46_RULE_A_PREFIX]) : NULL);
	} else {
		m46_pim_on_rule(NULL);
	}
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	static uint32_t packet[M46_PACKET_MAX / sizeof(uint32_t)];
	int len = (int)recv(fd, packet, sizeof(packet), MSG_DONTWAIT);

	if (len < 0 && (errno == EAGAIN || errno == EINTR))
		return;
	if (len <= 0) {
		fail(len ? strerror(errno) : "it has ended");
		return;
	}
	for (struct nlmsghdr *nlh = (void *)packet; mnl_nlmsg_ok(nlh, len);
	     nlh = mnl_nlmsg_next(nlh, &len)) {
		if (nlh->nlmsg_type < NLMSG_MIN_TYPE ||
		    mnl_nlmsg_get_payload_len(nlh) < GENL_HDRLEN) {
			fail("it has stopped sending events");
			return;
		}
		take_event(m46_message_attrs(nlh));
	}
}

static int subscribe(void)
{
	static const uint16_t topics[] = { M46_TOPIC_RULE, M46_TOPIC_MPREFIX, M46_TOPIC_CONFIG };
	struct m46_message msg = {};
	struct nlmsghdr *nlh = m46_message_begin(msg.bytes, m46_monitor_object.verbs);

	nlh->nlmsg_type = self.events.family;
	for (size_t i = 0; i < sizeof(topics) / sizeof(*topics); i++)
		mnl_attr_put(nlh, topics[i], 0, "");
	if (send(self.events.fd, nlh, nlh->nlmsg_len, MSG_NOSIGNAL) < 0)
		return -errno;
	self.readable =
		event_new(m46_pim_loop, self.events.fd, EV_READ | EV_PERSIST, on_readable, NULL);
	return self.readable && !event_add(self.readable, NULL) ? 0 : -ENOMEM;
}

static void on_retry(evutil_socket_t fd, short what, void *arg)
{
	int err = dial(&self.requests) ?: dial(&self.events) ?: subscribe();

	if (err)
		fail(err == -ECONNREFUSED ? "it is not running" : strerror(-err));
}

int m46_pim_session_start(void)
{
	self.retry = evtimer_new(m46_pim_loop, on_retry, NULL);
	if (!self.retry)
		return -ENOMEM;
	on_retry(-1, 0, NULL);
	return 0;
}

void m46_pim_session_stop(void)
{
	hang_up();
	if (self.retry)
		event_free(self.retry);
	self.retry = NULL;
}

int m46_pim_session_talk(struct nlmsghdr *request, m46_reply_fn *fn, void *arg,
			 struct m46_error *error)
{
	int err;

	if (!self.requests.open)
		return -ENOTCONN;
	err = m46_transport_talk(&self.requests, request, fn, arg, error);
	if (err != -ETIMEDOUT && err != -ECONNRESET && err != -EBADMSG)
		return err;
	fail(error->text);
	return -ENOTCONN;
}

int m46_pim_session_peek(struct nlmsghdr *request, m46_reply_fn *fn, void *arg)
{
	struct m46_transport transport = {};
	struct m46_error error;
	int err = self.requests.open ? dial(&transport) : -ENOTCONN;

	if (!err)
		err = m46_transport_talk(&transport, request, fn, arg, &error);
	m46_transport_close(&transport);
	return err;
}
