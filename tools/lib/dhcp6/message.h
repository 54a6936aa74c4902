/* SPDX-License-Identifier: GPL-2.0-or-later */
/* DHCPv6 messages and options (RFC 3315), with the relays' messages around them. */
#ifndef M46_LIB_DHCP6_MESSAGE_H
#define M46_LIB_DHCP6_MESSAGE_H

#include "tools/lib/cursor.h"

#define M46_DHCP6_CLIENT_PORT 546
#define M46_DHCP6_SERVER_PORT 547
#define M46_DHCP6_RELAYS_MAX 33 /* hop counts of 0 to HOP_COUNT_LIMIT: section 20.1.2 */
#define M46_DHCP6_DUID_MAX 130	/* with its type: section 9.1 */

enum m46_dhcp6_type {
	M46_DHCP6_SOLICIT = 1,
	M46_DHCP6_ADVERTISE,
	M46_DHCP6_REQUEST,
	M46_DHCP6_CONFIRM,
	M46_DHCP6_RENEW,
	M46_DHCP6_REBIND,
	M46_DHCP6_REPLY,
	M46_DHCP6_RELEASE,
	M46_DHCP6_DECLINE,
	M46_DHCP6_RECONFIGURE,
	M46_DHCP6_INFORMATION_REQUEST,
	M46_DHCP6_RELAY_FORW,
	M46_DHCP6_RELAY_REPL,
};

enum m46_dhcp6_option {
	M46_DHCP6_O_CLIENTID = 1,
	M46_DHCP6_O_SERVERID = 2,
	M46_DHCP6_O_IA_NA = 3,
	M46_DHCP6_O_IA_TA = 4,
	M46_DHCP6_O_IAADDR = 5,
	M46_DHCP6_O_ORO = 6,
	M46_DHCP6_O_PREFERENCE = 7,
	M46_DHCP6_O_ELAPSED_TIME = 8,
	M46_DHCP6_O_RELAY_MSG = 9,
	M46_DHCP6_O_STATUS_CODE = 13,
	M46_DHCP6_O_RAPID_COMMIT = 14,
	M46_DHCP6_O_INTERFACE_ID = 18,
	M46_DHCP6_O_RECONF_MSG = 19,
	M46_DHCP6_O_RECONF_ACCEPT = 20,
	M46_DHCP6_O_IA_PD = 25,
	M46_DHCP6_O_IAPREFIX = 26,
	M46_DHCP6_O_S46_RULE = 89,
	M46_DHCP6_O_S46_BR = 90,
	M46_DHCP6_O_S46_DMR = 91,
	M46_DHCP6_O_S46_V4V6BIND = 92,
	M46_DHCP6_O_S46_PORTPARAMS = 93,
	M46_DHCP6_O_S46_CONT_MAPE = 94,
	M46_DHCP6_O_S46_CONT_MAPT = 95,
	M46_DHCP6_O_S46_CONT_LW = 96,
	M46_DHCP6_O_S46_PRIORITY = 111,
	M46_DHCP6_O_V6_PREFIX64 = 113,
};

struct m46_dhcp6_relay {
	uint8_t hop_count;
	uint8_t link[16], peer[16];
	struct m46_cur options;
};

/* Its cursors point into the datagram. */
struct m46_dhcp6_msg {
	uint8_t type; /* of the innermost message */
	uint32_t xid;
	struct m46_cur options;
	unsigned int relay_count;
	struct m46_dhcp6_relay relays[M46_DHCP6_RELAYS_MAX]; /* the outermost first */
};

/* Unwraps Relay-forward messages, and checks the framing at each level. NULL, or the fault. */
const char *m46_dhcp6_read(struct m46_cur datagram, struct m46_dhcp6_msg *msg);

/* Takes the next option. Returns 1, 0 at the end, or -EBADMSG. */
int m46_dhcp6_next(struct m46_cur *options, uint16_t *code, struct m46_cur *value);
bool m46_dhcp6_well_framed(struct m46_cur options);
/* Returns how many options have @code. @value, unless NULL, is the first, or empty. */
unsigned int m46_dhcp6_find(struct m46_cur options, uint16_t code, struct m46_cur *value);
/* Whether the Option Request option lists @code. */
bool m46_dhcp6_requests(struct m46_cur options, uint16_t code);

/* Writers leave a failure in @buf->overflow. */
void m46_dhcp6_put_header(struct m46_buf *buf, uint8_t type, uint32_t xid);
void m46_dhcp6_put(struct m46_buf *buf, uint16_t code, const void *value, size_t len);
/* An option whose value is written in between. The first returns the second's @start. */
size_t m46_dhcp6_begin(struct m46_buf *buf, uint16_t code);
void m46_dhcp6_end(struct m46_buf *buf, size_t start);
/* Writes @answer inside a Relay-reply for each relay of @request, if any: section 20.3. */
void m46_dhcp6_put_relayed(struct m46_buf *buf, const struct m46_dhcp6_msg *request,
			   struct m46_cur answer);

#endif /* M46_LIB_DHCP6_MESSAGE_H */
