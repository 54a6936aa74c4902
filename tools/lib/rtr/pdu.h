/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The PDUs of RFC 8210, and that of draft-dong-sidrops-rtr-moa-pdu, on plain buffers. */
#ifndef M46_LIB_RTR_PDU_H
#define M46_LIB_RTR_PDU_H

#include "tools/lib/cursor.h"
#include "tools/lib/rtr/record.h"

#define M46_RTR_VERSION 1 /* the highest; we also speak 0 */
#define M46_RTR_PORT 323
#define M46_RTR_TLS_PORT 324
#define M46_RTR_MOA_TYPE 250 /* IANA has assigned none */
#define M46_RTR_HEADER_LEN 8
#define M46_RTR_PDU_MAX 65536 /* that we take */
#define M46_RTR_SEND_MAX 4096 /* that we build */

enum m46_rtr_type {
	M46_RTR_SERIAL_NOTIFY = 0,
	M46_RTR_SERIAL_QUERY = 1,
	M46_RTR_RESET_QUERY = 2,
	M46_RTR_CACHE_RESPONSE = 3,
	M46_RTR_IPV4_PREFIX = 4,
	M46_RTR_IPV6_PREFIX = 6,
	M46_RTR_END_OF_DATA = 7,
	M46_RTR_CACHE_RESET = 8,
	M46_RTR_ROUTER_KEY = 9,
	M46_RTR_ERROR_REPORT = 10,
	M46_RTR_MOA = 256, /* on the wire, whichever type is configured */
};

/* RFC 8210 section 12 */
enum m46_rtr_code {
	M46_RTR_CORRUPT_DATA,
	M46_RTR_INTERNAL_ERROR,
	M46_RTR_NO_DATA,
	M46_RTR_INVALID_REQUEST,
	M46_RTR_UNSUPPORTED_VERSION,
	M46_RTR_UNSUPPORTED_TYPE,
	M46_RTR_UNKNOWN_WITHDRAWAL,
	M46_RTR_DUPLICATE,
	M46_RTR_UNEXPECTED_VERSION,
};

struct m46_rtr_timers {
	uint32_t refresh_s;
	uint32_t retry_s;
	uint32_t expire_s;
};

#define M46_RTR_DEFAULT_TIMERS ((struct m46_rtr_timers){ 3600, 600, 7200 })

/* What the two ends of a connection have settled. */
struct m46_rtr_dialect {
	uint8_t moa_type;
	uint8_t version; /* that we send; until it is negotiated, also the highest that we take */
	bool negotiated; /* RFC 8210 section 7 */
};

/* Each type uses the fields that it has on the wire. */
struct m46_rtr_pdu {
	enum m46_rtr_type type;
	uint8_t version; /* as it arrived */
	uint16_t session;
	uint16_t code;
	uint32_t serial;
	struct m46_rtr_timers timers;
	struct m46_cur quote; /* an Error Report's PDU */
	struct m46_cur text;
	bool announce;
	const struct m46_record *record; /* of a payload PDU; NULL for an outsize router key */
};

/* Why a PDU is refused. */
struct m46_rtr_fault {
	enum m46_rtr_code code;
	char text[200];
};

/* Fills in @fault, and returns -EBADMSG. */
int m46_rtr_refuse(struct m46_rtr_fault *fault, enum m46_rtr_code code, const char *fmt, ...)
	__attribute__((format(printf, 3, 4)));

/*
 * How many octets to give m46_rtr_decode(), of a stream that starts at @bytes and
 * holds @have, a header at least. More than @have means wait; a corrupt length is never waited for.
 */
size_t m46_rtr_frame(const struct m46_rtr_dialect *dialect, const uint8_t *bytes, size_t have);

/*
 * Returns 0, or -EBADMSG with @fault; @pdu->type is set either way. @pdu points into
 * @bytes and @room.
 */
int m46_rtr_decode(const struct m46_rtr_dialect *dialect, struct m46_cur bytes,
		   struct m46_rtr_pdu *pdu, union m46_record_room *room,
		   struct m46_rtr_fault *fault);

/* @out needs M46_RTR_SEND_MAX octets. An Error Report's long quote or text is cut. */
void m46_rtr_encode(const struct m46_rtr_dialect *dialect, const struct m46_rtr_pdu *pdu,
		    struct m46_buf *out);

/* The type of PDU that carries @record. */
enum m46_rtr_type m46_rtr_type_of(const struct m46_record *record);

/* Brings @timers within RFC 8210 section 6, but keeps a short expiry. False if any changed. */
bool m46_rtr_timers_clamp(struct m46_rtr_timers *timers);

const char *m46_rtr_type_name(enum m46_rtr_type type);
const char *m46_rtr_code_name(unsigned int code);

/* An Error Report's code and text, in printable ASCII. */
void m46_rtr_error_text(const struct m46_rtr_pdu *pdu, char *out, size_t size);

#endif /* M46_LIB_RTR_PDU_H */
