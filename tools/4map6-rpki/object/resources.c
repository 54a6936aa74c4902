// SPDX-License-Identifier: GPL-2.0-or-later
/* RFC 3779 extensions, to and from sorted ranges. */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/4map6-rpki/object/resources.h"

#define RULE_IP "RFC 6487 section 4.8.10"
#define RULE_AS "RFC 6487 section 4.8.11"

static unsigned int octets(enum m46_resource_kind kind)
{
	return kind == M46_RESOURCE_IPV6 ? 16 : 4;
}

struct m46_range m46_range_of_prefix(enum m46_resource_kind kind, const void *addr,
				     unsigned int len)
{
	struct m46_range range = {};

	memcpy(range.min, addr, octets(kind));
	memcpy(range.max, addr, octets(kind));
	for (unsigned int bit = len; bit < 8 * octets(kind); bit++)
		range.max[bit / 8] |= 0x80 >> bit % 8;
	return range;
}

static struct m46_range range_of_as(uint32_t min, uint32_t max)
{
	struct m46_range range = {};

	min = htonl(min);
	max = htonl(max);
	memcpy(range.min, &min, sizeof(min));
	memcpy(range.max, &max, sizeof(max));
	return range;
}

static uint32_t as_number(const uint8_t *bytes)
{
	uint32_t number;

	memcpy(&number, bytes, sizeof(number));
	return ntohl(number);
}

struct m46_range_text m46_range_text(enum m46_resource_kind kind, const struct m46_range *range)
{
	struct m46_addr min = { octets(kind) }, max = min;
	struct m46_range_text text;

	if (kind == M46_RESOURCE_AS) {
		uint32_t low = as_number(range->min), high = as_number(range->max);

		snprintf(text.s, sizeof(text.s), low == high ? "AS%u" : "AS%u-AS%u", low, high);
		return text;
	}
	memcpy(min.bytes, range->min, min.len);
	memcpy(max.bytes, range->max, max.len);
	for (unsigned int len = 0; len <= 8U * min.len; len++) {
		uint8_t masked[16] = {};
		struct m46_range prefix;

		for (unsigned int bit = 0; bit < len; bit++)
			masked[bit / 8] |= min.bytes[bit / 8] & 0x80 >> bit % 8;
		prefix = m46_range_of_prefix(kind, masked, len);
		if (!memcmp(&prefix, range, sizeof(prefix))) {
			snprintf(text.s, sizeof(text.s), "%s/%u", m46_addr_text(&min).s, len);
			return text;
		}
	}
	snprintf(text.s, sizeof(text.s), "%s-%s", m46_addr_text(&min).s, m46_addr_text(&max).s);
	return text;
}

void m46_resources_free(struct m46_resources *set)
{
	for (int kind = 0; kind < M46_RESOURCE_KINDS; kind++)
		free(set->of[kind].at);
	*set = (struct m46_resources){};
}

int m46_resources_add(struct m46_resources *set, enum m46_resource_kind kind,
		      struct m46_range range)
{
	struct m46_ranges *list = &set->of[kind];

	if (list->count == list->room) {
		size_t room = 2 * list->room + 4;
		struct m46_range *at = reallocarray(list->at, room, sizeof(*at));

		if (!at)
			return -ENOMEM;
		list->at = at;
		list->room = room;
	}
	list->at[list->count++] = range;
	return 0;
}

static const char *parse_as(const char *text, struct m46_range *range)
{
	const char *why = "expected AS64496 or AS64496-AS64511";
	char low[32], *high;
	uint32_t min, max;

	if (snprintf(low, sizeof(low), "%s", text + 2) >= (int)sizeof(low))
		return why;
	high = strchr(low, '-');
	if (high) {
		*high++ = '\0';
		high += strncasecmp(high, "AS", 2) ? 0 : 2;
	}
	if (!m46_u32_parse(low, &min) || !m46_u32_parse(high ? high : low, &max) || min > max)
		return why;
	*range = range_of_as(min, max);
	return NULL;
}

const char *m46_resources_parse(struct m46_resources *set, const char *text)
{
	enum m46_resource_kind kind;
	struct m46_prefix4 ipv4 = {};
	struct m46_prefix6 ipv6 = {};
	struct m46_range range = {};
	const char *why;

	if (!strncasecmp(text, "AS", 2)) {
		kind = M46_RESOURCE_AS;
		why = parse_as(text, &range);
	} else if (strchr(text, ':')) {
		kind = M46_RESOURCE_IPV6;
		why = m46_prefix6_parse(text, &ipv6);
		range = m46_range_of_prefix(kind, ipv6.addr, ipv6.len);
	} else {
		kind = M46_RESOURCE_IPV4;
		why = m46_prefix4_parse(text, &ipv4);
		range = m46_range_of_prefix(kind, &ipv4.addr, ipv4.len);
	}
	if (!why && m46_resources_add(set, kind, range))
		return strerror(ENOMEM);
	return why;
}

