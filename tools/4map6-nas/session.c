// SPDX-License-Identifier: GPL-2.0-or-later
/* The table of sessions, their timers, and their records for accounting (RFC 2866). */
#include <inttypes.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>

#include "tools/4map6-nas/counters.h"
#include "tools/4map6-nas/reconfigure.h"
#include "tools/lib/clock.h"

#define OFFER_MS 60000 /* from an Advertise to the Request that takes it up */

enum status {
	START = 1,
	STOP,
	INTERIM_UPDATE
};

struct m46_nas_sessions m46_nas_sessions;

static const struct m46_nas_config *const config = &m46_nas_config;

static struct {
	struct event_base *loop;
	void *tree; /* balanced, whatever names the clients choose */
	unsigned int count;
	uint64_t next_id;
} self;

void m46_nas_sessions_start(struct event_base *loop)
{
	self.loop = loop;
	arc4random_buf(&self.next_id, sizeof(self.next_id));
}

unsigned int m46_nas_session_count(void)
{
	return self.count;
}

void m46_nas_session_put(const struct m46_nas_session *session, struct m46_buf *buf)
{
	m46_radius_put_text(buf, M46_RADIUS_USER_NAME, session->key.user);
	m46_radius_put_text(buf, M46_RADIUS_ACCT_SESSION_ID, session->id);
	if (session->key.duid[0] && strlen(session->key.duid) <= M46_RADIUS_VALUE_MAX)
		m46_radius_put_text(buf, M46_RADIUS_CALLING_STATION_ID, session->key.duid);
}

static void recorded(void *arg, const struct m46_radius *reply)
{
	if (reply)
		m46_nas_count(M46_NAS_ACCOUNTING_RECORDED);
	else
		m46_nas_note(M46_NAS_ACCOUNTING_LOST, "no server took a record");
}

static void account(const struct m46_nas_session *session, enum status status, uint32_t cause)
{
	uint8_t bytes[M46_RADIUS_MAX];
	struct m46_buf buf = { bytes, sizeof(bytes) };

	if (!config->accounting || !session->started)
		return;
	m46_radius_put_u32(&buf, M46_RADIUS_ACCT_STATUS_TYPE, status);
	m46_nas_session_put(session, &buf);
	m46_radius_put_u32(&buf, M46_RADIUS_EVENT_TIMESTAMP, time(NULL));
	if (status != START)
		m46_radius_put_u32(&buf, M46_RADIUS_ACCT_SESSION_TIME,
				   (m46_now_ms() - session->started_ms) / 1000);
	if (status == STOP)
		m46_radius_put_u32(&buf, M46_RADIUS_ACCT_TERMINATE_CAUSE, cause);
	m46_buf_put(&buf, session->classes, session->classes_len);
	m46_radius_multicast_put(&buf, config->draft_type, &session->prefixes);
	if (!m46_nas_request(M46_NAS_ACCOUNTING, &buf, "", recorded, NULL))
		m46_nas_note(M46_NAS_ACCOUNTING_LOST, "user %s: the queue is full",
			     session->key.user);
}

static int compare(const void *left, const void *right)
{
	const struct m46_nas_key *a = left, *b = right;

	return strcmp(a->user, b->user) ?: strcmp(a->duid, b->duid);
}

struct m46_nas_session *m46_nas_session_find(const struct m46_nas_key *key)
{
	struct m46_nas_session **node = tfind(key, &self.tree, compare);

	return node ? *node : NULL;
}

static uint64_t idle_at_ms(const struct m46_nas_session *session)
{
	return session->heard_ms + (session->started ? config->lifetime_s * 1000ULL : OFFER_MS);
}

static bool deadline_is_first(const struct m46_nas_session *session)
{
	return session->deadline_ms && session->deadline_ms <= idle_at_ms(session);
}

static void expired(evutil_socket_t fd, short what, void *session)
{
	m46_nas_session_end(session, deadline_is_first(session) ? M46_NAS_END_SESSION_TIMEOUT :
								  M46_NAS_END_IDLE_TIMEOUT);
}

