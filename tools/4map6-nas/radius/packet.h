/* SPDX-License-Identifier: GPL-2.0-or-later */
/* RADIUS packets (RFCs 2865, 2866 and 5176): framing, attributes and signatures. No I/O. */
#ifndef M46_RADIUS_PACKET_H
#define M46_RADIUS_PACKET_H

#include "tools/lib/cursor.h"

#define M46_RADIUS_MAX 4096
#define M46_RADIUS_VECTOR 16
#define M46_RADIUS_VALUE_MAX 253
#define M46_RADIUS_PASSWORD_MAX 128

enum m46_radius_code {
	M46_RADIUS_ACCESS_REQUEST = 1,
	M46_RADIUS_ACCESS_ACCEPT = 2,
	M46_RADIUS_ACCESS_REJECT = 3,
	M46_RADIUS_ACCOUNTING_REQUEST = 4,
	M46_RADIUS_ACCOUNTING_RESPONSE = 5,
	M46_RADIUS_ACCESS_CHALLENGE = 11,
	M46_RADIUS_DISCONNECT_REQUEST = 40,
	M46_RADIUS_DISCONNECT_ACK = 41,
	M46_RADIUS_DISCONNECT_NAK = 42,
	M46_RADIUS_COA_REQUEST = 43,
	M46_RADIUS_COA_ACK = 44,
	M46_RADIUS_COA_NAK = 45,
};

enum m46_radius_type {
	M46_RADIUS_USER_NAME = 1,
	M46_RADIUS_USER_PASSWORD = 2,
	M46_RADIUS_NAS_IP_ADDRESS = 4,
	M46_RADIUS_SERVICE_TYPE = 6,
	M46_RADIUS_REPLY_MESSAGE = 18,
	M46_RADIUS_STATE = 24,
	M46_RADIUS_CLASS = 25,
	M46_RADIUS_SESSION_TIMEOUT = 27,
	M46_RADIUS_CALLING_STATION_ID = 31,
	M46_RADIUS_NAS_IDENTIFIER = 32,
	M46_RADIUS_PROXY_STATE = 33,
	M46_RADIUS_ACCT_STATUS_TYPE = 40,
	M46_RADIUS_ACCT_DELAY_TIME = 41,
	M46_RADIUS_ACCT_SESSION_ID = 44,
	M46_RADIUS_ACCT_SESSION_TIME = 46,
	M46_RADIUS_ACCT_TERMINATE_CAUSE = 49,
	M46_RADIUS_EVENT_TIMESTAMP = 55,
	M46_RADIUS_MESSAGE_AUTHENTICATOR = 80,
	M46_RADIUS_NAS_IPV6_ADDRESS = 95,
	M46_RADIUS_ERROR_CAUSE = 101,
	M46_RADIUS_EXTENDED_1 = 241,
};

/* It points into the bytes that were parsed. */
struct m46_radius {
	uint8_t code, id;
	const uint8_t *vector;
	struct m46_cur attrs;
	struct m46_cur whole; /* without padding */
};

/* Checks the framing of every attribute. Returns NULL, or what is wrong. */
const char *m46_radius_parse(const void *bytes, size_t len, struct m46_radius *packet);

/* Takes the next attribute or TLV. False at the end, and at one that does not fit, which stays. */
bool m46_radius_next(struct m46_cur *attrs, uint8_t *type, struct m46_cur *value);
/* Returns how many attributes have @type, and the value of the first. */
unsigned int m46_radius_find(struct m46_cur attrs, uint8_t type, struct m46_cur *value);
/* Returns 0, -ENOENT, or -EBADMSG if it is repeated or no integer. */
int m46_radius_find_u32(struct m46_cur attrs, uint8_t type, uint32_t *value);

/*
 * Checks a reply to the request that had the authenticator @request; or, if that is NULL, a CoA or
 * Disconnect request. All but accounting must carry Message-Authenticator. Returns NULL, or why
 * not.
 */
const char *m46_radius_verify(const struct m46_radius *packet, const uint8_t *request,
			      const char *secret);

/*
 * @vector is random for an Access-Request, the request's for a reply, and otherwise NULL.
 * All but accounting get Message-Authenticator, as their first attribute.
 */
void m46_radius_begin(struct m46_buf *buf, uint8_t code, uint8_t id, const uint8_t *vector);
void m46_radius_put(struct m46_buf *buf, uint8_t type, const void *value, size_t len);
void m46_radius_put_text(struct m46_buf *buf, uint8_t type, const char *text);
void m46_radius_put_u32(struct m46_buf *buf, uint8_t type, uint32_t value);
/* Copies each of @attrs that has @type, in order. */
void m46_radius_put_all(struct m46_buf *buf, struct m46_cur attrs, uint8_t type);
/* These return 0, -EMSGSIZE, or -ENOTSUP if OpenSSL refuses MD5. */
int m46_radius_put_password(struct m46_buf *buf, const char *password, const char *secret);
int m46_radius_sign(struct m46_buf *buf, const char *secret);

/* The authenticator of a packet that has been begun. */
static inline uint8_t *m46_radius_vector(uint8_t *packet)
{
	return packet + 4;
}

#endif /* M46_RADIUS_PACKET_H */
