// SPDX-License-Identifier: GPL-2.0-or-later
/* The list of sessions, and the thread of each that takes its requests and sends its notices. */
#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/4map6-netconf/datastore.h"
#include "tools/4map6-netconf/session.h"
#include "tools/lib/clock.h"

#define HANDSHAKES_MAX 64
#define HANDSHAKES_PER_PEER 16
#define BACKLOG_MAX 250000 /* entries in the notices that wait for one subscriber */

struct m46_nc_notice {
	STAILQ_ENTRY(m46_nc_notice) link;
	struct lyd_node *event;
	size_t entries;
	struct timespec time;
};

struct m46_nc_limits m46_nc_limits = { .sessions = 32, .message_mib = 64, .handshake_s = 30 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, m46_nc_session) sessions;
static unsigned int serving;

void m46_nc_log(struct m46_log_limit *limit, const char *fmt, ...)
{
	static pthread_mutex_t log_lock = PTHREAD_MUTEX_INITIALIZER;
	char text[1024];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	pthread_mutex_lock(&log_lock);
	m46_log_limited(limit, "%s", text);
	pthread_mutex_unlock(&log_lock);
}

/* Both of its threads wake from whatever they wait for. */
static void cut_off(struct m46_nc_session *session, const char *why)
{
	static struct m46_log_limit limit;

	if (!atomic_exchange(&session->ended, true))
		m46_nc_log(&limit, "%s: disconnected: %s", session->peer.s, why);
	session->subscribed = false;
	shutdown(session->tcp, SHUT_RDWR);
}

void m46_nc_sessions_expire(void)
{
	struct m46_nc_session *session;

	pthread_mutex_lock(&lock);
	LIST_FOREACH(session, &sessions, link)
		if (!session->id && m46_now_ms() >= session->deadline_ms)
			cut_off(session, "no login and hello in time");
	pthread_mutex_unlock(&lock);
}

bool m46_nc_session_kill(uint32_t id, uint32_t by)
{
	struct m46_nc_session *session;
	char why[48];

	snprintf(why, sizeof(why), "killed by session %u", by);
	pthread_mutex_lock(&lock);
	LIST_FOREACH(session, &sessions, link)
		if (id && session->id == id && !session->ended)
			break;
	if (session)
		cut_off(session, why);
	pthread_mutex_unlock(&lock);
	return session;
}

bool m46_nc_session_subscribe(struct m46_nc_session *session, struct lyd_node *filter)
{
	bool fresh;

	pthread_mutex_lock(&lock);
	fresh = !session->subscribed && !session->ended;
	if (fresh) {
		session->subscribed = true;
		session->filter = filter;
	}
	pthread_mutex_unlock(&lock);
	return fresh;
}

bool m46_nc_has_subscribers(void)
{
	struct m46_nc_session *session;
	bool any = false;

	pthread_mutex_lock(&lock);
	LIST_FOREACH(session, &sessions, link)
		any |= session->subscribed;
	pthread_mutex_unlock(&lock);
	return any;
}

void m46_nc_subscribers_drop(const char *why)
{
	struct m46_nc_session *session;

	pthread_mutex_lock(&lock);
	LIST_FOREACH(session, &sessions, link)
		if (session->subscribed)
			cut_off(session, why);
	pthread_mutex_unlock(&lock);
}

static void enqueue(struct m46_nc_session *session, const struct lyd_node *event, size_t entries)
{
	struct m46_nc_notice *notice;

	if (session->backlog + entries > BACKLOG_MAX) {
		cut_off(session, "it does not read its notifications");
		return;
	}
	notice = calloc(1, sizeof(*notice));
	if (!notice || lyd_dup_single(event, NULL, LYD_DUP_RECURSIVE, &notice->event)) {
		free(notice);
		cut_off(session, "no memory for a notification");
		return;
	}
	clock_gettime(CLOCK_REALTIME, &notice->time);
	notice->entries = entries;
	session->backlog += entries;
	STAILQ_INSERT_TAIL(&session->notices, notice, link);
	eventfd_write(session->wake, 1);
}

void m46_nc_publish(const struct lyd_node *event, size_t entries)
{
	struct m46_nc_session *session;

	pthread_mutex_lock(&lock);
	LIST_FOREACH(session, &sessions, link)
		if (session->subscribed)
			enqueue(session, event, entries);
	pthread_mutex_unlock(&lock);
}

static struct m46_nc_notice *dequeue(struct m46_nc_session *session)
{
	struct m46_nc_notice *notice;
	eventfd_t count;

	pthread_mutex_lock(&lock);
	notice = STAILQ_FIRST(&session->notices);
	if (notice) {
		STAILQ_REMOVE_HEAD(&session->notices, link);
		session->backlog -= notice->entries;
	} else {
		eventfd_read(session->wake, &count);
	}
	pthread_mutex_unlock(&lock);
	return notice;
}

static void notice_free(struct m46_nc_notice *notice)
{
	lyd_free_all(notice->event);
	free(notice);
}

static bool send_notice(struct m46_nc_session *session, struct nc_session *nc)
{
	struct m46_nc_notice *notice = dequeue(session);
	struct nc_server_notif *notif = NULL;
	char *time = NULL;
	bool sent = true;

	if (!notice)
		return true;
	if (m46_nc_filter_passes(notice->event, session->filter)) {
		if (!ly_time_ts2str(&notice->time, &time))
			notif = nc_server_notif_new(notice->event, time, NC_PARAMTYPE_CONST);
		sent = notif && nc_server_notif_send(nc, notif, -1) == NC_MSG_NOTIF;
	}
	nc_server_notif_free(notif);
	free(time);
	notice_free(notice);
	return sent;
}

