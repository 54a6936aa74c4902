/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the NAS counts. Whatever it drops or refuses has a name here, which its log line bears. */
#ifndef M46_NAS_COUNTERS_H
#define M46_NAS_COUNTERS_H

#include "tools/lib/log.h"

#define M46_NAS_COUNTERS(X)                             \
	X(DHCP_ANSWERED, "dhcp-answered")               \
	X(DHCP_NOT_OURS, "dhcp-not-ours")               \
	X(DHCP_INVALID, "dhcp-invalid")                 \
	X(DHCP_UNKNOWN_RELAY, "dhcp-unknown-relay")     \
	X(DHCP_NO_USER, "dhcp-no-user")                 \
	X(ACCESS_ACCEPTED, "access-accepted")           \
	X(ACCESS_REJECTED, "access-rejected")           \
	X(PREFIXES_REFUSED, "prefixes-refused")         \
	X(RADIUS_RETRANSMITTED, "radius-retransmitted") \
	X(RADIUS_UNEXPECTED, "radius-unexpected")       \
	X(RADIUS_REFUSED, "radius-refused")             \
	X(SERVER_SILENT, "server-silent")               \
	X(ACCESS_UNANSWERED, "access-unanswered")       \
	X(ACCOUNTING_RECORDED, "accounting-recorded")   \
	X(ACCOUNTING_LOST, "accounting-lost")           \
	X(COA_ACK, "coa-ack")                           \
	X(COA_NAK, "coa-nak")                           \
	X(COA_DUPLICATE, "coa-duplicate")               \
	X(COA_UNKNOWN_SENDER, "coa-unknown-sender")     \
	X(COA_REFUSED, "coa-refused")                   \
	X(OVER_LIMIT, "over-limit")                     \
	X(SEND_FAILED, "send-failed")

enum m46_nas_counter {
#define X(name, text) M46_NAS_##name,
	M46_NAS_COUNTERS(X)
#undef X
};

void m46_nas_count(enum m46_nas_counter counter);
/* Counts, and logs within a limit that each counter has to itself. */
void m46_nas_note(enum m46_nas_counter counter, const char *fmt, ...) M46_PRINTF(2, 3);
void m46_nas_counters_log(void);

#endif /* M46_NAS_COUNTERS_H */
