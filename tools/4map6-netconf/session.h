/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A client's connection. It has two threads, joined by a socket pair: one speaks SSH, and the
 * other runs libnetconf2. So whatever a client is slow at, only its own threads wait.
 */
#ifndef M46_NETCONF_SESSION_H
#define M46_NETCONF_SESSION_H

#include <libssh/callbacks.h>
#include <libssh/server.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/queue.h>

#include "tools/4map6-netconf/compat.h"
#include "tools/lib/addr.h"
#include "tools/lib/log.h"

struct evbuffer;

struct m46_nc_limits {
	uint32_t sessions, message_mib, handshake_s;
};

struct m46_nc_session {
	LIST_ENTRY(m46_nc_session) link;
	int tcp;   /* libssh has a copy, so this one can be shut down at any time */
	int inner; /* libnetconf2's end of the pair */
	int wake;  /* an eventfd: there are notices */
	ssh_session ssh;
	struct m46_text peer;
	char user[64];
	uint64_t deadline_ms; /* for the hello */
	atomic_uint id;	      /* 0 until then */
	atomic_bool ended;

	/* Under the lock of the list of sessions. */
	bool subscribed;
	STAILQ_HEAD(, m46_nc_notice) notices;
	size_t backlog;

	struct lyd_node *filter; /* of its subscription, or NULL */
};

extern struct m46_nc_limits m46_nc_limits;

/* m46_log_limited(), for any thread. */
void m46_nc_log(struct m46_log_limit *limit, const char *fmt, ...) M46_PRINTF(2, 3);

/* session.c. The first takes over @tcp. */
void m46_nc_session_start(int tcp, const struct sockaddr *from);
void *m46_nc_session_serve(void *arg);
void m46_nc_sessions_expire(void);
bool m46_nc_session_kill(uint32_t id, uint32_t by);
/* Takes over @filter, unless the session has subscribed before. */
bool m46_nc_session_subscribe(struct m46_nc_session *session, struct lyd_node *filter);
bool m46_nc_has_subscribers(void);
/* Queues a copy of @event, which names @entries entries, for each subscriber. Never waits. */
void m46_nc_publish(const struct lyd_node *event, size_t entries);
/* NETCONF has no word for a gap in a stream, so the subscribers' sessions end. */
void m46_nc_subscribers_drop(const char *why);

/* ssh.c. The second returns when the connection has ended. */
int m46_nc_ssh_accept(struct m46_nc_session *session);
void m46_nc_ssh_run(struct m46_nc_session *session);
int m46_nc_ssh_init(ssh_key host_key, const char *authorized_keys);

/* keys.c. All log their failures. */
ssh_key m46_nc_host_key(const char *path, bool make);
/* How many keys in the file are @key, or with NULL how many it has; or a negative errno. */
int m46_nc_keys_count(const char *path, ssh_key key);

/* namespaces.c. 0 or -ENOMEM. */
int m46_nc_mend_namespaces(struct evbuffer *message);

/* framing.c */
struct m46_nc_framer {
	struct evbuffer *in, *message, *out;
	size_t chunk_left;
	bool chunked, greeted;
};

/* Moves whole messages from @in to @out. Returns 0, -EMSGSIZE, -EBADMSG or -ENOMEM. */
int m46_nc_frame(struct m46_nc_framer *framer, size_t max);

#endif /* M46_NETCONF_SESSION_H */
