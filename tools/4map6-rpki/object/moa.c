// SPDX-License-Identifier: GPL-2.0-or-later
/* MappingOriginAttestation, as the ASN.1 module of the MOA profile has it. */
#include <stdlib.h>

#include "tools/4map6-rpki/object/moa.h"
#include "tools/lib/rtr/record.h"

#define RULE(section) "MOA profile section " section

void m46_moa_content_free(struct m46_moa_content *moa)
{
	for (size_t i = 0; i < moa->count; i++)
		free(moa->mappings[i].blocks);
	free(moa->mappings);
	*moa = (struct m46_moa_content){};
}

static int decode_mapping(struct m46_mapping *mapping, struct m46_cur *list,
			  struct m46_fault *fault)
{
	struct m46_prefix6 *prefix = &mapping->prefix;
	struct m46_cur fields, blocks;

	if (m46_der_get(list, M46_DER_SEQUENCE, &fields) ||
	    m46_der_prefix(&fields, prefix->addr, sizeof(prefix->addr), &prefix->len))
		return m46_refuse(fault, RULE("4"),
				  "a mapping prefix is not a DER BIT STRING of at most 128 bits");
	if (m46_der_last(fields, M46_DER_SEQUENCE, &blocks) || !blocks.left)
		return m46_refuse(fault, RULE("4"),
				  "%s must have one list of IPv4 prefixes, not empty",
				  m46_prefix6_text(prefix).s);
	mapping->blocks = calloc(m46_der_count(blocks), sizeof(*mapping->blocks));
	if (!mapping->blocks)
		return -ENOMEM;
	while (blocks.left) {
		struct m46_prefix4 *block = &mapping->blocks[mapping->count++];

		if (m46_der_prefix(&blocks, &block->addr, sizeof(block->addr), &block->len))
			return m46_refuse(
				fault, RULE("4"),
				"an IPv4 prefix is not a DER BIT STRING of at most 32 bits");
	}
	return 0;
}

static bool in_order(const struct m46_mapping *mapping)
{
	/* The address is in network order, and the length follows it. */
	for (size_t i = 1; i < mapping->count; i++)
		if (memcmp(&mapping->blocks[i - 1], &mapping->blocks[i],
			   sizeof(*mapping->blocks)) >= 0)
			return false;
	return true;
}

int m46_moa_decode(struct m46_moa_content *moa, struct m46_cur content, struct m46_fault *fault)
{
	struct m46_cur fields, list;

	if (m46_signed_fields(content, RULE("4"), &fields, fault))
		return -EBADMSG;
	if (m46_der_last(fields, M46_DER_SEQUENCE, &list) || !list.left)
		return m46_refuse(fault, RULE("4"),
				  "there must be one list of mappings, not empty");
	moa->mappings = calloc(m46_der_count(list), sizeof(*moa->mappings));
	if (!moa->mappings)
		return -ENOMEM;
	moa->canonical = true;
	while (list.left) {
		struct m46_mapping *mapping = &moa->mappings[moa->count++];
		int err = decode_mapping(mapping, &list, fault);

		if (err)
			return err;
		moa->canonical &= in_order(mapping);
	}
	return 0;
}

int m46_moa_check_holder(const struct m46_moa_content *moa, const struct m46_cert *ee,
			 struct m46_fault *fault)
{
	for (size_t i = 0; i < moa->count; i++) {
		for (size_t j = 0; j < moa->mappings[i].count; j++) {
			struct m46_prefix4 block = moa->mappings[i].blocks[j];
			struct m46_range range =
				m46_range_of_prefix(M46_RESOURCE_IPV4, &block.addr, block.len);

			if (!m46_resources_hold(&ee->resources, M46_RESOURCE_IPV4, &range))
				return m46_refuse(fault, RULE("5"),
						  "the EE certificate does not hold %s",
						  m46_prefix4_text(block).s);
		}
	}
	return 0;
}

void m46_moa_encode(struct m46_der *der, struct m46_mapping *mapping)
{
	size_t start = der->len, blocks;

	mapping->count = m46_moa_canonicalize(mapping->blocks, mapping->count);
	m46_der_put_bits(der, mapping->prefix.addr, mapping->prefix.len);
	blocks = der->len;
	for (size_t i = 0; i < mapping->count; i++)
		m46_der_put_bits(der, &mapping->blocks[i].addr, mapping->blocks[i].len);
	m46_der_wrap(der, M46_DER_SEQUENCE, blocks); /* v4Prefixes */
	m46_der_wrap(der, M46_DER_SEQUENCE, start);  /* MOAIPMapping */
	m46_der_wrap(der, M46_DER_SEQUENCE, start);  /* mappings */
	m46_der_wrap(der, M46_DER_SEQUENCE, start);
}
