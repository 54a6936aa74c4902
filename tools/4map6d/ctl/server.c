// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Connections to the control socket. Each does one thing in a turn of the loop,
 * and is not read while it has replies to take, so a slow client holds up only itself.
 * Dumps are jobs, so all of them together get a bounded share of the loop.
 */
#include <errno.h>
#include <event2/event.h>
#include <limits.h>
#include <stddef.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "tools/4map6d/base/job.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/client.h"
#include "tools/4map6d/ctl/server.h"
#include "tools/lib/alloc.h"
#include "tools/lib/clock.h"

/* Root's connections are counted apart, so that nobody else can use them up. */
#define ROOT_MAX 512
#define OTHERS_MAX 128
#define USER_MAX 32

#define DUMP_OCTETS 28672 /* are gathered before they are sent */
#define ACCEPT_PAUSE_MS 100
#define STALL_S 600 /* long enough for someone who reads through a pager */

struct connection {
	LIST_ENTRY(connection) link;
	int fd;
	uid_t uid;
	pid_t pid;
	bool held; /* its next command waits for m46_server_hold(false) */
	struct event *readable, *writable;
	struct m46_job dump;
	struct m46_job_waiter change; /* its answer is kept until the change is in force */
	struct m46_client client;
};

static LIST_HEAD(, connection) connections;
static struct event *incoming, *pause_timer;
static struct m46_log_limit log_limit;
static bool holding;

static void free_event(struct event **event)
{
	if (*event)
		event_free(*event);
	*event = NULL;
}

static void hang_up(struct connection *conn)
{
	LIST_REMOVE(conn, link);
	free_event(&conn->readable);
	free_event(&conn->writable);
	m46_job_cancel(&conn->dump);
	m46_jobs_stop_waiting(&conn->change);
	m46_client_release(&conn->client);
	close(conn->fd);
	free(conn);
}

static int flush(struct connection *conn)
{
	struct m46_client *client = &conn->client;
	size_t len;

	while ((len = m46_reply_packet(client))) {
		if (send(conn->fd, client->queue + client->sent, len, MSG_NOSIGNAL) < 0)
			return errno == EAGAIN || errno == EINTR ? 0 : -errno;
		m46_reply_sent(client, len);
	}
	return client->overflow ? -ENOBUFS : 0;
}

static void carry_on(struct connection *conn)
{
	const struct m46_client *client = &conn->client;
	int err = flush(conn);

	if (!err && (client->len || (client->dumping && !client->parked) ?
			     event_add(conn->writable, &(struct timeval){ STALL_S }) :
			     event_add(conn->readable, NULL)))
		err = -ENOBUFS;
	if (err == -ENOBUFS)
		m46_log_limited(&log_limit, "control socket: no memory to serve process %d",
				conn->pid);
	if (err)
		hang_up(conn);
}

/* The socket is full, so it is made larger: the client finds the reason if it reads again. */
static void give_up(struct connection *conn)
{
	struct m46_client *client = &conn->client;
	int room = INT_MAX;
	int err =
		m46_req_fail(&client->req, -ETIMEDOUT,
			     "the answer is cut short: it was left unread for %d seconds", STALL_S);

	m46_log_limited(&log_limit, "control socket: process %d of uid %u: %s", conn->pid,
			conn->uid, client->req.error);
	setsockopt(conn->fd, SOL_SOCKET, SO_SNDBUF, &room, sizeof(room));
	m46_reply_sent(client, client->len - client->sent);
	m46_reply_verdict(client, client->dumping ? NLMSG_DONE : NLMSG_ERROR, err, 0);
	flush(conn);
	hang_up(conn);
}

static bool wants_change(const struct connection *conn)
{
	struct m46_command command;
	struct {
		struct nlmsghdr nlh;
		struct genlmsghdr genl;
	} head;

	return conn->client.privileged &&
	       recv(conn->fd, &head, sizeof(head), MSG_PEEK) == sizeof(head) &&
	       head.genl.cmd != M46_CMD_DOWN && m46_command_find(head.genl.cmd, false, &command) &&
	       command.verb->flags & M46_V_CHANGE;
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	static uint32_t packet[M46_PACKET_MAX / sizeof(uint32_t)];
	struct connection *conn = arg;
	ssize_t len;

	conn->held = holding && !conn->client.dumping && wants_change(conn);
	if (conn->held)
		return;
	len = recv(fd, packet, sizeof(packet), MSG_TRUNC);
	/* A parked dump is read only to learn of its end. */
	if (!len || (len > 0 && conn->client.dumping) ||
	    (len < 0 && errno != EAGAIN && errno != EINTR)) {
		hang_up(conn);
		return;
	}
	m46_jobs_command_begin();
	if (len > 0)
		m46_client_request(&conn->client, packet, len);
	if (!m46_jobs_command_end(&conn->change) && !conn->client.waiting)
		carry_on(conn);
}

static void on_change_done(struct m46_job_waiter *waiter)
{
	carry_on(m46_container_of(waiter, struct connection, change));
}