static void arm(struct m46_nas_session *session)
{
	uint64_t at = deadline_is_first(session) ? session->deadline_ms : idle_at_ms(session);
	uint64_t now = m46_now_ms(), wait_ms = at > now ? at - now : 0;

	evtimer_add(session->timer, M46_AFTER_MS(wait_ms));
}

struct m46_nas_session *m46_nas_session_new(const struct m46_nas_key *key)
{
	size_t user_size = strlen(key->user) + 1, duid_size = strlen(key->duid) + 1;
	struct m46_nas_session *session;

	if (self.count >= config->sessions_max) {
		m46_nas_note(M46_NAS_OVER_LIMIT, "user %s: all %u sessions are in use", key->user,
			     self.count);
		return NULL;
	}
	session = calloc(1, sizeof(*session) + user_size + duid_size);
	if (!session)
		goto no_memory;
	session->key.user = memcpy(session->names, key->user, user_size);
	session->key.duid = memcpy(session->names + user_size, key->duid, duid_size);
	session->timer = evtimer_new(self.loop, expired, session);
	if (!session->timer)
		goto no_memory;
	if (!tsearch(session, &self.tree, compare))
		goto free_timer;
	snprintf(session->id, sizeof(session->id), "%016" PRIx64, self.next_id++);
	LIST_INSERT_HEAD(&m46_nas_sessions, session, entry);
	self.count++;
	return session;

free_timer:
	event_free(session->timer);
no_memory:
	free(session);
	m46_nas_note(M46_NAS_OVER_LIMIT, "user %s: out of memory", key->user);
	return NULL;
}

void m46_nas_session_end(struct m46_nas_session *session, enum m46_nas_end cause)
{
	account(session, STOP, cause);
	if (session->request)
		m46_nas_request_cancel(session->request);
	m46_nas_reconfigure_free(session);
	tdelete(session, &self.tree, compare);
	LIST_REMOVE(session, entry);
	self.count--;
	event_free(session->timer);
	free(session->question);
	free(session->classes);
	free(session);
}

void m46_nas_session_served(struct m46_nas_session *session, bool replied)
{
	session->heard_ms = m46_now_ms();
	if (replied && !session->started) {
		session->started = true;
		session->started_ms = session->heard_ms;
		account(session, START, 0);
	}
	arm(session);
}

/* RFC 2865, section 5.25: they go to the accounting server as they came. */
static void keep_classes(struct m46_nas_session *session, struct m46_cur attrs)
{
	uint8_t bytes[M46_NAS_CLASSES_MAX], *copy;
	struct m46_buf buf = { bytes, sizeof(bytes) };

	m46_radius_put_all(&buf, attrs, M46_RADIUS_CLASS);
	if (!buf.len)
		return;
	copy = buf.overflow ? NULL : realloc(session->classes, buf.len);
	if (!copy) {
		m46_nas_note(M46_NAS_OVER_LIMIT, "user %s: no room for Class, of at most %d octets",
			     session->key.user, M46_NAS_CLASSES_MAX);
		return;
	}
	session->classes = memcpy(copy, bytes, buf.len);
	session->classes_len = buf.len;
}

bool m46_nas_session_grant(struct m46_nas_session *session, const struct m46_nas_grant *grant)
{
	bool changed = memcmp(&session->prefixes, &grant->prefixes, sizeof(grant->prefixes)) != 0;

	session->accepted = true;
	session->prefixes = grant->prefixes;
	keep_classes(session, grant->attrs);
	if (grant->sets_timeout)
		session->deadline_ms =
			grant->timeout_s ? m46_now_ms() + grant->timeout_s * 1000ULL : 0;
	if (!session->heard_ms)
		session->heard_ms = m46_now_ms();
	arm(session);
	if (changed)
		account(session, INTERIM_UPDATE, 0);
	return changed;
}

struct m46_nas_question *m46_nas_question_new(const struct m46_udp_path *path, struct m46_cur bytes)
{
	struct m46_nas_question *question = malloc(sizeof(*question) + bytes.left);

	if (!question) {
		m46_nas_note(M46_NAS_OVER_LIMIT, "out of memory");
		return NULL;
	}
	question->path = *path;
	question->len = bytes.left;
	memcpy(question->bytes, bytes.at, bytes.left);
	return question;
}
