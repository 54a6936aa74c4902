// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads and writes the multicast prefixes' attribute, in the RFC's layout and the draft's. */
#include "tools/4map6-nas/radius/multicast.h"
#include "tools/lib/dhcp6/prefix.h"

#define EXTENDED_TYPE 11
#define TLV_ASM 19
#define TLV_SSM 20
#define TLV_UNICAST 21

bool m46_radius_is_multicast(uint8_t type, struct m46_cur value, uint8_t draft_type)
{
	uint8_t extended;

	if (type != M46_RADIUS_EXTENDED_1)
		return draft_type && type == draft_type;
	return !m46_cur_u8(&value, &extended) && extended == EXTENDED_TYPE;
}

const char *m46_radius_multicast_check(const struct m46_prefix64 *set)
{
	if (!set->asm_prefix.len && !set->ssm_prefix.len)
		return "there is neither an ASM nor an SSM prefix (RFC 8658, section 3.3)";
	return m46_prefix64_check(set);
}

/* FreeRADIUS sends all 16 octets, and others only those that the length needs. */
static const char *read_prefix(struct m46_cur value, struct m46_prefix6 *prefix)
{
	uint8_t sent[sizeof(prefix->addr)] = {};
	struct m46_cur octets = value;

	if (prefix->len)
		return "a prefix is given twice";
	if (m46_cur_skip(&octets, 2) || octets.left > sizeof(sent) || m46_cur_skip(&value, 1) ||
	    m46_dhcp6_prefix_read(&value, prefix) || !prefix->len)
		return "a prefix has an invalid length (RFC 8044, section 3.10)";
	if (m46_cur_copy(&octets, sent, octets.left) || memcmp(sent, prefix->addr, sizeof(sent)))
		return "a prefix has bits set beyond its length (RFC 8044, section 3.10)";
	return NULL;
}

static const char *read_tlvs(struct m46_cur tlvs, struct m46_prefix64 *set)
{
	const char *why = NULL;
	struct m46_cur value;
	uint8_t type;

	while (tlvs.left && !why) {
		if (!m46_radius_next(&tlvs, &type, &value))
			why = "a TLV has an invalid length (RFC 6929, section 2.3)";
		else if (type == TLV_ASM)
			why = read_prefix(value, &set->asm_prefix);
		else if (type == TLV_SSM)
			why = read_prefix(value, &set->ssm_prefix);
		else if (type == TLV_UNICAST)
			why = read_prefix(value, &set->unicast);
	}
	return why;
}

/*
 * There should be one 241.11. But FreeRADIUS 3 opens another when a profile has some other
 * attribute between two of the TLVs, so they are taken together.
 */
const char *m46_radius_multicast_read(struct m46_cur attrs, uint8_t draft_type,
				      struct m46_prefix64 *set)
{
	struct m46_cur value, rest = attrs;
	const char *why = NULL;
	unsigned int count = 0;
	uint8_t type;

	*set = (struct m46_prefix64){};
	while (!why && m46_radius_next(&rest, &type, &value)) {
		if (m46_radius_is_multicast(type, value, 0) && !m46_cur_skip(&value, 1)) {
			why = read_tlvs(value, set);
			count++;
		}
	}
	if (!count && draft_type) {
		count = m46_radius_find(attrs, draft_type, &value);
		if (count)
			why = count > 1 ? "it is given twice" : m46_prefix64_read(value, set);
	}
	if (count && !why)
		why = m46_radius_multicast_check(set);
	if (why)
		*set = (struct m46_prefix64){};
	return why;
}

static void put_tlv(struct m46_buf *buf, uint8_t type, const struct m46_prefix6 *prefix)
{
	if (!prefix->len)
		return;
	m46_buf_u8(buf, type);
	m46_buf_u8(buf, 4 + (prefix->len + 7) / 8);
	m46_buf_u8(buf, 0);
	m46_dhcp6_prefix_put(buf, prefix);
}

void m46_radius_multicast_put(struct m46_buf *buf, uint8_t draft_type,
			      const struct m46_prefix64 *set)
{
	uint8_t bytes[M46_RADIUS_VALUE_MAX];
	struct m46_buf value = { bytes, sizeof(bytes) };

	if (m46_prefix64_empty(set))
		return;
	if (draft_type) {
		m46_dhcp6_prefix_put(&value, &set->asm_prefix);
		m46_dhcp6_prefix_put(&value, &set->ssm_prefix);
		m46_dhcp6_prefix_put(&value, &set->unicast);
	} else {
		m46_buf_u8(&value, EXTENDED_TYPE);
		put_tlv(&value, TLV_ASM, &set->asm_prefix);
		put_tlv(&value, TLV_SSM, &set->ssm_prefix);
		put_tlv(&value, TLV_UNICAST, &set->unicast);
	}
	m46_radius_put(buf, draft_type ?: M46_RADIUS_EXTENDED_1, bytes, value.len);
}
