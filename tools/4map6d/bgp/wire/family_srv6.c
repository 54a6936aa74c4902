// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * draft-dong-spring-sr-4map6-segments-05: IPv4 unicast whose Prefix-SID attribute
 * (RFC 8669) has a 4map6 TLV, laid out as the L3 Service TLV of RFC 9252.
 */
#include "core/table/addr.h"
#include "tools/4map6d/bgp/wire/family.h"

#define L3_SERVICE 5
#define L2_SERVICE 6
#define SID_INFORMATION 1 /* a sub-TLV */
#define SID_STRUCTURE 1	  /* a sub-sub-TLV */
#define TLV_HEADER_SIZE 3
#define ARGUMENT_BITS 32
#define NODE_BITS 16 /* of our own locator; no receiver depends on where its block ends */

/* The fixed part of RFC 9252 section 3.1. */
struct information {
	uint8_t reserved1;
	uint8_t sid[16];
	uint8_t flags;
	uint8_t behavior[2];
	uint8_t reserved2;
};

/* Section 3.2.1. All are lengths in bits. */
struct structure {
	uint8_t block, node, function, argument;
	uint8_t transposed, transposed_offset;
};

/* The first SID of a service TLV. */
struct service {
	bool has_sid;
	struct information information;
	struct m46_cur structure;
};

/* All three levels have one form. */
static int next_tlv(struct m46_cur *list, uint8_t *type, struct m46_cur *value)
{
	uint16_t len;

	if (m46_cur_u8(list, type) || m46_cur_u16(list, &len))
		return -EBADMSG;
	return m46_cur_slice(list, len, value);
}

static void put_tlv_header(struct m46_buf *out, uint8_t type, size_t len)
{
	m46_buf_u8(out, type);
	m46_buf_u16(out, len);
}

static const char *read_information(struct m46_cur list, struct service *service)
{
	struct m46_cur value;
	uint8_t type;

	*service = (struct service){ .has_sid = true };
	if (m46_cur_copy(&list, &service->information, sizeof(service->information)))
		return "a SID Information sub-TLV is shorter than 21 octets";
	while (list.left) {
		if (next_tlv(&list, &type, &value))
			return "a sub-sub-TLV overruns its SID Information sub-TLV";
		if (type == SID_STRUCTURE && !service->structure.at)
			service->structure = value;
	}
	return NULL;
}

/* The malformed cases of RFC 9252 section 7. */
static const char *read_service(struct m46_cur list, struct service *service)
{
	struct m46_cur value;
	struct service later;
	const char *why = NULL;
	uint8_t type;

	*service = (struct service){};
	if (m46_cur_skip(&list, 1))
		return "an SRv6 service TLV has length 0";
	while (list.left && !why) {
		if (next_tlv(&list, &type, &value))
			return "a sub-TLV overruns its SRv6 service TLV";
		if (type == SID_INFORMATION)
			why = read_information(value, service->has_sid ? &later : service);
	}
	return why;
}

/* The first 4map6 TLV counts, but every service TLV must be sound. */
static const char *find_service(struct m46_cur list, uint8_t ours, struct service *service)
{
	const char *why = NULL;
	struct m46_cur value;
	struct service other;
	bool found = false;
	uint8_t type;

	if (!list.left)
		return "the Prefix-SID attribute is empty";
	while (list.left && !why) {
		if (next_tlv(&list, &type, &value))
			return "a TLV overruns the Prefix-SID attribute";
		if (type == ours || type == L3_SERVICE || type == L2_SERVICE)
			why = read_service(value, type == ours && !found ? service : &other);
		found |= type == ours;
	}
	return why || found ? why : m46_bgp_no_rule;
}

static const char *read_sid(struct service *service, struct m46_bgp_carriage *carriage)
{
	struct m46_prefix6 whole = { .len = 128 };
	struct structure bits;
	unsigned int len;

	if (m46_cur_copy(&service->structure, &bits, sizeof(bits)) || service->structure.left)
		return "the SID has no SID Structure of 6 octets";
	len = bits.block + bits.node + bits.function;
	if (bits.argument != ARGUMENT_BITS || len + ARGUMENT_BITS > 128)
		return "the SID has no room for an argument of 32 bits";
	if (bits.transposed || bits.transposed_offset)
		return "the SID is transposed, but IPv4 unicast has no label";
	if (!bits.function || bits.function == len)
		return "the SID lacks a locator, or a function to hold the E/T flag";

	memcpy(whole.addr, service->information.sid, sizeof(whole.addr));
	carriage->target = (struct m46_target){ .prefix = m46_prefix6_trim(&whole, len),
						.kind = M46_KIND_SID };
	carriage->target.mode = m46_sid_mode(&carriage->target.prefix);
	carriage->locator_len = bits.block + bits.node;
	carriage->argument = m46_u128_get(m46_u128_load(whole.addr), len);
	return NULL;
}

