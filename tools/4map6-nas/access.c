// SPDX-License-Identifier: GPL-2.0-or-later
/* When RADIUS is asked, and what its reply means for a session (RFC 8658, section 4). */
#include <stdlib.h>

#include "tools/4map6-nas/counters.h"
#include "tools/4map6-nas/dhcp.h"

static const struct m46_nas_config *const config = &m46_nas_config;

static void accepted(struct m46_nas_session *session, struct m46_cur attrs)
{
	struct m46_nas_grant grant = { .sets_timeout = true, .attrs = attrs };
	const char *why = m46_radius_multicast_read(attrs, config->draft_type, &grant.prefixes);

	m46_nas_count(M46_NAS_ACCESS_ACCEPTED);
	/* An invalid attribute counts as absent: RFC 6929, section 2.8. */
	if (why)
		m46_nas_note(M46_NAS_PREFIXES_REFUSED, "user %s: %s", session->key.user, why);
	if (m46_prefix64_empty(&grant.prefixes))
		grant.prefixes = config->defaults;
	m46_radius_find_u32(attrs, M46_RADIUS_SESSION_TIMEOUT, &grant.timeout_s);
	m46_nas_session_grant(session, &grant);
}

static void replied(void *arg, const struct m46_radius *reply)
{
	struct m46_nas_session *session = arg;
	struct m46_nas_question *question = session->question;
	struct m46_nas_query query;

	session->request = NULL;
	session->question = NULL;
	m46_nas_query_recall(&query, question);
	if (!reply) {
		/* Silence keeps the client trying, and with what it has. */
		m46_nas_note(M46_NAS_ACCESS_UNANSWERED, "user %s: no server answered",
			     session->key.user);
		if (!session->accepted)
			m46_nas_session_end(session, M46_NAS_END_IDLE_TIMEOUT);
	} else if (reply->code == M46_RADIUS_ACCESS_ACCEPT) {
		session->asked_xid = query.msg.xid;
		accepted(session, reply->attrs);
		m46_nas_answer(&query, session);
	} else {
		/* So is a challenge, to a NAS that cannot pass it on: RFC 2865, section 4.4. */
		m46_nas_note(M46_NAS_ACCESS_REJECTED, "user %s", session->key.user);
		m46_nas_session_end(session, M46_NAS_END_REAUTHENTICATION_FAILURE);
		m46_nas_answer(&query, NULL);
	}
	free(question);
}

static struct m46_nas_request *request_access(struct m46_nas_session *session)
{
	bool has_own = !m46_prefix64_empty(&session->prefixes);
	struct m46_nas_request *request;
	uint8_t bytes[M46_RADIUS_MAX];
	struct m46_buf buf = { bytes, sizeof(bytes) };

	m46_nas_session_put(session, &buf);
	if (config->hint)
		m46_radius_multicast_put(&buf, config->draft_type,
					 has_own ? &session->prefixes : &config->defaults);
	request = m46_nas_request(M46_NAS_ACCESS, &buf,
				  config->password[0] ? config->password : session->key.user,
				  replied, session);
	if (!request)
		m46_nas_note(M46_NAS_OVER_LIMIT, "user %s: too many requests wait for RADIUS",
			     session->key.user);
	return request;
}

/* One request is open at a time, and its reply answers the client's latest message. */
static void ask(struct m46_nas_session *session, const struct m46_nas_query *query)
{
	struct m46_nas_question *question = m46_nas_question_new(query->path, query->bytes);

	if (question && !session->request)
		session->request = request_access(session);
	if (question && session->request) {
		free(session->question);
		session->question = question;
		return;
	}
	free(question);
	if (!session->accepted && !session->request)
		m46_nas_session_end(session, M46_NAS_END_IDLE_TIMEOUT);
}

static bool must_ask(const struct m46_nas_session *session, const struct m46_dhcp6_msg *msg)
{
	if (!session->accepted)
		return true;
	if (msg->xid == session->asked_xid)
		return false;
	/* A stateless client has no other way to find that its profile has been mended. */
	if (msg->type == M46_DHCP6_INFORMATION_REQUEST)
		return m46_prefix64_empty(&session->prefixes);
	return msg->type == M46_DHCP6_SOLICIT || msg->type == M46_DHCP6_REBIND;
}

void m46_nas_serve(const struct m46_nas_query *query, const struct m46_nas_key *key)
{
	struct m46_nas_session *session = m46_nas_session_find(key);

	if (query->msg.type == M46_DHCP6_RELEASE) {
		if (session)
			m46_nas_session_end(session, M46_NAS_END_USER_REQUEST);
		m46_nas_answer(query, NULL);
		return;
	}
	if (!session)
		session = m46_nas_session_new(key);
	if (!session)
		return;
	if (must_ask(session, &query->msg))
		ask(session, query);
	else
		m46_nas_answer(query, session);
}
