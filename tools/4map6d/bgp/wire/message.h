/* SPDX-License-Identifier: GPL-2.0-or-later */
/* BGP framing, OPEN and NOTIFICATION (RFC 4271 section 4), as pure functions. */
#ifndef M46_BGP_WIRE_MESSAGE_H
#define M46_BGP_WIRE_MESSAGE_H

#include "tools/lib/cursor.h"

#define M46_BGP_HEADER_SIZE 19
#define M46_BGP_MAX_SIZE 4096
#define M46_BGP_AS_TRANS 23456

enum m46_bgp_type {
	M46_BGP_OPEN = 1,
	M46_BGP_UPDATE,
	M46_BGP_NOTIFICATION,
	M46_BGP_KEEPALIVE,
	M46_BGP_ROUTE_REFRESH,
};

/* A NOTIFICATION's error code, and its subcode in the low octet. */
enum m46_bgp_code {
	M46_BGP_E_NONE, /* the connection ends with no NOTIFICATION */
	M46_BGP_E_MARKER = 0x0101,
	M46_BGP_E_LENGTH = 0x0102,
	M46_BGP_E_TYPE = 0x0103,
	M46_BGP_E_OPEN = 0x0200,
	M46_BGP_E_VERSION = 0x0201,
	M46_BGP_E_PEER_AS = 0x0202,
	M46_BGP_E_IDENTIFIER = 0x0203,
	M46_BGP_E_PARAMETER = 0x0204,
	M46_BGP_E_HOLD_TIME = 0x0206,
	M46_BGP_E_CAPABILITY = 0x0207,
	M46_BGP_E_ATTR_LIST = 0x0301,
	M46_BGP_E_WELL_KNOWN = 0x0302,
	M46_BGP_E_MISSING = 0x0303,
	M46_BGP_E_ATTR_FLAGS = 0x0304,
	M46_BGP_E_ATTR_LENGTH = 0x0305,
	M46_BGP_E_ORIGIN = 0x0306,
	M46_BGP_E_OPTIONAL = 0x0309,
	M46_BGP_E_NETWORK = 0x030a,
	M46_BGP_E_AS_PATH = 0x030b,
	M46_BGP_E_HOLD_EXPIRED = 0x0400,
	M46_BGP_E_IN_OPEN_SENT = 0x0501, /* RFC 6608 */
	M46_BGP_E_IN_OPEN_CONFIRM = 0x0502,
	M46_BGP_E_IN_ESTABLISHED = 0x0503,
	M46_BGP_E_PREFIX_LIMIT = 0x0601, /* RFC 4486 */
	M46_BGP_E_SHUTDOWN = 0x0602,
	M46_BGP_E_DECONFIGURED = 0x0603,
	M46_BGP_E_RESET = 0x0604,
	M46_BGP_E_RECONFIGURED = 0x0606,
	M46_BGP_E_COLLISION = 0x0607,
	M46_BGP_E_RESOURCES = 0x0608,
	M46_BGP_E_SEND_HOLD = 0x0800, /* RFC 9687 */
};

struct m46_bgp_error {
	uint16_t code;
	bool received;	     /* it is the peer's NOTIFICATION, so we send none */
	struct m46_cur data; /* usually points into the message at fault */
	char detail[128];    /* for the operator; may be empty */
};

/* What decides how one session's messages are read and written. */
struct m46_bgp_dialect {
	uint32_t families; /* bit N is enum m46_family N */
	uint8_t safi;	   /* of family 4map6 */
	uint8_t attribute; /* the 4map6 attribute's type */
	uint8_t srv6_tlv;
	uint16_t srv6_behavior;
	bool as4; /* RFC 6793 */
	bool internal;
	bool extended_next_hop; /* the peer takes IPv6 next hops for IPv4 unicast (RFC 8950) */
};

/* The Graceful Restart capability: RFC 4724 section 3. */
struct m46_bgp_restart {
	bool offered;
	bool restarted; /* R */
	uint16_t time_s;
	uint32_t families;
	uint32_t forwarding; /* those of @families that have F */
};

struct m46_bgp_open {
	uint32_t asn;
	uint32_t router_id; /* host order */
	uint32_t families;
	uint16_t hold_s;
	bool as4;
	bool multiprotocol; /* it names some family, if not one of ours */
	bool extended_next_hop;
	bool route_refresh;
	struct m46_bgp_restart restart;
};

/* Fills in @error, with no data, and returns -EBADMSG. */
int m46_bgp_fail(struct m46_bgp_error *error, uint16_t code, const char *fmt, ...)
	__attribute__((format(printf, 3, 4)));
int m46_bgp_fail_data(struct m46_bgp_error *error, uint16_t code, struct m46_cur data);
const char *m46_bgp_code_text(uint16_t code);

/* Takes one message off @stream. Returns its type, -EAGAIN if it is not all there, or -EBADMSG. */
int m46_bgp_frame(struct m46_cur *stream, struct m46_cur *body, struct m46_bgp_error *error);

/* Writes a header and returns its place, for m46_bgp_end() to fill in the length. */
size_t m46_bgp_begin(struct m46_buf *out, enum m46_bgp_type type);
void m46_bgp_end(struct m46_buf *out, size_t start);

/* In words, with a shutdown message as it came: whoever shows the text escapes it. */
void m46_bgp_error_text(const struct m46_bgp_error *error, char *text, size_t size);

void m46_bgp_notification_parse(struct m46_cur body, struct m46_bgp_error *error);
void m46_bgp_notification_put(struct m46_buf *out, const struct m46_bgp_error *error);

int m46_bgp_open_parse(struct m46_cur body, const struct m46_bgp_dialect *dialect,
		       struct m46_bgp_open *open, struct m46_bgp_error *error);
void m46_bgp_open_put(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
		      const struct m46_bgp_open *open);

/* RFC 2918. The parser gives the family's bit, or 0 if it is none of @dialect's. */
uint32_t m46_bgp_refresh_parse(struct m46_cur body, const struct m46_bgp_dialect *dialect);
/* One message for each of @families. */
void m46_bgp_refresh_put(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			 uint32_t families);
/* One Multiprotocol capability for each of @families. */
void m46_bgp_families_put(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			  uint32_t families);

#endif /* M46_BGP_WIRE_MESSAGE_H */