static const char *read_attrs(const struct m46_bgp_update *update,
			      struct m46_bgp_carriage *carriage)
{
	struct service service = {};
	const uint8_t *behavior = service.information.behavior;
	const char *why;

	carriage->value = update->prefix_sid.value;
	carriage->partial = update->prefix_sid.flags & M46_BGP_F_PARTIAL;
	if (!carriage->value.at)
		return m46_bgp_no_rule;
	why = find_service(carriage->value, update->dialect->srv6_tlv, &service);
	if (why)
		return why;
	if (!service.has_sid)
		return "the 4map6 TLV has no SID";
	if ((behavior[0] << 8 | behavior[1]) != update->dialect->srv6_behavior)
		return "the SID's behavior is not End.4map6: see srv6-behavior";
	return read_sid(&service, carriage);
}

static void put_service(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			const struct m46_prefix6 *sid, const void *structure)
{
	struct information information = { .behavior = { dialect->srv6_behavior >> 8,
							 dialect->srv6_behavior & 0xff } };
	size_t len = sizeof(information) + TLV_HEADER_SIZE + sizeof(struct structure);

	memcpy(information.sid, sid->addr, sizeof(information.sid));
	put_tlv_header(out, dialect->srv6_tlv, 1 + TLV_HEADER_SIZE + len);
	m46_buf_u8(out, 0);
	put_tlv_header(out, SID_INFORMATION, len);
	m46_buf_put(out, &information, sizeof(information));
	put_tlv_header(out, SID_STRUCTURE, sizeof(struct structure));
	m46_buf_put(out, structure, sizeof(struct structure));
}

static void put_own(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
		    const struct m46_bgp_carriage *carriage)
{
	const struct m46_prefix6 *sid = &carriage->target.prefix;
	struct structure bits = {
		.node = carriage->locator_len > NODE_BITS ? NODE_BITS : 0,
		.function = sid->len - carriage->locator_len,
		.argument = ARGUMENT_BITS,
	};

	bits.block = carriage->locator_len - bits.node;
	put_service(out, dialect, sid, &bits);
}

/*
 * RFC 9252 section 2: under a new next hop, what we do not know of our TLV is removed.
 * The SID stays that of the egress, since packets cross this router as plain IPv6.
 */
static void put_renewed(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			const struct m46_bgp_carriage *carriage)
{
	struct m46_cur list = carriage->value, value;
	struct service service = {};
	uint8_t type;

	while (!next_tlv(&list, &type, &value)) {
		if (type != dialect->srv6_tlv) {
			put_tlv_header(out, type, value.left);
			m46_buf_put(out, value.at, value.left);
		} else if (!service.has_sid && !read_service(value, &service) &&
			   service.structure.left == sizeof(struct structure)) {
			put_service(out, dialect, &carriage->target.prefix, service.structure.at);
		}
	}
}

static const char *put_attrs(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			     const struct m46_bgp_carriage *carriage, bool reflected)
{
	uint8_t room[M46_BGP_MAX_SIZE];
	struct m46_buf tlvs = { .data = room, .size = sizeof(room) };

	if (reflected)
		m46_buf_put(&tlvs, carriage->value.at, carriage->value.left);
	else if (carriage->value.left)
		put_renewed(&tlvs, dialect, carriage);
	else
		put_own(&tlvs, dialect, carriage);
	m46_bgp_attr_put(out, M46_BGP_F_PASSED_ON | (carriage->partial ? M46_BGP_F_PARTIAL : 0),
			 M46_BGP_A_PREFIX_SID, tlvs.data, tlvs.len);
	return NULL;
}

const struct m46_bgp_family m46_bgp_family_srv6 = {
	.id = M46_FAMILY_SRV6,
	.afi = M46_AFI_IPV4,
	.safi = m46_bgp_safi_unicast,
	.max_bits = 32,
	.kind = M46_KIND_SID,
	.read_attrs = read_attrs,
	.read_nlri = m46_bgp_block_read,
	.put_attrs = put_attrs,
	.put_nlri = m46_bgp_block_put,
};