static int read_family(struct m46_resources *set, IPAddressFamily *family, struct m46_fault *fault)
{
	unsigned int afi = X509v3_addr_get_afi(family);
	enum m46_resource_kind kind = afi == IANA_AFI_IPV4 ? M46_RESOURCE_IPV4 : M46_RESOURCE_IPV6;
	IPAddressOrRanges *list;

	if (family->addressFamily->length != 2 || (afi != IANA_AFI_IPV4 && afi != IANA_AFI_IPV6))
		return m46_refuse(fault, RULE_IP, "an address family is unknown or has a SAFI");
	if (family->ipAddressChoice->type == IPAddressChoice_inherit) {
		set->of[kind].inherit = true;
		return 0;
	}
	list = family->ipAddressChoice->u.addressesOrRanges;
	for (int i = 0; i < sk_IPAddressOrRange_num(list); i++) {
		struct m46_range range = {};

		if (!X509v3_addr_get_range(sk_IPAddressOrRange_value(list, i), afi, range.min,
					   range.max, sizeof(range.min)))
			return m46_refuse(fault, RULE_IP, "an address is too long for its family");
		if (m46_resources_add(set, kind, range))
			return -ENOMEM;
	}
	return 0;
}

static int read_addresses(struct m46_resources *set, IPAddrBlocks *blocks, struct m46_fault *fault)
{
	int err = 0;

	if (sk_IPAddressFamily_num(blocks) < 1)
		return m46_refuse(fault, RULE_IP, "the IP resources are empty or malformed");
	for (int i = 0; !err && i < sk_IPAddressFamily_num(blocks); i++)
		err = read_family(set, sk_IPAddressFamily_value(blocks, i), fault);
	if (!err && !X509v3_addr_is_canonical(blocks))
		return m46_refuse(fault, "RFC 3779 section 2.2.3",
				  "the IP resources are not in canonical form");
	return err;
}

static int read_numbers(struct m46_resources *set, ASIdentifiers *ids, struct m46_fault *fault)
{
	if (!ids || !ids->asnum || ids->rdi || !X509v3_asid_is_canonical(ids))
		return m46_refuse(fault, RULE_AS, "the AS resources are malformed or have an RDI");
	if (ids->asnum->type == ASIdentifierChoice_inherit) {
		set->of[M46_RESOURCE_AS].inherit = true;
		return 0;
	}
	for (int i = 0; i < sk_ASIdOrRange_num(ids->asnum->u.asIdsOrRanges); i++) {
		const ASIdOrRange *one = sk_ASIdOrRange_value(ids->asnum->u.asIdsOrRanges, i);
		bool single = one->type == ASIdOrRange_id;
		uint64_t min, max;

		if (!ASN1_INTEGER_get_uint64(&min, single ? one->u.id : one->u.range->min) ||
		    !ASN1_INTEGER_get_uint64(&max, single ? one->u.id : one->u.range->max) ||
		    max > UINT32_MAX)
			return m46_refuse(fault, RULE_AS, "an AS number is out of range");
		if (m46_resources_add(set, M46_RESOURCE_AS, range_of_as(min, max)))
			return -ENOMEM;
	}
	return 0;
}

int m46_resources_read(struct m46_resources *set, const X509 *cert, struct m46_fault *fault)
{
	int has_blocks, has_ids, err = 0;
	IPAddrBlocks *blocks = X509_get_ext_d2i(cert, NID_sbgp_ipAddrBlock, &has_blocks, NULL);
	ASIdentifiers *ids = X509_get_ext_d2i(cert, NID_sbgp_autonomousSysNum, &has_ids, NULL);

	if (has_blocks == -1 && has_ids == -1)
		err = m46_refuse(fault, RULE_IP, "the certificate has no IP or AS resources");
	if (has_blocks != -1)
		err = read_addresses(set, blocks, fault);
	if (!err && has_ids != -1)
		err = read_numbers(set, ids, fault);
	sk_IPAddressFamily_pop_free(blocks, IPAddressFamily_free);
	ASIdentifiers_free(ids);
	return err;
}

static int range_compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct m46_range));
}

