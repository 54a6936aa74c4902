// SPDX-License-Identifier: GPL-2.0-or-later
/* Decodes a RADIUS packet. Prefixes that are accepted must survive both layouts, and signing. */
#include <stdlib.h>

#include "tools/4map6-nas/radius/multicast.h"

#define DRAFT_TYPE 200

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void round_trip(const struct m46_prefix64 *set, uint8_t draft_type, const uint8_t *vector)
{
	uint8_t bytes[M46_RADIUS_MAX];
	struct m46_buf out = { bytes, sizeof(bytes) };
	struct m46_prefix64 again;
	struct m46_radius packet;

	m46_radius_begin(&out, M46_RADIUS_ACCESS_ACCEPT, 0, vector);
	m46_radius_multicast_put(&out, draft_type, set);
	if (m46_radius_sign(&out, "one") || m46_radius_parse(bytes, out.len, &packet) ||
	    m46_radius_verify(&packet, vector, "one") ||
	    !m46_radius_verify(&packet, vector, "two") ||
	    m46_radius_multicast_read(packet.attrs, draft_type, &again) ||
	    memcmp(set, &again, sizeof(again)) != 0)
		abort();
}

/* With a right authenticator, the checks that come after it are reached. It needs 38 octets. */
static void verify_signed(const struct m46_radius *packet)
{
	uint8_t bytes[M46_RADIUS_MAX];
	struct m46_buf out = { bytes, sizeof(bytes) };
	struct m46_radius copy;

	m46_buf_put(&out, packet->whole.at, packet->whole.left);
	if (out.len < 38 || m46_radius_sign(&out, "one") || m46_radius_parse(bytes, out.len, &copy))
		return;
	m46_radius_verify(&copy, packet->vector, "one");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct m46_radius packet;
	struct m46_prefix64 set;
	uint32_t seconds;

	if (m46_radius_parse(data, size, &packet))
		return 0;
	m46_radius_verify(&packet, NULL, "one");
	verify_signed(&packet);
	m46_radius_find_u32(packet.attrs, M46_RADIUS_SESSION_TIMEOUT, &seconds);
	if (m46_radius_multicast_read(packet.attrs, DRAFT_TYPE, &set) && !m46_prefix64_empty(&set))
		abort();
	if (!m46_prefix64_empty(&set)) {
		round_trip(&set, 0, packet.vector);
		round_trip(&set, DRAFT_TYPE, packet.vector);
	}
	return 0;
}
