/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * DER (X.690), read strictly and written. OpenSSL takes BER without saying so, and hides
 * fields of CMS that RFC 6488 constrains. Readers return 0 or -EBADMSG.
 */
#ifndef M46_RPKI_DER_H
#define M46_RPKI_DER_H

#include <time.h>

#include <openssl/asn1.h>

#include "tools/lib/cursor.h"

enum {
	M46_DER_INTEGER = 0x02,
	M46_DER_BITS = 0x03,
	M46_DER_OCTETS = 0x04,
	M46_DER_OID = 0x06,
	M46_DER_IA5 = 0x16,
	M46_DER_TIME = 0x18,
	M46_DER_SEQUENCE = 0x30,
	M46_DER_SET = 0x31,
	M46_DER_PRIMITIVE_0 = 0x80,
	M46_DER_URI = 0x86,
	M46_DER_TAGGED_0 = 0xa0,
	M46_DER_TAGGED_1 = 0xa1,
};

/* Whether @der is one element, with lengths and forms as DER has them all the way down. */
bool m46_der_well_formed(struct m46_cur der);
bool m46_der_next_is(const struct m46_cur *cur, uint8_t tag);
int m46_der_get(struct m46_cur *cur, uint8_t tag, struct m46_cur *value);
/* As above, for an element that nothing may follow. */
int m46_der_last(struct m46_cur cur, uint8_t tag, struct m46_cur *value);
/* The number of elements up to the end, or to the first malformed one. */
size_t m46_der_count(struct m46_cur cur);
/* An INTEGER that is not negative, without its leading zero. */
int m46_der_unsigned(struct m46_cur *cur, struct m46_cur *magnitude);
int m46_der_u32(struct m46_cur *cur, uint32_t *value);
int m46_der_time(struct m46_cur *cur, time_t *time);
/* A BIT STRING of at most @size octets, as a zero-filled address and a length. */
int m46_der_prefix(struct m46_cur *cur, void *addr, size_t size, uint8_t *len);
/* Whether the value of an OBJECT IDENTIFIER is OpenSSL's @nid. */
bool m46_der_is_oid(struct m46_cur value, int nid);
int m46_asn1_time(const ASN1_TIME *asn1, time_t *time);

/* Zero is empty. The owner frees @data, and looks at @failed once, at the end. */
struct m46_der {
	uint8_t *data;
	size_t len;
	size_t room;
	bool failed;
};

void m46_der_put(struct m46_der *der, uint8_t tag, const void *value, size_t len);
/* Makes all that was written from offset @start the value of one element. */
void m46_der_wrap(struct m46_der *der, uint8_t tag, size_t start);
void m46_der_put_oid(struct m46_der *der, int nid);
void m46_der_put_u64(struct m46_der *der, uint64_t value);
void m46_der_put_time(struct m46_der *der, time_t time);
/* At most 256 bits. Those after @bits in the last octet must be zero. */
void m46_der_put_bits(struct m46_der *der, const void *bytes, unsigned int bits);

static inline struct m46_cur m46_der_bytes(const struct m46_der *der)
{
	return (struct m46_cur){ der->data, der->len };
}

#endif /* M46_RPKI_DER_H */
