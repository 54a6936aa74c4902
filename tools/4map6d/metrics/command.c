// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Where metrics are served. A port that is taken at start-up must not keep a router
 * from routing, so it is tried again, and "status" fails meanwhile.
 */
#include <errno.h>
#include <event2/event.h>
#include <string.h>

#include "tools/4map6d/metrics/internal.h"
#include "tools/lib/clock.h"
#include "tools/lib/metrics/http.h"

#define LISTENERS_MAX 16
#define RETRY_MS 1000

struct listener {
	struct m46_addr addr; /* empty: loopback */
	uint16_t port;
	int err;
	struct evhttp_bound_socket *bound[2]; /* loopback has one for each family */
};

static struct {
	struct listener list[LISTENERS_MAX];
	size_t count;
	struct event *retry;
} self;

static void close_listener(struct listener *listener)
{
	for (int i = 0; i < 2; i++) {
		if (listener->bound[i])
			m46_http_unlisten(listener->bound[i]);
		listener->bound[i] = NULL;
	}
}

static int open_listener(struct listener *listener)
{
	static const struct m46_addr loopback4 = { 4, { 127, 0, 0, 1 } };
	static const struct m46_addr loopback6 = { 16, { [15] = 1 } };
	int err = m46_http_listen(listener->addr.len ? &listener->addr : &loopback4, listener->port,
				  &listener->bound[0]);

	if (!err && !listener->addr.len)
		err = m46_http_listen(&loopback6, listener->port, &listener->bound[1]);
	if (err)
		close_listener(listener);
	listener->err = err;
	return err;
}

/* The text lasts until the next call. */
static const char *describe(const struct listener *listener, const char *what)
{
	static char text[200];

	snprintf(text, sizeof(text), "metrics%s%s port %u: %s", listener->addr.len ? " " : "",
		 listener->addr.len ? m46_addr_text(&listener->addr).s : "", listener->port, what);
	return text;
}

static void open_all(evutil_socket_t fd, short what, void *arg)
{
	for (struct listener *one = self.list; one < self.list + self.count; one++) {
		int before = one->err;

		if (one->bound[0] || !open_listener(one))
			continue;
		if (one->err != before)
			m46_log("%s; trying again", describe(one, strerror(-one->err)));
		evtimer_add(self.retry, M46_AFTER_MS(RETRY_MS));
	}
}

static struct listener read_listener(const struct m46_req *req, uint16_t port)
{
	return (struct listener){ m46_req_addr(req, M46_METRICS_A_ADDRESS),
				  m46_req_u32(req, M46_METRICS_A_PORT, port) };
}

/* A port of 0 is any. */
static struct listener *find(const struct listener *like)
{
	for (struct listener *one = self.list; one < self.list + self.count; one++)
		if (!memcmp(&one->addr, &like->addr, sizeof(one->addr)) &&
		    (!like->port || one->port == like->port))
			return one;
	return NULL;
}

static bool is_bindable(const struct m46_addr *addr)
{
	const uint8_t *bytes = addr->bytes;

	if (addr->len == 16)
		return bytes[0] != 0xff && (bytes[0] != 0xfe || (bytes[1] & 0xc0) != 0x80);
	return bytes[0] < 224;
}

static int refuse(struct m46_req *req, int err, const struct listener *listener, const char *why)
{
	return m46_req_fail(req, err, "%s", describe(listener, why));
}

static int metrics_add(struct m46_req *req)
{
	struct listener new = read_listener(req, M46_METRICS_PORT);

	if (!is_bindable(&new.addr))
		return refuse(req, -EINVAL, &new, "must be neither multicast nor link-local");
	if (find(&new))
		return refuse(req, -EEXIST, &new, "already added");
	if (self.count == LISTENERS_MAX)
		return refuse(req, -ENOSPC, &new, "there are 16 listeners already");
	/* After EBUSY a reload tries again, once the listeners that it deletes have gone. */
	if (m46_live && open_listener(&new))
		return refuse(req, new.err == -EADDRINUSE ? -EBUSY : new.err, &new,
			      strerror(-new.err));
	self.list[self.count++] = new;
	return 0;
}

static int metrics_del(struct m46_req *req)
{
	struct listener like = read_listener(req, 0), *one = find(&like);

	if (!one)
		return m46_req_fail(req, -ENOENT, "metrics %s: no such listener",
				    like.addr.len ? m46_addr_text(&like.addr).s : "on loopback");
	for (; one; one = find(&like)) {
		close_listener(one);
		memmove(one, one + 1, (self.list + --self.count - one) * sizeof(*one));
	}
	return 0;
}

static int metrics_dump(struct m46_req *req)
{
	const struct listener *one = self.list + req->cursor[0];
	struct nlmsghdr *reply;

	if (req->cursor[0]++ >= self.count)
		return 0;
	reply = m46_req_reply(req);
	if (one->addr.len)
		mnl_attr_put(reply, M46_METRICS_A_ADDRESS, one->addr.len, one->addr.bytes);
	mnl_attr_put_u32(reply, M46_METRICS_A_PORT, one->port);
	mnl_attr_put_u8(reply, M46_METRICS_A_LISTENING, !!one->bound[0]);
	if (one->err)
		mnl_attr_put_strz(reply, M46_METRICS_A_WHY, strerror(-one->err));
	return 1;
}

static int start(struct m46_req *req)
{
	m46_figures_start();
	m46_http_init(m46_loop, m46_metrics_gather);
	self.retry = evtimer_new(m46_loop, open_all, NULL);
	if (!self.retry)
		return m46_req_fail(req, -ENOMEM, "out of memory");
	open_all(-1, 0, NULL);
	return 0;
}

static const char *status(struct nlmsghdr *reply)
{
	for (const struct listener *one = self.list; one < self.list + self.count; one++)
		if (one->err)
			return describe(one, strerror(-one->err));
	return NULL;
}

static void stop(void)
{
	self.count = 0;
	m46_http_stop();
	event_free(self.retry);
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_METRICS_ADD, .run = metrics_add },
	{ M46_CMD_METRICS_DEL, .run = metrics_del },
	{ M46_CMD_METRICS_GET, .run = m46_figures_get, .dump = metrics_dump },
	{},
};

const struct m46_part m46_metrics_part = {
	.handlers = handlers,
	.start = start,
	.status = status,
	.stop = stop,
};
