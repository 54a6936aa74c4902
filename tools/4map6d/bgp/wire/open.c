// SPDX-License-Identifier: GPL-2.0-or-later
/* The messages that name families: OPEN with its capabilities (RFC 5492), and ROUTE-REFRESH. */
#include "tools/4map6d/bgp/wire/family.h"

#define VERSION 4
#define PARAMETER_CAPABILITIES 2
#define CAPABILITY_MULTIPROTOCOL 1
#define CAPABILITY_ROUTE_REFRESH 2
#define CAPABILITY_EXTENDED_NEXT_HOP 5
#define CAPABILITY_RESTART 64
#define CAPABILITY_AS4 65

#define RESTART_STATE 0x8000
#define RESTART_TIME 0x0fff
#define FORWARDING_STATE 0x80

/* RFC 8950 section 4: AFI 1 and SAFI 1, with next hops of AFI 2. */
static const uint8_t ipv4_over_ipv6[] = { 0, 1, 0, 1, 0, 2 };

static int take_tlv(struct m46_cur *cur, uint8_t *type, struct m46_cur *value)
{
	uint8_t len;

	if (m46_cur_u8(cur, type) || m46_cur_u8(cur, &len))
		return -EBADMSG;
	return m46_cur_slice(cur, len, value);
}

static int parse_next_hops(struct m46_cur value, struct m46_bgp_open *open)
{
	struct m46_cur triple;

	while (!m46_cur_slice(&value, sizeof(ipv4_over_ipv6), &triple))
		if (!memcmp(triple.at, ipv4_over_ipv6, sizeof(ipv4_over_ipv6)))
			open->extended_next_hop = true;
	return value.left ? -EBADMSG : 0;
}

static uint32_t family_bit(const struct m46_bgp_dialect *dialect, uint16_t afi, uint8_t safi)
{
	const struct m46_bgp_family *family = m46_bgp_family_find(dialect, afi, safi);

	return family ? 1U << family->id : 0;
}

/* Of several, the last counts. */
static int parse_restart(struct m46_cur value, const struct m46_bgp_dialect *dialect,
			 struct m46_bgp_restart *restart)
{
	uint32_t tuple;
	uint16_t head;

	if (m46_cur_u16(&value, &head))
		return -EBADMSG;
	*restart = (struct m46_bgp_restart){ .offered = true,
					     .restarted = head & RESTART_STATE,
					     .time_s = head & RESTART_TIME };
	while (!m46_cur_u32(&value, &tuple)) {
		uint32_t bit = family_bit(dialect, tuple >> 16, tuple >> 8 & 0xff);

		restart->families |= bit;
		if (tuple & FORWARDING_STATE)
			restart->forwarding |= bit;
	}
	return value.left ? -EBADMSG : 0;
}

static int parse_capability(uint8_t code, struct m46_cur value,
			    const struct m46_bgp_dialect *dialect, struct m46_bgp_open *open)
{
	uint32_t word;

	switch (code) {
	case CAPABILITY_MULTIPROTOCOL:
		if (m46_cur_u32(&value, &word) || value.left)
			return -EBADMSG;
		open->multiprotocol = true;
		open->families |= family_bit(dialect, word >> 16, word & 0xff);
		return 0;
	case CAPABILITY_ROUTE_REFRESH:
		open->route_refresh = true;
		return 0;
	case CAPABILITY_EXTENDED_NEXT_HOP:
		return parse_next_hops(value, open);
	case CAPABILITY_RESTART:
		return parse_restart(value, dialect, &open->restart);
	case CAPABILITY_AS4:
		open->as4 = true;
		return m46_cur_u32(&value, &open->asn) || value.left ? -EBADMSG : 0;
	default:
		return 0;
	}
}

static int parse_parameters(struct m46_cur cur, const struct m46_bgp_dialect *dialect,
			    struct m46_bgp_open *open, struct m46_bgp_error *error)
{
	struct m46_cur list, value;
	uint8_t type;

	while (cur.left) {
		if (take_tlv(&cur, &type, &list))
			return m46_bgp_fail(error, M46_BGP_E_OPEN, "a parameter is cut short");
		if (type != PARAMETER_CAPABILITIES)
			return m46_bgp_fail(error, M46_BGP_E_PARAMETER, "type %u", type);
		while (list.left)
			if (take_tlv(&list, &type, &value) ||
			    parse_capability(type, value, dialect, open))
				return m46_bgp_fail(error, M46_BGP_E_OPEN,
						    "capability %u has a bad length", type);
	}
	return 0;
}

int m46_bgp_open_parse(struct m46_cur body, const struct m46_bgp_dialect *dialect,
		       struct m46_bgp_open *open, struct m46_bgp_error *error)
{
	static const uint8_t ours[] = { 0, VERSION };
	uint8_t version, len;
	uint16_t asn;

