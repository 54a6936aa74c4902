// SPDX-License-Identifier: GPL-2.0-or-later
/* ROAs are read so that routers can check the origin of a mapping prefix too. */
#include <stdlib.h>

#include "tools/4map6-rpki/object/roa.h"

#define RULE "RFC 6482 section 3"

static int decode_prefix(struct m46_roa_prefix *prefix, struct m46_cur *list,
			 const struct m46_resources *holder, struct m46_fault *fault)
{
	enum m46_resource_kind kind = prefix->addr.len == 4 ? M46_RESOURCE_IPV4 : M46_RESOURCE_IPV6;
	struct m46_range range;
	struct m46_cur fields;
	uint32_t max_len;

	if (m46_der_get(list, M46_DER_SEQUENCE, &fields) ||
	    m46_der_prefix(&fields, prefix->addr.bytes, prefix->addr.len, &prefix->len))
		return m46_refuse(fault, RULE, "a prefix is malformed");
	max_len = prefix->len;
	if ((fields.left && m46_der_u32(&fields, &max_len)) || fields.left ||
	    max_len < prefix->len || max_len > 8U * prefix->addr.len)
		return m46_refuse(fault, RULE, "a maxLength is out of range");
	prefix->max_len = max_len;
	range = m46_range_of_prefix(kind, prefix->addr.bytes, prefix->len);
	if (!m46_resources_hold(holder, kind, &range))
		return m46_refuse(fault, "RFC 6482 section 4",
				  "the EE certificate does not hold %s",
				  m46_range_text(kind, &range).s);
	return 0;
}

static int decode_family(struct m46_roa_content *roa, struct m46_cur *families,
			 const struct m46_resources *holder, struct m46_fault *fault)
{
	struct m46_cur fields, family, list;
	struct m46_roa_prefix *prefixes;
	uint16_t afi;

	if (m46_der_get(families, M46_DER_SEQUENCE, &fields) ||
	    m46_der_get(&fields, M46_DER_OCTETS, &family) || m46_cur_u16(&family, &afi) ||
	    family.left || (afi != IANA_AFI_IPV4 && afi != IANA_AFI_IPV6) ||
	    m46_der_last(fields, M46_DER_SEQUENCE, &list) || !list.left)
		return m46_refuse(fault, RULE, "an address family is unknown or empty");
	prefixes = reallocarray(roa->prefixes, roa->count + m46_der_count(list), sizeof(*prefixes));
	if (!prefixes)
		return -ENOMEM;
	roa->prefixes = prefixes;
	while (list.left) {
		struct m46_roa_prefix *prefix = &prefixes[roa->count++];

		*prefix = (struct m46_roa_prefix){ .addr.len = afi == IANA_AFI_IPV4 ? 4 : 16 };
		if (decode_prefix(prefix, &list, holder, fault))
			return -EBADMSG;
	}
	return 0;
}

int m46_roa_decode(struct m46_roa_content *roa, struct m46_cur content,
		   const struct m46_resources *holder, struct m46_fault *fault)
{
	struct m46_cur fields, families;
	int err = 0;

	if (m46_signed_fields(content, RULE, &fields, fault))
		return -EBADMSG;
	if (m46_der_u32(&fields, &roa->asn) || m46_der_last(fields, M46_DER_SEQUENCE, &families) ||
	    !families.left || m46_der_count(families) > 2)
		return m46_refuse(fault, RULE, "expected an AS number and one or two families");
	while (!err && families.left)
		err = decode_family(roa, &families, holder, fault);
	return err;
}

static int prefix_compare(const void *left, const void *right)
{
	const struct m46_roa_prefix *a = left, *b = right;
	int order = memcmp(&a->addr, &b->addr, sizeof(a->addr));

	if (order)
		return order;
	return a->len != b->len ? a->len - b->len : a->max_len - b->max_len;
}

static void encode_family(struct m46_der *der, const struct m46_roa_content *roa, uint8_t afi)
{
	const uint8_t family[] = { 0, afi };
	size_t start = der->len, list = 0;

	for (size_t i = 0; i < roa->count; i++) {
		const struct m46_roa_prefix *prefix = &roa->prefixes[i];
		size_t entry;

		if ((prefix->addr.len == 4) != (afi == IANA_AFI_IPV4))
			continue;
		if (!list) {
			m46_der_put(der, M46_DER_OCTETS, family, sizeof(family));
			list = der->len;
		}
		entry = der->len;
		m46_der_put_bits(der, prefix->addr.bytes, prefix->len);
		if (prefix->max_len != prefix->len)
			m46_der_put_u64(der, prefix->max_len);
		m46_der_wrap(der, M46_DER_SEQUENCE, entry);
	}
	if (!list)
		return;
	m46_der_wrap(der, M46_DER_SEQUENCE, list);
	m46_der_wrap(der, M46_DER_SEQUENCE, start);
}

void m46_roa_encode(struct m46_der *der, struct m46_roa_content *roa)
{
	size_t start = der->len, kept = 0, families;

	qsort(roa->prefixes, roa->count, sizeof(*roa->prefixes), prefix_compare);
	for (size_t i = 0; i < roa->count; i++)
		if (!kept || prefix_compare(&roa->prefixes[kept - 1], &roa->prefixes[i]))
			roa->prefixes[kept++] = roa->prefixes[i];
	roa->count = kept;
	m46_der_put_u64(der, roa->asn);
	families = der->len;
	encode_family(der, roa, IANA_AFI_IPV4);
	encode_family(der, roa, IANA_AFI_IPV6);
	m46_der_wrap(der, M46_DER_SEQUENCE, families);
	m46_der_wrap(der, M46_DER_SEQUENCE, start);
}
