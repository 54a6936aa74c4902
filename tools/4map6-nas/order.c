// SPDX-License-Identifier: GPL-2.0-or-later
/* What a CoA or Disconnect request does. Each of its attributes is mandatory (RFC 5176, 2.3). */
#include <stdio.h>

#include "tools/4map6-nas/coa.h"
#include "tools/4map6-nas/reconfigure.h"

enum cause {
	UNSUPPORTED_ATTRIBUTE = 401,
	MISSING_ATTRIBUTE = 402,
	NAS_IDENTIFICATION_MISMATCH = 403,
	INVALID_REQUEST = 404,
	UNSUPPORTED_SERVICE = 405,
	INVALID_ATTRIBUTE_VALUE = 407,
	SESSION_CONTEXT_NOT_FOUND = 503,
};

/* An empty one matches any session. */
struct selector {
	struct m46_cur user, id, duid;
};

static const struct m46_nas_config *const config = &m46_nas_config;

static uint32_t refuse(struct m46_nas_order *order, enum cause cause, const char *why)
{
	snprintf(order->why, sizeof(order->why), "%s", why);
	return cause;
}

static bool is_text(struct m46_cur value, const char *text)
{
	return m46_cur_equal(value, (struct m46_cur){ (const uint8_t *)text, strlen(text) });
}

/* The NAS is known by where the request came to, and by where its own requests come from. */
static bool is_our_address(const struct m46_nas_order *order, struct m46_cur value, size_t len)
{
	struct in6_addr addr = { .s6_addr = { [10] = 0xff, 0xff } };

	if (value.left != len || m46_cur_copy(&value, addr.s6_addr + sizeof(addr) - len, len))
		return false;
	return IN6_ARE_ADDR_EQUAL(&addr, order->local) ||
	       IN6_ARE_ADDR_EQUAL(&addr, &order->server->source);
}

static uint32_t select_by(struct m46_cur *field, struct m46_cur value)
{
	if (field->left)
		return INVALID_REQUEST;
	*field = value;
	return value.left ? 0 : INVALID_ATTRIBUTE_VALUE;
}

static uint32_t read_attribute(const struct m46_nas_order *order, uint8_t type,
			       struct m46_cur value, struct selector *selector)
{
	bool changes = order->packet->code == M46_RADIUS_COA_REQUEST;

	switch (type) {
	case M46_RADIUS_USER_NAME:
		return select_by(&selector->user, value);
	case M46_RADIUS_ACCT_SESSION_ID:
		return select_by(&selector->id, value);
	case M46_RADIUS_CALLING_STATION_ID:
		return select_by(&selector->duid, value);
	case M46_RADIUS_NAS_IDENTIFIER:
		return is_text(value, config->identifier) ? 0 : NAS_IDENTIFICATION_MISMATCH;
	case M46_RADIUS_NAS_IP_ADDRESS:
		return is_our_address(order, value, 4) ? 0 : NAS_IDENTIFICATION_MISMATCH;
	case M46_RADIUS_NAS_IPV6_ADDRESS:
		return is_our_address(order, value, 16) ? 0 : NAS_IDENTIFICATION_MISMATCH;
	case M46_RADIUS_MESSAGE_AUTHENTICATOR:
	case M46_RADIUS_EVENT_TIMESTAMP:
	case M46_RADIUS_PROXY_STATE:
	case M46_RADIUS_REPLY_MESSAGE:
	case M46_RADIUS_CLASS:
		return 0;
	case M46_RADIUS_ACCT_TERMINATE_CAUSE:
		if (changes)
			return UNSUPPORTED_ATTRIBUTE;
		return value.left == sizeof(uint32_t) ? 0 : INVALID_ATTRIBUTE_VALUE;
	case M46_RADIUS_SERVICE_TYPE:
		return changes ? UNSUPPORTED_SERVICE : UNSUPPORTED_ATTRIBUTE;
	case M46_RADIUS_STATE:
	case M46_RADIUS_SESSION_TIMEOUT:
		return changes ? 0 : UNSUPPORTED_ATTRIBUTE;
	default:
		changes &= m46_radius_is_multicast(type, value, config->draft_type);
		return changes ? 0 : UNSUPPORTED_ATTRIBUTE;
	}
}

