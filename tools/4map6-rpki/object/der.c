// SPDX-License-Identifier: GPL-2.0-or-later
/* The few DER types that RPKI objects are made of. */
#include <endian.h>
#include <stdlib.h>

#include <openssl/objects.h>

#include "tools/4map6-rpki/object/der.h"

#define CONSTRUCTED 0x20
#define CLASS_MASK 0xc0
#define NUMBER_MASK 0x1f
#define LONG_FORM 0x80
#define MAX_NESTING 24
#define TIME_LEN 15

static int element(struct m46_cur *cur, uint8_t *tag, struct m46_cur *value)
{
	uint8_t first, octet;
	size_t len = 0;

	if (m46_cur_u8(cur, tag) || (*tag & NUMBER_MASK) == NUMBER_MASK || m46_cur_u8(cur, &first))
		return -EBADMSG;
	if (first < LONG_FORM)
		return m46_cur_slice(cur, first, value);
	if (first > LONG_FORM + 4)
		return -EBADMSG;
	for (; first > LONG_FORM; first--) {
		if (m46_cur_u8(cur, &octet) || (!len && !octet))
			return -EBADMSG;
		len = len << 8 | octet;
	}
	return len < LONG_FORM ? -EBADMSG : m46_cur_slice(cur, len, value);
}

static bool all_well_formed(struct m46_cur cur, unsigned int depth)
{
	struct m46_cur value;
	uint8_t tag;

	while (cur.left) {
		if (element(&cur, &tag, &value) || !tag)
			return false;
		if (tag == V_ASN1_BOOLEAN && (value.left != 1 || (*value.at && *value.at != 0xff)))
			return false;
		if (!(tag & CONSTRUCTED))
			continue;
		if (!(tag & CLASS_MASK) && tag != M46_DER_SEQUENCE && tag != M46_DER_SET)
			return false;
		if (depth == MAX_NESTING || !all_well_formed(value, depth + 1))
			return false;
	}
	return true;
}

bool m46_der_well_formed(struct m46_cur der)
{
	return m46_der_count(der) == 1 && all_well_formed(der, 0);
}

bool m46_der_next_is(const struct m46_cur *cur, uint8_t tag)
{
	return cur->left && *cur->at == tag;
}

int m46_der_get(struct m46_cur *cur, uint8_t tag, struct m46_cur *value)
{
	return m46_der_next_is(cur, tag) ? element(cur, &tag, value) : -EBADMSG;
}

int m46_der_last(struct m46_cur cur, uint8_t tag, struct m46_cur *value)
{
	return m46_der_get(&cur, tag, value) || cur.left ? -EBADMSG : 0;
}

size_t m46_der_count(struct m46_cur cur)
{
	struct m46_cur value;
	size_t count = 0;
	uint8_t tag;

	while (!element(&cur, &tag, &value))
		count++;
	return count;
}

int m46_der_unsigned(struct m46_cur *cur, struct m46_cur *magnitude)
{
	if (m46_der_get(cur, M46_DER_INTEGER, magnitude) || !magnitude->left ||
	    *magnitude->at & 0x80)
		return -EBADMSG;
	if (*magnitude->at)
		return 0;
	m46_cur_skip(magnitude, 1);
	return magnitude->left && !(*magnitude->at & 0x80) ? -EBADMSG : 0;
}

int m46_der_u32(struct m46_cur *cur, uint32_t *value)
{
	struct m46_cur magnitude;
	uint8_t octet;

	if (m46_der_unsigned(cur, &magnitude) || magnitude.left > sizeof(*value))
		return -EBADMSG;
	for (*value = 0; !m46_cur_u8(&magnitude, &octet);)
		*value = *value << 8 | octet;
	return 0;
}

int m46_asn1_time(const ASN1_TIME *asn1, time_t *time)
{
	struct tm tm;

	/* RFC 5280 section 4.1.2.5: whole seconds, in UTC. */
	if (!asn1 || asn1->length != (asn1->type == V_ASN1_UTCTIME ? TIME_LEN - 2 : TIME_LEN) ||
	    asn1->data[asn1->length - 1] != 'Z' || !ASN1_TIME_to_tm(asn1, &tm))
		return -EBADMSG;
	*time = timegm(&tm);
	return 0;
}