static bool dump_step(struct m46_job *job)
{
	struct connection *conn = m46_container_of(job, struct connection, dump);
	struct m46_client *client = &conn->client;

	m46_client_resume(client);
	if (client->dumping && !client->parked && client->len < DUMP_OCTETS)
		return true;
	m46_job_cancel(job);
	carry_on(conn);
	return false;
}

static void on_writable(evutil_socket_t fd, short what, void *arg)
{
	struct connection *conn = arg;

	if (!(what & EV_WRITE)) {
		give_up(conn);
		return;
	}
	if (conn->client.dumping && !conn->client.parked && !conn->client.len)
		m46_job_start(&conn->dump);
	else if (!conn->dump.active)
		carry_on(conn);
}

void m46_server_wake(struct m46_client *client)
{
	event_active(m46_container_of(client, struct connection, client)->writable, EV_WRITE, 0);
}

static bool over_limit(uid_t uid)
{
	unsigned int same = 0, others = 0;
	const struct connection *conn;

	LIST_FOREACH(conn, &connections, link) {
		same += conn->uid == uid;
		others += conn->uid != 0;
	}
	return uid ? same > USER_MAX || others > OTHERS_MAX : same > ROOT_MAX;
}

static int admit(struct connection *conn)
{
	if (m46_reply_prepare(&conn->client) || !conn->readable || !conn->writable)
		return m46_req_fail(&conn->client.req, -ENOMEM,
				    "the daemon has no memory for another connection");
	if (over_limit(conn->uid))
		return m46_req_fail(
			&conn->client.req, -EUSERS,
			"the daemon has too many connections to take another from uid %u",
			conn->uid);
	return 0;
}

static void turn_away(struct connection *conn, int err)
{
	m46_log_limited(&log_limit, "%s", conn->client.req.error);
	m46_reply_verdict(&conn->client, NLMSG_ERROR, err, 0);
	flush(conn);
	hang_up(conn);
}

static void welcome(int fd)
{
	struct connection *conn = calloc(1, sizeof(*conn));
	struct ucred peer;
	socklen_t len = sizeof(peer);
	int err;

	if (!conn || getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &len)) {
		m46_log_limited(&log_limit, "control socket: %m");
		free(conn);
		close(fd);
		return;
	}
	conn->fd = fd;
	conn->uid = peer.uid;
	conn->pid = peer.pid;
	conn->client.privileged = !peer.uid;
	conn->dump.step = dump_step;
	conn->dump.class = peer.uid ? M46_JOB_USER_QUERY : M46_JOB_ROOT_QUERY;
	conn->change.done = on_change_done;
	conn->readable = event_new(m46_loop, fd, EV_READ, on_readable, conn);
	conn->writable = event_new(m46_loop, fd, EV_WRITE, on_writable, conn);
	LIST_INSERT_HEAD(&connections, conn, link);
	err = admit(conn);
	if (err)
		turn_away(conn, err);
	else
		carry_on(conn);
}

static void on_incoming(evutil_socket_t listener, short what, void *arg)
{
	int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd >= 0) {
		welcome(fd);
	} else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
		/* Out of descriptors or memory: the listener stays readable, and we would spin. */
		m46_log_limited(&log_limit, "control socket: %m");
		if (!evtimer_add(pause_timer, M46_AFTER_MS(ACCEPT_PAUSE_MS)))
			event_del(incoming);
	}
}

static void on_pause_end(evutil_socket_t fd, short what, void *arg)
{
	if (event_add(incoming, NULL))
		evtimer_add(pause_timer, M46_AFTER_MS(ACCEPT_PAUSE_MS));
}

int m46_server_start(struct m46_req *req)
{
	int fd = m46_listener_open(req);

	if (fd < 0)
		return fd;
	incoming = event_new(m46_loop, fd, EV_READ | EV_PERSIST, on_incoming, NULL);
	pause_timer = evtimer_new(m46_loop, on_pause_end, NULL);
	if (incoming && pause_timer && !event_add(incoming, NULL))
		return 0;
	m46_server_retire();
	return m46_req_fail(req, -ENOMEM, "control socket: out of memory");
}

void m46_server_answer(struct m46_req *req, int err)
{
	struct m46_client *client = req->client;

	err = m46_reply_finish(req, err);
	client->waiting = false;
	if (err || client->request.nlmsg_flags & NLM_F_ACK)
		m46_reply_verdict(client, NLMSG_ERROR, err, 0);
	carry_on(m46_container_of(client, struct connection, client));
}

void m46_server_hold(bool hold)
{
	holding = hold;
	for (struct connection *conn = LIST_FIRST(&connections), *next; conn && !hold;
	     conn = next) {
		next = LIST_NEXT(conn, link);
		if (conn->held) {
			conn->held = false;
			carry_on(conn);
		}
	}
}

void m46_server_retire(void)
{
	free_event(&incoming);
	free_event(&pause_timer);
	m46_listener_close();
}

void m46_server_stop(void)
{
	m46_server_retire();
	for (struct connection *conn = LIST_FIRST(&connections), *next; conn; conn = next) {
		next = LIST_NEXT(conn, link);
		hang_up(conn);
	}
}