	*open = (struct m46_bgp_open){};
	if (m46_cur_u8(&body, &version) || version != VERSION)
		return m46_bgp_fail_data(error, M46_BGP_E_VERSION,
					 (struct m46_cur){ ours, sizeof(ours) });
	if (m46_cur_u16(&body, &asn) || m46_cur_u16(&body, &open->hold_s) ||
	    m46_cur_u32(&body, &open->router_id) || m46_cur_u8(&body, &len) || len != body.left)
		return m46_bgp_fail(error, M46_BGP_E_OPEN, "its lengths disagree");
	if (open->hold_s == 1 || open->hold_s == 2)
		return m46_bgp_fail(error, M46_BGP_E_HOLD_TIME, "%u s; expected 0, or at least 3",
				    open->hold_s);
	/* RFC 6286 allows any other identifier. */
	if (!open->router_id)
		return m46_bgp_fail(error, M46_BGP_E_IDENTIFIER, "it is zero");
	open->asn = asn;
	if (parse_parameters(body, dialect, open, error))
		return -EBADMSG;
	if (!open->multiprotocol)
		open->families = dialect->families & 1U << M46_FAMILY_IPV4;
	return 0;
}

static void put_capability(struct m46_buf *out, uint8_t code, uint32_t value)
{
	m46_buf_u8(out, code);
	m46_buf_u8(out, sizeof(value));
	m46_buf_u32(out, value);
}

void m46_bgp_families_put(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			  uint32_t families)
{
	for (unsigned int id = 0; id < __M46_FAMILY_COUNT; id++) {
		const struct m46_bgp_family *family = m46_bgp_families[id];

		if (families & 1U << id)
			put_capability(out, CAPABILITY_MULTIPROTOCOL,
				       (uint32_t)family->afi << 16 | family->safi(dialect));
	}
}

static void put_restart(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			const struct m46_bgp_restart *restart)
{
	m46_buf_u8(out, CAPABILITY_RESTART);
	m46_buf_u8(out, 2 + 4 * __builtin_popcount(restart->families));
	m46_buf_u16(out, (restart->restarted ? RESTART_STATE : 0) | restart->time_s);
	for (uint32_t left = restart->families; left; left &= left - 1) {
		const struct m46_bgp_family *family = m46_bgp_families[__builtin_ctz(left)];

		m46_buf_u16(out, family->afi);
		m46_buf_u8(out, family->safi(dialect));
		m46_buf_u8(out, restart->forwarding & 1U << family->id ? FORWARDING_STATE : 0);
	}
}

void m46_bgp_open_put(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
		      const struct m46_bgp_open *open)
{
	size_t start = m46_bgp_begin(out, M46_BGP_OPEN);
	uint8_t room[UINT8_MAX - 2];
	struct m46_buf list = { .data = room, .size = sizeof(room) };

	m46_bgp_families_put(&list, dialect, open->families);
	if (open->route_refresh) {
		m46_buf_u8(&list, CAPABILITY_ROUTE_REFRESH);
		m46_buf_u8(&list, 0);
	}
	if (open->extended_next_hop) {
		m46_buf_u8(&list, CAPABILITY_EXTENDED_NEXT_HOP);
		m46_buf_u8(&list, sizeof(ipv4_over_ipv6));
		m46_buf_put(&list, ipv4_over_ipv6, sizeof(ipv4_over_ipv6));
	}
	if (open->restart.offered)
		put_restart(&list, dialect, &open->restart);
	if (open->as4)
		put_capability(&list, CAPABILITY_AS4, open->asn);

	m46_buf_u8(out, VERSION);
	m46_buf_u16(out, open->asn > UINT16_MAX ? M46_BGP_AS_TRANS : open->asn);
	m46_buf_u16(out, open->hold_s);
	m46_buf_u32(out, open->router_id);
	m46_buf_u8(out, list.len + 2);
	m46_buf_u8(out, PARAMETER_CAPABILITIES);
	m46_buf_u8(out, list.len);
	m46_buf_put(out, list.data, list.len);
	m46_bgp_end(out, start);
}

uint32_t m46_bgp_refresh_parse(struct m46_cur body, const struct m46_bgp_dialect *dialect)
{
	uint32_t word;

	return m46_cur_u32(&body, &word) ? 0 : family_bit(dialect, word >> 16, word & 0xff);
}

void m46_bgp_refresh_put(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			 uint32_t families)
{
	for (; families; families &= families - 1) {
		const struct m46_bgp_family *family = m46_bgp_families[__builtin_ctz(families)];
		size_t start = m46_bgp_begin(out, M46_BGP_ROUTE_REFRESH);

		m46_buf_u32(out, (uint32_t)family->afi << 16 | family->safi(dialect));
		m46_bgp_end(out, start);
	}
}
