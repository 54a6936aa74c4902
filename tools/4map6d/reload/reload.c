// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The course of a reload: another process checks the file, then the difference is
 * found and applied in slices, between which the loop serves sessions and readers.
 */
#include <errno.h>
#include <event2/event.h>
#include <malloc.h>
#include <signal.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/4map6d/base/job.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/monitor.h"
#include "tools/4map6d/ctl/server.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/policy/list.h"
#include "tools/4map6d/reload/checker.h"
#include "tools/4map6d/reload/reload.h"
#include "tools/4map6d/reload/report.h"
#include "tools/lib/clock.h"
#include "tools/lib/notify.h"

#define TRIM_ABOVE (1 << 20) /* octets of records: trimming walks the whole heap */

static struct {
	char *path;
	int fd; /* the checker's socket, or why there is none */
	struct event *readable, *again_timer;
	struct m46_job job;
	struct m46_job_waiter in_force;
	bool running;
	bool again; /* the file may have changed since this reload read it */
	bool torn;
	struct m46_reloads history;

	/* Of the one that is running. */
	struct m46_req *req;
	int (*work)(struct m46_plan *plan);
	int result;
	bool out_of_memory, has_errors;
	struct m46_plan plan;
} self = { .fd = -ESPIPE };

static int refuse(struct m46_req *req, int err, const char *why)
{
	return m46_req_fail(req, err, "not reloaded, and nothing has changed: %s", why);
}

const struct m46_reloads *m46_reloads(void)
{
	return &self.history;
}

static void note_outcome(const struct m46_req *req, int err)
{
	self.history.count++;
	self.history.failures += !!err;
	self.history.last_failed = err;
	m46_log("%s", err ? req->error : "reloaded");
}

static void describe_nothing(struct nlmsghdr *nlh, void *arg)
{
}

static void conclude(int err)
{
	bool large = self.plan.store.len > TRIM_ABOVE;

	note_outcome(self.req, err);
	if (!err)
		m46_monitor_publish(&m46_config_object, M46_EVENT_CHANGE, describe_nothing, NULL);
	if (self.req->client)
		m46_server_answer(self.req, err);
	else
		m46_reply_finish(self.req, err); /* or the last reply would go to the next client */
	m46_plan_release(&self.plan);
	if (large)
		malloc_trim(0);
	self.running = false;
	m46_server_hold(false);
}

static void finish(int err)
{
	conclude(err);
	self.req = NULL;
	m46_notify_ready();
	/* Not at once: the commands that were held back have their turn first. */
	if (self.again && evtimer_add(self.again_timer, M46_AFTER_MS(0)))
		m46_reload_request();
}

static void finish_work(struct m46_job_waiter *waiter)
{
	int err = self.result;

	if (m46_dataplane_running())
		m46_dataplane_commit(true);
	self.torn = self.plan.torn || (self.torn && err);
	if (!err && self.plan.overruled)
		m46_log("reload: lines that give way to NETCONF's edits: %u", self.plan.overruled);
	if (!err)
		m46_plan_report(&self.plan, self.req);
	else if (self.plan.torn)
		m46_req_fail(self.req, err, "not reloaded, and only partly undone: %s",
			     self.plan.error);
	else
		refuse(self.req, err, self.plan.err ? self.plan.error : strerror(-err));
	finish(err);
}

static bool step(struct m46_job *job)
{
	m46_jobs_command_step();
	self.result = self.work(&self.plan);
	if (!self.result && self.work == m46_plan_make) {
		self.work = m46_plan_apply;
		return true;
	}
	if (self.result > 0)
		return true;
	m46_prefix_lists_commit();
	if (!m46_jobs_wait(&self.in_force))
		finish_work(NULL);
	return false;
}

static const char *why_not(int status)
{
	if (self.has_errors)
		return "the file has errors";
	if (self.out_of_memory)
		return "the daemon has no memory for the file";
	if (WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM)
		return "reading the file took more than 5 minutes";
	if (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL)
		return "the check of the file was killed, perhaps for want of memory";
	return status ? "the check of the file ended abnormally" : NULL;
}

static void checked(int status)
{
	event_del(self.readable);
	if (why_not(status))
		finish(refuse(self.req, -EINVAL, why_not(status)));
	else
		m46_job_start(&self.job);
}

static int lost_checker(struct m46_req *req, int err)
{
	return m46_req_fail(req, err,
			    "not reloaded: the process that checks the file is gone (%s); restart",
			    strerror(-err));
}

