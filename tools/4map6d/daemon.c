// SPDX-License-Identifier: GPL-2.0-or-later
/* The running daemon as a whole: its loop, its signals, "status" and "down". */
#include <errno.h>
#include <event2/event.h>
#include <event2/event_struct.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "core/base.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/request.h"
#include "tools/4map6d/ctl/server.h"
#include "tools/4map6d/daemon.h"
#include "tools/4map6d/reload/reload.h"
#include "tools/lib/clock.h"
#include "tools/lib/cmd/message.h"

#define TIMERS_RESERVED 16384 /* a peer takes 5 or fewer once it is up */

static const int signals[] = { SIGTERM, SIGINT, SIGHUP };
static enum m46_exit exit_code;
static uint64_t started_s;

static void __attribute__((constructor)) note_start(void)
{
	started_s = m46_wall_us() / 1000000;
}

static int status_get(struct m46_req *req)
{
	struct nlmsghdr *reply = m46_req_reply(req);
	char why[1024] = "";
	bool ready = true;

	for (const struct m46_part *const *part = m46_parts; *part; part++) {
		const char *lack = (*part)->status ? (*part)->status(reply) : NULL;
		size_t len = strlen(why);

		if (!lack)
			continue;
		snprintf(why + len, sizeof(why) - len, "%s%s", ready ? "" : "; ", lack);
		ready = false;
	}
	mnl_attr_put_u8(reply, M46_STATUS_A_READY, ready);
	if (!ready)
		mnl_attr_put_strz(reply, M46_STATUS_A_WHY, why);
	mnl_attr_put_strz(reply, M46_STATUS_A_VERSION, M46_VERSION);
	mnl_attr_put_u64(reply, M46_STATUS_A_STARTED, started_s);
	return 0;
}

/* Every part removes what it can, and the first failure is the answer. */
static int down(struct m46_req *req)
{
	const struct m46_part *const *part = m46_parts;
	int first = 0;

	m46_parts_stop();
	while (*part)
		part++;
	while (part > m46_parts) {
		struct m46_req own = { .privileged = true };
		int err = (*--part)->down ? (*part)->down(&own) : 0;

		if (err && !first)
			first = m46_req_fail(req, err, "%s",
					     *own.error ? own.error : strerror(-err));
	}
	m46_log("down: %s", first ? req->error : "the data plane is removed");
	exit_code = first ? M46_EXIT_FAILED : M46_EXIT_OK;
	/* Before the answer, so that whoever hears it can start another daemon at once. */
	m46_server_retire();
	event_base_loopbreak(m46_loop);
	return first;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_STATUS_GET, .run = status_get },
	{ M46_CMD_DOWN, .run = down },
	{},
};

const struct m46_part m46_daemon_part = { .handlers = handlers };

static void on_signal(evutil_socket_t number, short what, void *arg)
{
	if (number == SIGHUP) {
		m46_log("SIGHUP");
		m46_reload_request();
		return;
	}
	m46_log("stopping; the data plane stays until \"4map6 down\"");
	event_base_loopbreak(m46_loop);
}

static void mask_sighup(int how)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGHUP);
	sigprocmask(how, &set, NULL);
}

void m46_daemon_hold_sighup(void)
{
	mask_sighup(SIG_BLOCK);
}

static int catch_signals(struct event **events, struct m46_req *req)
{
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++) {
		events[i] = evsignal_new(m46_loop, signals[i], on_signal, NULL);
		if (!events[i] || event_add(events[i], NULL))
			return m46_req_fail(req, -ENOMEM, "cannot catch signals: %m");
	}
	mask_sighup(SIG_UNBLOCK);
	return 0;
}

/*
 * libevent keeps timers in an array that it grows on demand and never shrinks. Growing it
 * now means that setting a timer cannot fail later, when memory is short.
 */
static int reserve_timers(struct m46_req *req)
{
	struct event *timers = calloc(TIMERS_RESERVED, sizeof(*timers));
	size_t count = 0;
	int err = !timers;

	for (; !err && count < TIMERS_RESERVED; count++) {
		evtimer_assign(&timers[count], m46_loop, on_signal, NULL);
		err = evtimer_add(&timers[count], &(struct timeval){ 1 });
	}
	while (count)
		evtimer_del(&timers[--count]);
	free(timers);
	return err ? m46_req_fail(req, -ENOMEM, "out of memory") : 0;
}

int m46_daemon_run(void)
{
	struct event *events[ARRAY_SIZE(signals)] = {};
	struct m46_req req = { .privileged = true };
	int err = reserve_timers(&req) ?: catch_signals(events, &req) ?: m46_server_start(&req);

	if (!err)
		err = m46_daemon_confine(&req) ?: m46_parts_start(&req);
	if (!err) {
		m46_log("version " M46_VERSION " started");
		if (event_base_dispatch(m46_loop) < 0)
			err = m46_req_fail(&req, -EIO, "the event loop failed");
	}
	if (err)
		m46_log("%s", req.error);
	m46_parts_stop();
	m46_server_stop();
	for (size_t i = 0; i < ARRAY_SIZE(events) && events[i]; i++)
		event_free(events[i]);
	return err ? M46_EXIT_FAILED : (int)exit_code;
}