static void converse(struct m46_nc_session *session, struct nc_session *nc,
		     struct nc_pollsession *ps)
{
	struct pollfd fds[] = { { session->inner, POLLIN }, { session->wake, POLLIN } };

	while (!session->ended && nc_session_get_status(nc) == NC_STATUS_RUNNING) {
		if (TEMP_FAILURE_RETRY(poll(fds, ARRAY_SIZE(fds), -1)) < 0)
			return;
		if (fds[0].revents &&
		    nc_ps_poll(ps, 0, NULL) & (NC_PSPOLL_SESSION_TERM | NC_PSPOLL_ERROR))
			return;
		if (fds[1].revents && !send_notice(session, nc))
			return;
		ly_err_clean(m46_nc_modules_context(), NULL);
	}
}

static bool take_seat(struct m46_nc_session *session)
{
	bool room;

	pthread_mutex_lock(&lock);
	room = serving < m46_nc_limits.sessions;
	if (room)
		serving++;
	else
		cut_off(session, "too many sessions; see --max-sessions");
	pthread_mutex_unlock(&lock);
	return room;
}

void *m46_nc_session_serve(void *arg)
{
	const struct ly_ctx *ctx = m46_nc_modules_context();
	struct m46_nc_session *session = arg;
	struct nc_pollsession *ps;
	struct nc_session *nc = NULL;

	if (!take_seat(session))
		return NULL;
	ps = nc_ps_new();
	if (ps && m46_nc_accept(session->inner, session->user, ctx, &nc) == NC_MSG_HELLO &&
	    !nc_ps_add_session(ps, nc)) {
		nc_session_set_data(nc, session);
		session->id = nc_session_get_id(nc);
		m46_log("%s: session %u begins", session->peer.s, session->id);
		converse(session, nc, ps);
		m46_nc_release(session->id);
		m46_log("%s: session %u ends", session->peer.s, session->id);
	}
	pthread_mutex_lock(&lock);
	session->subscribed = false;
	serving--;
	pthread_mutex_unlock(&lock);
	nc_ps_free(ps);
	nc_session_free(nc, NULL);
	shutdown(session->inner, SHUT_RDWR);
	return NULL;
}

static void session_free(struct m46_nc_session *session)
{
	struct m46_nc_notice *notice;

	pthread_mutex_lock(&lock);
	LIST_REMOVE(session, link);
	pthread_mutex_unlock(&lock);
	while ((notice = dequeue(session)))
		notice_free(notice);
	lyd_free_all(session->filter);
	ssh_free(session->ssh);
	if (session->wake >= 0)
		close(session->wake);
	close(session->tcp);
	free(session);
}

static void *run(void *session)
{
	pthread_detach(pthread_self());
	m46_nc_ssh_run(session);
	session_free(session);
	return NULL;
}

/* Lists the session, and tells whether there is room for its handshake. */
static bool enlist(struct m46_nc_session *session)
{
	unsigned int all = 0, same = 0;
	struct m46_nc_session *other;

	pthread_mutex_lock(&lock);
	LIST_FOREACH(other, &sessions, link) {
		all += !other->id;
		same += !other->id && !strcmp(other->peer.s, session->peer.s);
	}
	LIST_INSERT_HEAD(&sessions, session, link);
	pthread_mutex_unlock(&lock);
	return all < HANDSHAKES_MAX && same < HANDSHAKES_PER_PEER;
}

/* A client that has vanished gives up its lock within two minutes. */
static void tune(int tcp)
{
	static const int options[][3] = {
		{ SOL_SOCKET, SO_KEEPALIVE, 1 },	   { IPPROTO_TCP, TCP_KEEPIDLE, 60 },
		{ IPPROTO_TCP, TCP_KEEPINTVL, 10 },	   { IPPROTO_TCP, TCP_NODELAY, 1 },
		{ IPPROTO_TCP, TCP_USER_TIMEOUT, 120000 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(options); i++)
		setsockopt(tcp, options[i][0], options[i][1], &options[i][2], sizeof(int));
}

void m46_nc_session_start(int tcp, const struct sockaddr *from)
{
	static struct m46_log_limit limit;
	struct m46_nc_session *session = calloc(1, sizeof(*session));
	struct m46_addr peer = m46_addr_from_socket(from);
	pthread_t thread;
	int err;

	if (!session) {
		close(tcp);
		return;
	}
	tune(tcp);
	session->tcp = tcp;
	session->peer = m46_addr_text(&peer);
	session->deadline_ms = m46_now_ms() + m46_nc_limits.handshake_s * 1000ULL;
	STAILQ_INIT(&session->notices);
	session->wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	err = session->wake < 0 ? -errno : 0;
	if (!enlist(session))
		err = -EUSERS;
	if (!err)
		err = m46_nc_ssh_accept(session) ?: -pthread_create(&thread, NULL, run, session);
	if (!err)
		return;
	m46_nc_log(&limit, "%s: refused: %s", session->peer.s,
		   err == -EUSERS ? "too many connections have yet to log in" : strerror(-err));
	session_free(session);
}
