// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * draft-xie-idr-mpbgp-extention-4map6-00: the NLRI is the mapping prefix joined
 * to the IPv4 prefix, and the 4map6 attribute says where the joint is. Family ipv6
 * is the same under the SAFI of unicast, which any router passes on.
 */
#include "tools/4map6d/bgp/wire/aspath.h"
#include "tools/4map6d/bgp/wire/family.h"

#define FIXED_SIZE 5 /* of the attribute, before its AS path */

enum address_origin {
	LOCAL,
	RELAYED,
};

static uint8_t safi(const struct m46_bgp_dialect *dialect)
{
	return dialect->safi;
}

/* The IPv4 ORIGIN and AS path, which the draft calls NULL for a local origin. */
static const char *read_origin(uint8_t type, struct m46_cur rest, struct m46_bgp_carriage *carriage)
{
	uint8_t origin, len;

	if (type > RELAYED)
		return "the 4map6 attribute has an unknown address origin type";
	if (type == LOCAL && !rest.left)
		return NULL;
	if (m46_cur_u8(&rest, &origin) || m46_cur_u8(&rest, &len) || len != rest.left ||
	    (type == LOCAL && len))
		return "the 4map6 attribute has a bad length";
	if (type == RELAYED && (origin > M46_BGP_ORIGIN_INCOMPLETE || !m46_as_path_valid(rest, 4)))
		return "the 4map6 attribute relays a bad ORIGIN or AS path";
	carriage->relayed = type == RELAYED;
	carriage->relayed_origin = type == RELAYED ? origin : 0;
	carriage->relayed_path = rest;
	return NULL;
}

static const char *read_attrs(const struct m46_bgp_update *update,
			      struct m46_bgp_carriage *carriage)
{
	struct m46_cur value = update->mapping.value;
	uint8_t len, mode, origin_type;

	if (!value.at)
		return "the 4map6 attribute is missing";
	if (m46_cur_u8(&value, &len) || m46_cur_u8(&value, &mode) ||
	    m46_cur_u8(&value, &origin_type))
		return "the 4map6 attribute has a bad length";
	if (len != 96 && (len < 32 || len > 64 || len % 8))
		return "the mapping prefix's length must be 32, 40, 48, 56, 64 or 96";
	if (mode > M46_MODE_TRANSLATE)
		return "the 4map6 attribute has an unknown forwarding type";
	carriage->partial = update->mapping.flags & M46_BGP_F_PARTIAL;
	carriage->target =
		(struct m46_target){ .prefix.len = len, .kind = M46_KIND_PREFIX, .mode = mode };
	return read_origin(origin_type, value, carriage);
}

static const char *read_unicast_attrs(const struct m46_bgp_update *update,
				      struct m46_bgp_carriage *carriage)
{
	return update->mapping.value.at ? read_attrs(update, carriage) : m46_bgp_no_rule;
}

static const char *read_nlri(const struct m46_bgp_nlri *nlri, struct m46_prefix6 *via,
			     struct m46_prefix4 *block)
{
	struct m46_prefix6 whole = {};

	if (nlri->bits < via->len || nlri->bits > via->len + 32)
		return "the IPv4 prefix's length is outside 0 to 32";
	*block = (struct m46_prefix4){ .len = nlri->bits - via->len };
	memcpy(&block->addr, nlri->bytes + via->len / 8, sizeof(block->addr));
	memcpy(whole.addr, nlri->bytes, sizeof(whole.addr));
	*via = m46_prefix6_trim(&whole, via->len);
	return NULL;
}

static const char *put_attrs(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			     const struct m46_bgp_carriage *carriage, bool reflected)
{
	uint8_t value[FIXED_SIZE + UINT8_MAX] = { carriage->target.prefix.len,
						  carriage->target.mode,
						  carriage->relayed ? RELAYED : LOCAL,
						  carriage->relayed_origin };
	struct m46_buf path = { .data = value + FIXED_SIZE, .size = UINT8_MAX };

	if (carriage->relayed_path.left <= path.size)
		m46_buf_put(&path, carriage->relayed_path.at, carriage->relayed_path.left);
	else
		m46_as_path_collapse(&path, carriage->relayed_path);
	if (path.overflow)
		return "its IPv4 AS path passes 255 octets, even without prepends";
	value[FIXED_SIZE - 1] = path.len;
	m46_bgp_attr_put(out, M46_BGP_F_PASSED_ON | (carriage->partial ? M46_BGP_F_PARTIAL : 0),
			 dialect->attribute, value, FIXED_SIZE + path.len);
	return NULL;
}

static void put_nlri(struct m46_buf *out, const struct m46_prefix6 *via, struct m46_prefix4 block)
{
	m46_buf_u8(out, via->len + block.len);
	m46_buf_put(out, via->addr, via->len / 8);
	m46_buf_put(out, &block.addr, (block.len + 7) / 8);
}

const struct m46_bgp_family m46_bgp_family_4map6 = {
	.id = M46_FAMILY_4MAP6,
	.afi = M46_AFI_IPV6,
	.safi = safi,
	.max_bits = UINT8_MAX, /* too long an IPv4 prefix costs only its own NLRI */
	.kind = M46_KIND_PREFIX,
	.read_attrs = read_attrs,
	.read_nlri = read_nlri,
	.put_attrs = put_attrs,
	.put_nlri = put_nlri,
};

const struct m46_bgp_family m46_bgp_family_ipv6 = {
	.id = M46_FAMILY_IPV6,
	.afi = M46_AFI_IPV6,
	.safi = m46_bgp_safi_unicast,
	.max_bits = 128,
	.kind = M46_KIND_PREFIX,
	.read_attrs = read_unicast_attrs,
	.read_nlri = read_nlri,
	.put_attrs = put_attrs,
	.put_nlri = put_nlri,
};