/* OpenSSL joins ranges that touch, but refuses those that overlap. */
static void merge_overlaps(struct m46_ranges *list)
{
	struct m46_range *last = list->at;

	if (!list->count)
		return;
	qsort(list->at, list->count, sizeof(*last), range_compare);
	for (struct m46_range *next = last + 1; next < list->at + list->count; next++) {
		if (memcmp(next->min, last->max, sizeof(last->max)) > 0)
			*++last = *next;
		else if (memcmp(next->max, last->max, sizeof(last->max)) > 0)
			memcpy(last->max, next->max, sizeof(last->max));
	}
	list->count = last - list->at + 1;
}

static bool write_addresses(struct m46_resources *set, X509 *cert)
{
	IPAddrBlocks *blocks = sk_IPAddressFamily_new_null();
	bool ok = blocks;

	for (int kind = M46_RESOURCE_IPV4; ok && kind <= M46_RESOURCE_IPV6; kind++) {
		unsigned int afi = kind == M46_RESOURCE_IPV4 ? IANA_AFI_IPV4 : IANA_AFI_IPV6;
		struct m46_ranges *list = &set->of[kind];

		ok = !list->inherit || X509v3_addr_add_inherit(blocks, afi, NULL);
		for (size_t i = 0; ok && i < list->count; i++)
			ok = X509v3_addr_add_range(blocks, afi, NULL, list->at[i].min,
						   list->at[i].max);
	}
	if (ok && sk_IPAddressFamily_num(blocks))
		ok = X509v3_addr_canonize(blocks) &&
		     X509_add1_ext_i2d(cert, NID_sbgp_ipAddrBlock, blocks, 1, 0) > 0;
	sk_IPAddressFamily_pop_free(blocks, IPAddressFamily_free);
	return ok;
}

static bool add_numbers(ASIdentifiers *ids, uint32_t low, uint32_t high)
{
	ASN1_INTEGER *min = ASN1_INTEGER_new(), *max = low == high ? NULL : ASN1_INTEGER_new();

	if (min && ASN1_INTEGER_set_uint64(min, low) &&
	    (low == high || (max && ASN1_INTEGER_set_uint64(max, high))))
		return X509v3_asid_add_id_or_range(ids, V3_ASID_ASNUM, min, max);
	ASN1_INTEGER_free(min);
	ASN1_INTEGER_free(max);
	return false;
}

static bool write_numbers(const struct m46_ranges *list, X509 *cert)
{
	ASIdentifiers *ids;
	bool ok;

	if (!list->inherit && !list->count)
		return true;
	ids = ASIdentifiers_new();
	ok = ids && (!list->inherit || X509v3_asid_add_inherit(ids, V3_ASID_ASNUM));
	for (size_t i = 0; ok && i < list->count; i++)
		ok = add_numbers(ids, as_number(list->at[i].min), as_number(list->at[i].max));
	ok = ok && X509v3_asid_canonize(ids) &&
	     X509_add1_ext_i2d(cert, NID_sbgp_autonomousSysNum, ids, 1, 0) > 0;
	ASIdentifiers_free(ids);
	return ok;
}

int m46_resources_write(struct m46_resources *set, X509 *cert)
{
	for (int kind = 0; kind < M46_RESOURCE_KINDS; kind++)
		merge_overlaps(&set->of[kind]);
	if (!write_addresses(set, cert) || !write_numbers(&set->of[M46_RESOURCE_AS], cert))
		return -ENOMEM;
	return 0;
}

bool m46_resources_hold(const struct m46_resources *holder, enum m46_resource_kind kind,
			const struct m46_range *range)
{
	const struct m46_ranges *list = &holder->of[kind];
	size_t low = 0, high = list->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (memcmp(list->at[middle].min, range->min, sizeof(range->min)) <= 0)
			low = middle + 1;
		else
			high = middle;
	}
	return list->inherit ||
	       (low && memcmp(range->max, list->at[low - 1].max, sizeof(range->max)) <= 0);
}

int m46_resources_within(const struct m46_resources *set, const struct m46_resources *issuer,
			 struct m46_fault *fault)
{
	for (int kind = 0; kind < M46_RESOURCE_KINDS; kind++)
		for (size_t i = 0; i < set->of[kind].count; i++)
			if (!m46_resources_hold(issuer, kind, &set->of[kind].at[i]))
				return m46_refuse(fault, "RFC 6487 section 7.1",
						  "the issuer does not hold %s",
						  m46_range_text(kind, &set->of[kind].at[i]).s);
	return 0;
}

int m46_resources_resolve(struct m46_resources *set, const struct m46_resources *issuer)
{
	for (int kind = 0; kind < M46_RESOURCE_KINDS; kind++) {
		if (!set->of[kind].inherit)
			continue;
		set->of[kind].inherit = false;
		for (size_t i = 0; i < issuer->of[kind].count; i++)
			if (m46_resources_add(set, kind, issuer->of[kind].at[i]))
				return -ENOMEM;
	}
	return 0;
}