int m46_der_time(struct m46_cur *cur, time_t *time)
{
	uint8_t text[TIME_LEN + 1] = {};
	ASN1_TIME asn1 = { .length = TIME_LEN, .type = V_ASN1_GENERALIZEDTIME, .data = text };
	struct m46_cur value;

	if (m46_der_get(cur, M46_DER_TIME, &value) || m46_cur_copy(&value, text, TIME_LEN) ||
	    value.left)
		return -EBADMSG;
	return m46_asn1_time(&asn1, time);
}

int m46_der_prefix(struct m46_cur *cur, void *addr, size_t size, uint8_t *len)
{
	struct m46_cur bits;
	uint8_t unused;

	if (m46_der_get(cur, M46_DER_BITS, &bits) || m46_cur_u8(&bits, &unused) || unused > 7 ||
	    bits.left > size)
		return -EBADMSG;
	if (unused && (!bits.left || bits.at[bits.left - 1] & ((1U << unused) - 1)))
		return -EBADMSG;
	*len = bits.left * 8 - unused;
	memset(addr, 0, size);
	return m46_cur_copy(&bits, addr, bits.left);
}

bool m46_der_is_oid(struct m46_cur value, int nid)
{
	const ASN1_OBJECT *oid = OBJ_nid2obj(nid);

	return m46_cur_equal(value, (struct m46_cur){ OBJ_get0_data(oid), OBJ_length(oid) });
}

static void insert(struct m46_der *der, size_t at, const void *bytes, size_t len)
{
	if (der->failed || !len)
		return;
	if (len > der->room - der->len) {
		size_t room = 2 * (der->len + len);
		uint8_t *data = realloc(der->data, room);

		if (!data) {
			der->failed = true;
			return;
		}
		der->data = data;
		der->room = room;
	}
	memmove(der->data + at + len, der->data + at, der->len - at);
	memcpy(der->data + at, bytes, len);
	der->len += len;
}

void m46_der_wrap(struct m46_der *der, uint8_t tag, size_t start)
{
	uint8_t header[2 + sizeof(size_t)], *end = header + sizeof(header), *at = end;
	size_t len = der->len - start;

	if (len >= LONG_FORM) {
		for (; len; len >>= 8)
			*--at = len;
		len = LONG_FORM + (end - at);
	}
	*--at = len;
	*--at = tag;
	insert(der, start, at, end - at);
}

void m46_der_put(struct m46_der *der, uint8_t tag, const void *value, size_t len)
{
	size_t start = der->len;

	insert(der, start, value, len);
	m46_der_wrap(der, tag, start);
}

void m46_der_put_oid(struct m46_der *der, int nid)
{
	const ASN1_OBJECT *oid = OBJ_nid2obj(nid);

	m46_der_put(der, M46_DER_OID, OBJ_get0_data(oid), OBJ_length(oid));
}

void m46_der_put_u64(struct m46_der *der, uint64_t value)
{
	uint8_t bytes[1 + sizeof(value)] = {};
	size_t skip = 0;

	value = htobe64(value);
	memcpy(bytes + 1, &value, sizeof(value));
	while (skip < sizeof(value) && !bytes[skip] && !(bytes[skip + 1] & 0x80))
		skip++;
	m46_der_put(der, M46_DER_INTEGER, bytes + skip, sizeof(bytes) - skip);
}

void m46_der_put_time(struct m46_der *der, time_t time)
{
	char text[TIME_LEN + 1];
	struct tm tm;

	if (gmtime_r(&time, &tm) && strftime(text, sizeof(text), "%Y%m%d%H%M%SZ", &tm) == TIME_LEN)
		m46_der_put(der, M46_DER_TIME, text, TIME_LEN);
	else
		der->failed = true;
}

void m46_der_put_bits(struct m46_der *der, const void *bytes, unsigned int bits)
{
	uint8_t value[1 + 32] = { -bits % 8 };

	memcpy(value + 1, bytes, (bits + 7) / 8);
	m46_der_put(der, M46_DER_BITS, value, 1 + (bits + 7) / 8);
}