static void on_packet(evutil_socket_t fd, short what, void *arg)
{
	static struct m46_check_packet packet;
	ssize_t len = recv(fd, &packet, sizeof(packet), MSG_DONTWAIT);

	if (len < 0 && (errno == EAGAIN || errno == EINTR))
		return;
	if (len <= 0) {
		event_del(self.readable);
		finish(lost_checker(self.req, -EPIPE));
	} else if (packet.kind == M46_CHECK_END) {
		checked(packet.status);
	} else if (packet.kind == M46_CHECK_ERROR) {
		self.has_errors = true;
		m46_log("%s", packet.bytes);
		mnl_attr_put_strz(m46_req_reply(self.req), M46_CONFIG_A_ERROR, packet.bytes);
		m46_reply_finish(self.req, 0);
	} else if (!self.out_of_memory) {
		self.out_of_memory = !m46_store_add(&self.plan.store, packet.bytes,
						    len - offsetof(struct m46_check_packet, bytes));
	}
}

static int ask_checker(struct m46_req *req)
{
	if (self.fd == -ESPIPE)
		return refuse(req, self.fd, "\"-c -\" gave no file to read again");
	if (self.fd < 0)
		return lost_checker(req, self.fd);
	if (event_add(self.readable, NULL))
		return refuse(req, -ENOMEM, "out of memory");
	if (send(self.fd, "", 1, MSG_NOSIGNAL) < 0) {
		int err = -errno;

		event_del(self.readable);
		return lost_checker(req, err);
	}
	return 0;
}

static int begin(struct m46_req *req)
{
	int err;

	m46_notify_reloading();
	err = ask_checker(req);
	if (err) {
		note_outcome(req, err);
		m46_notify_ready();
		return err;
	}
	m46_log("reloading %s", self.path);
	self.req = req;
	self.work = m46_plan_make;
	self.running = true;
	self.again = self.out_of_memory = self.has_errors = false;
	m46_server_hold(true);
	return 0;
}

void m46_reload_request(void)
{
	static struct m46_req unasked;

	self.again = self.running;
	if (!self.running)
		begin(&unasked);
}

static void on_again(evutil_socket_t fd, short what, void *arg)
{
	if (self.again)
		m46_reload_request();
}

/* No reload is running, since the server holds changes back meanwhile. */
static int config_reload(struct m46_req *req)
{
	int err = begin(req);

	if (!err)
		req->client->waiting = true;
	return err;
}

/* Links are not resolved: the operator may point one at a new file. */
static char *absolute(const char *path)
{
	char *folder = *path == '/' ? NULL : getcwd(NULL, 0), *whole;

	if (!folder)
		return strdup(path);
	if (asprintf(&whole, "%s/%s", folder[1] ? folder : "", path) < 0)
		whole = NULL;
	free(folder);
	return whole;
}

void m46_reload_prepare(const char *path)
{
	if (!strcmp(path, "-"))
		return;
	self.path = absolute(path);
	self.fd = self.path ? m46_checker_start(self.path) : -ENOMEM;
}

void m46_reload_release(void)
{
	if (self.fd >= 0)
		close(self.fd);
	if (self.fd >= 0 && !self.req)
		m46_checker_reap();
	free(self.path);
}

static int start(struct m46_req *req)
{
	if (self.fd < 0)
		return 0;
	self.readable = event_new(m46_loop, self.fd, EV_READ | EV_PERSIST, on_packet, NULL);
	self.job.step = step;
	self.in_force.done = finish_work;
	self.again_timer = evtimer_new(m46_loop, on_again, NULL);
	return self.readable && self.again_timer ? 0 : -ENOMEM;
}

static const char *status(struct nlmsghdr *reply)
{
	if (self.running || self.again)
		return "the file is being reloaded";
	return self.torn ? "a reload failed, and was only partly undone; reload or restart" : NULL;
}

/* The next daemon follows its own file, so what is half applied does not last. */
static void stop(void)
{
	if (self.running)
		conclude(m46_req_fail(self.req, -ECANCELED, "not reloaded: the daemon is ending"));
	if (self.fd < 0)
		return;
	event_free(self.readable);
	m46_job_cancel(&self.job);
	m46_jobs_stop_waiting(&self.in_force);
	event_free(self.again_timer);
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_CONFIG_RELOAD, .run = config_reload },
	{},
};

const struct m46_part m46_reload_part = {
	.handlers = handlers,
	.start = start,
	.status = status,
	.stop = stop,
};