static uint32_t read_attributes(struct m46_nas_order *order, struct selector *selector)
{
	struct m46_cur value, attrs = order->packet->attrs;
	uint8_t type;

	while (m46_radius_next(&attrs, &type, &value)) {
		uint32_t cause = read_attribute(order, type, value, selector);

		if (!cause)
			continue;
		snprintf(order->why, sizeof(order->why), "attribute %u %s", type,
			 cause == NAS_IDENTIFICATION_MISMATCH ?
				 "names another NAS" :
				 "is unsupported, malformed or repeated");
		return cause;
	}
	if (!selector->user.left && !selector->id.left && !selector->duid.left)
		return refuse(order, MISSING_ATTRIBUTE,
			      "it has no User-Name, Acct-Session-Id or Calling-Station-Id");
	return 0;
}

static uint32_t read_grant(struct m46_nas_order *order, struct m46_nas_grant *grant)
{
	uint8_t bytes[M46_NAS_CLASSES_MAX];
	struct m46_buf classes = { bytes, sizeof(bytes) };
	const char *why;
	int err;

	grant->attrs = order->packet->attrs;
	why = m46_radius_multicast_read(grant->attrs, config->draft_type, &grant->prefixes);
	if (why)
		return refuse(order, INVALID_ATTRIBUTE_VALUE, why);
	m46_radius_put_all(&classes, grant->attrs, M46_RADIUS_CLASS);
	if (classes.overflow)
		return refuse(order, INVALID_ATTRIBUTE_VALUE, "it has over 1024 octets of Class");
	err = m46_radius_find_u32(grant->attrs, M46_RADIUS_SESSION_TIMEOUT, &grant->timeout_s);
	if (err == -EBADMSG)
		return refuse(order, INVALID_ATTRIBUTE_VALUE, "its Session-Timeout is malformed");
	grant->sets_timeout = !err;
	return 0;
}

static bool matches(const struct m46_nas_session *session, const struct selector *selector)
{
	return session->accepted && (!selector->id.left || is_text(selector->id, session->id)) &&
	       (!selector->user.left || is_text(selector->user, session->key.user)) &&
	       (!selector->duid.left || is_text(selector->duid, session->key.duid));
}

static void apply(struct m46_nas_session *session, uint8_t code, struct m46_nas_grant grant)
{
	uint32_t cause = M46_NAS_END_ADMIN_RESET;

	if (m46_prefix64_empty(&grant.prefixes))
		grant.prefixes = session->prefixes;
	if (m46_nas_session_grant(session, &grant))
		m46_nas_reconfigure_start(session);
	if (code == M46_RADIUS_DISCONNECT_REQUEST) {
		m46_radius_find_u32(grant.attrs, M46_RADIUS_ACCT_TERMINATE_CAUSE, &cause);
		m46_nas_session_end(session, cause);
	}
}

/* With DUIDs for names, a user has one session, and the others need not be looked at. */
static struct m46_nas_session *only_session(struct m46_cur user)
{
	char name[M46_RADIUS_VALUE_MAX + 1] = {};

	if (m46_cur_copy(&user, name, user.left))
		return NULL;
	return m46_nas_session_find(&(struct m46_nas_key){ name, name });
}

uint32_t m46_nas_order_apply(struct m46_nas_order *order)
{
	struct m46_nas_session *session, *next;
	struct m46_nas_grant grant = {};
	struct selector selector = {};
	uint32_t cause = read_attributes(order, &selector) ?: read_grant(order, &grant);
	bool found = false, single = selector.user.left && !config->user_option;

	if (cause)
		return cause;
	session = single ? only_session(selector.user) : LIST_FIRST(&m46_nas_sessions);
	for (; session; session = next) {
		next = single ? NULL : LIST_NEXT(session, entry);
		if (matches(session, &selector)) {
			apply(session, order->packet->code, grant);
			found = true;
		}
	}
	return found ? 0 : refuse(order, SESSION_CONTEXT_NOT_FOUND, "no session matches");
}
