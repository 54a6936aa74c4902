// SPDX-License-Identifier: GPL-2.0-or-later
/* The OPEN message and its capabilities (RFC 5492). */
#include "tools/4map6d/bgp/family.h"

#define VERSION 4
#define PARAMETER_CAPABILITIES 2
#define CAPABILITY_MULTIPROTOCOL 1
#define CAPABILITY_EXTENDED_NEXT_HOP 5
#define CAPABILITY_AS4 65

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

static int parse_capability(uint8_t code, struct m46_cur value,
			    const struct m46_bgp_dialect *dialect, struct m46_bgp_open *open)
{
	const struct m46_bgp_family *family;
	uint32_t word;

	if (code == CAPABILITY_EXTENDED_NEXT_HOP)
		return parse_next_hops(value, open);
	if (code != CAPABILITY_MULTIPROTOCOL && code != CAPABILITY_AS4)
		return 0;
	if (m46_cur_u32(&value, &word) || value.left)
		return -EBADMSG;
	if (code == CAPABILITY_AS4) {
		open->asn = word;
		open->as4 = true;
		return 0;
	}
	open->multiprotocol = true;
	family = m46_bgp_family_find(dialect, word >> 16, word & 0xff);
	if (family)
		open->families |= 1U << family->id;
	return 0;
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

void m46_bgp_open_put(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
		      const struct m46_bgp_open *open)
{
	size_t start = m46_bgp_begin(out, M46_BGP_OPEN);
	uint8_t room[UINT8_MAX - 2];
	struct m46_buf list = { .data = room, .size = sizeof(room) };

	m46_bgp_families_put(&list, dialect, open->families);
	if (open->extended_next_hop) {
		m46_buf_u8(&list, CAPABILITY_EXTENDED_NEXT_HOP);
		m46_buf_u8(&list, sizeof(ipv4_over_ipv6));
		m46_buf_put(&list, ipv4_over_ipv6, sizeof(ipv4_over_ipv6));
	}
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
