// SPDX-License-Identifier: GPL-2.0-or-later
/* Reconfigure messages (RFC 3315, section 19.1), signed with a reconfigure key (section 21.5). */
#include <event2/event_struct.h>
#include <openssl/hmac.h>
#include <stdlib.h>

#include "tools/4map6-nas/counters.h"
#include "tools/4map6-nas/reconfigure.h"
#include "tools/lib/clock.h"

#define O_AUTH 11
#define KEY_LEN 16
#define REC_TIMEOUT_MS 2000
#define REC_MAX_RC 8

enum value_type {
	KEY = 1,
	DIGEST
};

struct m46_nas_reconfigure {
	uint8_t key[KEY_LEN];
	uint32_t key_xid;	       /* the transaction that was given it */
	struct m46_nas_question *last; /* for the way to the client */
	struct event timer;
	unsigned int sent;
};

static void put_auth(struct m46_buf *buf, enum value_type type, const uint8_t *value)
{
	/* The reconfigure key protocol, HMAC-MD5, and a counter against replay. */
	static const uint8_t method[] = { 3, 1, 0 };
	static uint64_t counter;
	size_t start = m46_dhcp6_begin(buf, O_AUTH);

	/* It starts from the time of day, so that it rises across restarts too. */
	counter = (counter ?: m46_wall_us()) + 1;
	m46_buf_put(buf, method, sizeof(method));
	m46_buf_u32(buf, counter >> 32);
	m46_buf_u32(buf, counter);
	m46_buf_u8(buf, type);
	m46_buf_put(buf, value, KEY_LEN);
	m46_dhcp6_end(buf, start);
}

static void transmit(evutil_socket_t fd, short what, void *arg)
{
	struct m46_nas_reconfigure *state = arg;
	uint32_t wait_ms = REC_TIMEOUT_MS << state->sent;
	uint8_t bytes[512], digest[KEY_LEN] = {}, type;
	struct m46_buf buf = { bytes, sizeof(bytes) };
	struct m46_nas_query query;

	m46_nas_query_recall(&query, state->last);
	type = query.msg.type == M46_DHCP6_INFORMATION_REQUEST ? query.msg.type : M46_DHCP6_RENEW;
	m46_nas_dhcp_begin(&buf, M46_DHCP6_RECONFIGURE, 0, &query);
	m46_dhcp6_put(&buf, M46_DHCP6_O_RECONF_MSG, &type, sizeof(type));
	put_auth(&buf, DIGEST, digest);
	if (HMAC(EVP_md5(), state->key, KEY_LEN, bytes, buf.len, digest, NULL)) {
		memcpy(bytes + buf.len - KEY_LEN, digest, KEY_LEN);
		m46_nas_dhcp_send(&query, &buf);
	} else {
		m46_nas_note(M46_NAS_SEND_FAILED, "cannot sign a Reconfigure");
	}
	if (++state->sent < REC_MAX_RC)
		evtimer_add(&state->timer, M46_AFTER_MS(wait_ms));
}

void m46_nas_reconfigure_start(struct m46_nas_session *session)
{
	if (!session->reconfigure)
		return;
	session->reconfigure->sent = 0;
	transmit(-1, 0, session->reconfigure);
}

static struct m46_nas_reconfigure *make(struct event_base *loop)
{
	struct m46_nas_reconfigure *state = calloc(1, sizeof(*state));

	if (!state) {
		m46_nas_note(M46_NAS_OVER_LIMIT, "out of memory");
		return NULL;
	}
	state->key_xid = UINT32_MAX;
	evtimer_assign(&state->timer, loop, transmit, state);
	return state;
}

void m46_nas_reconfigure_offer(struct m46_nas_session *session, const struct m46_nas_query *query,
			       struct m46_buf *reply)
{
	const struct m46_dhcp6_msg *msg = &query->msg;
	bool wants_key =
		(msg->type == M46_DHCP6_REQUEST || msg->type == M46_DHCP6_INFORMATION_REQUEST) &&
		session->key.duid[0] &&
		m46_dhcp6_find(msg->options, M46_DHCP6_O_RECONF_ACCEPT, NULL);
	struct m46_nas_reconfigure *state = session->reconfigure;

	if (!state && wants_key)
		state = session->reconfigure = make(event_get_base(session->timer));
	if (!state)
		return;
	evtimer_del(&state->timer);
	free(state->last);
	state->last = m46_nas_question_new(query->path, query->bytes);
	if (!state->last) {
		m46_nas_reconfigure_free(session);
	} else if (wants_key) {
		/* A new one, lest whoever copies a DUID learn the key that its owner trusts. */
		if (state->key_xid != msg->xid)
			arc4random_buf(state->key, sizeof(state->key));
		state->key_xid = msg->xid;
		m46_dhcp6_put(reply, M46_DHCP6_O_RECONF_ACCEPT, NULL, 0);
		put_auth(reply, KEY, state->key);
	}
}

void m46_nas_reconfigure_free(struct m46_nas_session *session)
{
	if (!session->reconfigure)
		return;
	evtimer_del(&session->reconfigure->timer);
	free(session->reconfigure->last);
	free(session->reconfigure);
	session->reconfigure = NULL;
}
