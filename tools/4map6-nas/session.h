/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Subscribers' sessions: what RADIUS granted to each, for how long, and its accounting. */
#ifndef M46_NAS_SESSION_H
#define M46_NAS_SESSION_H

#include <sys/queue.h>

#include "tools/4map6-nas/client.h"

#define M46_NAS_CLASSES_MAX 1024 /* octets of Class attributes */

/* Values of Acct-Terminate-Cause. */
enum m46_nas_end {
	M46_NAS_END_USER_REQUEST = 1,
	M46_NAS_END_IDLE_TIMEOUT = 4,
	M46_NAS_END_SESSION_TIMEOUT = 5,
	M46_NAS_END_ADMIN_RESET = 6,
	M46_NAS_END_ADMIN_REBOOT = 7,
	M46_NAS_END_REAUTHENTICATION_FAILURE = 20,
};

/* Both count, so that a DUID copied to another line gets nothing of the first line's. */
struct m46_nas_key {
	char *user;
	char *duid; /* in hexadecimal; empty if the client gave none */
};

/* A client's message as it came, with the way back. */
struct m46_nas_question {
	struct m46_udp_path path;
	size_t len;
	uint8_t bytes[];
};

struct m46_nas_session {
	struct m46_nas_key key; /* first: the tree compares either */
	LIST_ENTRY(m46_nas_session) entry;
	char id[17];
	bool accepted;
	bool started; /* the client has had a Reply */
	struct m46_prefix64 prefixes;
	uint64_t started_ms, heard_ms;
	uint64_t deadline_ms; /* of Session-Timeout, or 0 */
	struct event *timer;
	uint8_t *classes;
	size_t classes_len;

	uint32_t asked_xid;		   /* the last transaction that RADIUS answered */
	struct m46_nas_request *request;   /* an Access-Request that is open */
	struct m46_nas_question *question; /* that waits for it */
	struct m46_nas_reconfigure *reconfigure;
	char names[];
};

LIST_HEAD(m46_nas_sessions, m46_nas_session);
extern struct m46_nas_sessions m46_nas_sessions;

void m46_nas_sessions_start(struct event_base *loop);
unsigned int m46_nas_session_count(void);
struct m46_nas_session *m46_nas_session_find(const struct m46_nas_key *key);
/* Returns NULL, and logs, at the limit. */
struct m46_nas_session *m46_nas_session_new(const struct m46_nas_key *key);
/* Frees it, with a Stop if it had started. */
void m46_nas_session_end(struct m46_nas_session *session, enum m46_nas_end cause);

/* Writes the attributes that name it. */
void m46_nas_session_put(const struct m46_nas_session *session, struct m46_buf *buf);
/* The client was answered, so the session lasts. A Reply starts it; an Advertise does not. */
void m46_nas_session_served(struct m46_nas_session *session, bool replied);

/* What an Access-Accept or a CoA-Request grants. */
struct m46_nas_grant {
	struct m46_prefix64 prefixes;
	bool sets_timeout;
	uint32_t timeout_s; /* 0 for none */
	struct m46_cur attrs;
};

/* Returns whether the prefixes changed. */
bool m46_nas_session_grant(struct m46_nas_session *session, const struct m46_nas_grant *grant);

/* Returns NULL, and logs, if memory is short. */
struct m46_nas_question *m46_nas_question_new(const struct m46_udp_path *path,
					      struct m46_cur bytes);

#endif /* M46_NAS_SESSION_H */
