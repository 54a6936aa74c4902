// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Frames and decodes a stream of RTR PDUs, as the cache and the router both do. The first
 * octet picks the dialect. What is accepted must survive encoding, and so must each refusal.
 */
#include <stdlib.h>

#include "core/base.h"
#include "tools/lib/rtr/pdu.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition)
{
	if (!condition)
		abort();
}

static void round_trip(struct m46_rtr_dialect dialect, const struct m46_rtr_pdu *pdu)
{
	uint8_t bytes[M46_RTR_SEND_MAX];
	struct m46_buf out = { .data = bytes, .size = sizeof(bytes) };
	union m46_record_room room;
	struct m46_rtr_fault fault;
	struct m46_rtr_pdu again;

	m46_rtr_encode(&dialect, pdu, &out);
	require(!out.overflow && m46_rtr_frame(&dialect, bytes, out.len) == out.len);
	require(!m46_rtr_decode(&dialect, (struct m46_cur){ bytes, out.len }, &again, &room,
				&fault));
	require(again.type == pdu->type && again.session == pdu->session &&
		again.code == pdu->code && again.serial == pdu->serial &&
		again.announce == pdu->announce);
	require(!pdu->record || !m46_record_compare(pdu->record, again.record));
}

static void use(struct m46_rtr_dialect *dialect, struct m46_rtr_pdu *pdu)
{
	char text[200];

	if (pdu->record)
		require(m46_rtr_type_of(pdu->record) == pdu->type &&
			m46_record_text(pdu->record).s[0]);
	if (pdu->type == M46_RTR_ERROR_REPORT) {
		m46_rtr_error_text(pdu, text, sizeof(text));
	} else if (pdu->type != M46_RTR_SERIAL_NOTIFY) {
		require(dialect->negotiated ? pdu->version == dialect->version :
					      pdu->version <= dialect->version);
		dialect->version = pdu->version;
		dialect->negotiated = true;
	}
	if (pdu->type != M46_RTR_ROUTER_KEY)
		round_trip(*dialect, pdu);
	m46_rtr_timers_clamp(&pdu->timers);
	require(m46_rtr_timers_clamp(&pdu->timers));
}

/* From a copy of its own, so that reading past the PDU's end is caught. */
static void take(struct m46_rtr_dialect *dialect, struct m46_cur frame)
{
	struct m46_rtr_pdu pdu, report = { .type = M46_RTR_ERROR_REPORT, .quote = frame };
	uint8_t *copy = malloc(frame.left);
	union m46_record_room room;
	struct m46_rtr_fault fault;

	require(copy);
	memcpy(copy, frame.at, frame.left);
	if (m46_rtr_decode(dialect, (struct m46_cur){ copy, frame.left }, &pdu, &room, &fault)) {
		report.code = fault.code;
		report.text = (struct m46_cur){ (uint8_t *)fault.text, strlen(fault.text) };
		round_trip(*dialect, &report);
	} else {
		use(dialect, &pdu);
	}
	free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct m46_cur stream = { data, size }, frame;
	struct m46_rtr_dialect dialect;
	uint8_t choice;

	if (m46_cur_u8(&stream, &choice))
		return 0;
	dialect = (struct m46_rtr_dialect){ .moa_type = choice & 4 ? 11 : M46_RTR_MOA_TYPE,
					    .version = choice & 1,
					    .negotiated = choice & 2 };
	while (stream.left >= M46_RTR_HEADER_LEN &&
	       !m46_cur_slice(&stream, m46_rtr_frame(&dialect, stream.at, stream.left), &frame))
		take(&dialect, frame);
	return 0;
}
