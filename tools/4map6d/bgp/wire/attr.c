// SPDX-License-Identifier: GPL-2.0-or-later
/* Path attributes: a row for each says how it is read, and what its errors cost (RFC 7606). */
#include "tools/4map6d/bgp/wire/aspath.h"
#include "tools/4map6d/bgp/wire/family.h"

#define WELL_KNOWN M46_BGP_F_TRANSITIVE
#define OPTIONAL M46_BGP_F_OPTIONAL
#define PASSED_ON M46_BGP_F_PASSED_ON

/* RFC 1997. Outside a confederation, the last means what the first does. */
#define NO_EXPORT 0xffffff01
#define NO_ADVERTISE 0xffffff02
#define NO_EXPORT_SUBCONFED 0xffffff03
#define GRACEFUL_SHUTDOWN 0xffff0000 /* RFC 8326 */

enum penalty {
	WITHDRAW,
	DISCARD,
	RESET,
};

/* Outside its scope, an attribute is discarded unread. */
enum scope {
	ANY_PEER,
	INTERNAL_PEER,
	OLD_PEER, /* with 2-octet AS numbers */
	SRV6_PEER,
	PLAIN_NLRI, /* RFC 4760 section 3 */
};

struct attr_kind {
	const char *name;
	uint8_t flags;
	uint8_t size; /* if not 0, the one valid length */
	uint8_t unit; /* if not 0, the length is a positive multiple of it */
	enum penalty penalty;
	enum scope scope;
	bool kept; /* among the others, to be passed on */
	/* Returns an enum m46_bgp_code. */
	uint16_t (*parse)(struct m46_cur value, struct m46_bgp_update *update);
};

static uint16_t parse_origin(struct m46_cur value, struct m46_bgp_update *update)
{
	m46_cur_u8(&value, &update->attrs.origin);
	return update->attrs.origin > M46_BGP_ORIGIN_INCOMPLETE ? M46_BGP_E_ORIGIN : 0;
}

static uint16_t parse_as_path(struct m46_cur value, struct m46_bgp_update *update)
{
	size_t width = update->dialect->as4 ? 4 : 2;

	/* We are in no confederation: RFC 5065 section 5. */
	if (!m46_as_path_valid(value, width) || m46_as_path_has_confederation(value, width))
		return M46_BGP_E_AS_PATH;
	update->attrs.as_path = value;
	return 0;
}

static uint16_t parse_next_hop(struct m46_cur value, struct m46_bgp_update *update)
{
	update->plain_reach.next_hop.len = 4;
	m46_cur_copy(&value, update->plain_reach.next_hop.bytes, 4);
	return 0;
}

static uint16_t parse_med(struct m46_cur value, struct m46_bgp_update *update)
{
	m46_cur_u32(&value, &update->attrs.med);
	update->attrs.has_med = true;
	return 0;
}

static uint16_t parse_local_pref(struct m46_cur value, struct m46_bgp_update *update)
{
	m46_cur_u32(&value, &update->attrs.local_pref);
	return 0;
}

static uint16_t parse_atomic_aggregate(struct m46_cur value, struct m46_bgp_update *update)
{
	return value.left ? M46_BGP_E_ATTR_LENGTH : 0;
}

/* An AS, which may not be 0 (RFC 7607), and an address. */
static uint16_t check_aggregator(struct m46_cur value, size_t width)
{
	if (value.left != width + 4)
		return M46_BGP_E_ATTR_LENGTH;
	return memcmp(value.at, "\0\0\0", width) ? 0 : M46_BGP_E_OPTIONAL;
}

static uint16_t parse_aggregator(struct m46_cur value, struct m46_bgp_update *update)
{
	return check_aggregator(value, update->dialect->as4 ? 4 : 2);
}

static uint16_t parse_as4_aggregator(struct m46_cur value, struct m46_bgp_update *update)
{
	uint16_t code = check_aggregator(value, 4);

	if (!code)
		update->as4_aggregator = value;
	return code;
}

static uint16_t parse_communities(struct m46_cur value, struct m46_bgp_update *update)
{
	uint32_t community;

	while (!m46_cur_u32(&value, &community)) {
		if (community == GRACEFUL_SHUTDOWN)
			update->attrs.shutdown = true;
		else if (community == NO_ADVERTISE)
			update->attrs.spread = M46_BGP_NO_ADVERTISE;
		else if (!update->attrs.spread &&
			 (community == NO_EXPORT || community == NO_EXPORT_SUBCONFED))
			update->attrs.spread = M46_BGP_NO_EXPORT;
	}
	return 0;
}

static uint16_t parse_originator_id(struct m46_cur value, struct m46_bgp_update *update)
{
	m46_cur_u32(&value, &update->attrs.originator_id);
	return 0;
}

static uint16_t parse_cluster_list(struct m46_cur value, struct m46_bgp_update *update)
{
	update->attrs.cluster_list = value;
	return 0;
}

static int take_family(struct m46_cur *value, const struct m46_bgp_dialect *dialect,
		       struct m46_bgp_nlris *nlris)
{
	uint16_t afi;
	uint8_t safi;

	if (m46_cur_u16(value, &afi) || m46_cur_u8(value, &safi))
		return -EBADMSG;
	nlris->family = m46_bgp_family_find(dialect, afi, safi);
	return 0;
}

static uint16_t take_nlris(struct m46_cur value, struct m46_bgp_nlris *nlris)
{
	if (nlris->family && !m46_bgp_nlris_valid(value, nlris->family->max_bits))
		return M46_BGP_E_OPTIONAL;
	nlris->list = value;
	return 0;
}

static uint16_t parse_mp_reach(struct m46_cur value, struct m46_bgp_update *update)
{
	struct m46_bgp_nlris *reach = &update->reach;
	struct m46_cur next_hop;
	uint8_t len;

	/* A reserved octet follows the next hop. */
	if (take_family(&value, update->dialect, reach) || m46_cur_u8(&value, &len) ||
	    m46_cur_slice(&value, len, &next_hop) || m46_cur_skip(&value, 1))
		return M46_BGP_E_OPTIONAL;
	if (reach->family && len != 16 && len != 32 &&
	    (len != 4 || reach->family->afi != M46_AFI_IPV4))
		return M46_BGP_E_OPTIONAL;
	reach->next_hop.len = m46_min(len, 16);
	m46_cur_copy(&next_hop, reach->next_hop.bytes, reach->next_hop.len);
	update->announces |= value.left > 0;
	return take_nlris(value, &update->reach);
}

static uint16_t parse_mp_unreach(struct m46_cur value, struct m46_bgp_update *update)
{
	if (take_family(&value, update->dialect, &update->unreach))
		return M46_BGP_E_OPTIONAL;
	return take_nlris(value, &update->unreach);
}

static uint16_t parse_as4_path(struct m46_cur value, struct m46_bgp_update *update)
{
	if (!m46_as_path_valid(value, 4))
		return M46_BGP_E_OPTIONAL;
	update->as4_path = value;
	return 0;
}

static const struct attr_kind kinds[] = {
	[M46_BGP_A_ORIGIN] = { "ORIGIN", WELL_KNOWN, .size = 1, .parse = parse_origin },
	[M46_BGP_A_AS_PATH] = { "AS_PATH", WELL_KNOWN, .parse = parse_as_path },
	[M46_BGP_A_NEXT_HOP] = { "NEXT_HOP", WELL_KNOWN, .size = 4, .scope = PLAIN_NLRI,
				 .parse = parse_next_hop },
	[M46_BGP_A_MED] = { "MULTI_EXIT_DISC", OPTIONAL, .size = 4, .parse = parse_med },
	[M46_BGP_A_LOCAL_PREF] = { "LOCAL_PREF", WELL_KNOWN, .size = 4, .scope = INTERNAL_PEER,
				   .parse = parse_local_pref },
	[M46_BGP_A_ATOMIC_AGGREGATE] = { "ATOMIC_AGGREGATE", WELL_KNOWN, .penalty = DISCARD,
					 .kept = true, .parse = parse_atomic_aggregate },
	[M46_BGP_A_AGGREGATOR] = { "AGGREGATOR", PASSED_ON, .penalty = DISCARD,
				   .parse = parse_aggregator },
	[M46_BGP_A_COMMUNITIES] = { "COMMUNITIES", PASSED_ON, .unit = 4, .kept = true,
				    .parse = parse_communities },
	[M46_BGP_A_ORIGINATOR_ID] = { "ORIGINATOR_ID", OPTIONAL, .size = 4, .scope = INTERNAL_PEER,
				      .parse = parse_originator_id },
	[M46_BGP_A_CLUSTER_LIST] = { "CLUSTER_LIST", OPTIONAL, .unit = 4, .scope = INTERNAL_PEER,
				     .parse = parse_cluster_list },
	[M46_BGP_A_MP_REACH] = { "MP_REACH_NLRI", OPTIONAL, .penalty = RESET,
				 .parse = parse_mp_reach },
	[M46_BGP_A_MP_UNREACH] = { "MP_UNREACH_NLRI", OPTIONAL, .penalty = RESET,
				   .parse = parse_mp_unreach },
	[M46_BGP_A_EXTENDED_COMMUNITIES] = { "EXTENDED_COMMUNITIES", PASSED_ON, .unit = 8,
					     .kept = true },
	[M46_BGP_A_AS4_PATH] = { "AS4_PATH", PASSED_ON, .penalty = DISCARD, .scope = OLD_PEER,
				 .parse = parse_as4_path },
	[M46_BGP_A_AS4_AGGREGATOR] = { "AS4_AGGREGATOR", PASSED_ON, .penalty = DISCARD,
				       .scope = OLD_PEER, .parse = parse_as4_aggregator },
	[M46_BGP_A_IPV6_COMMUNITIES] = { "IPV6_EXTENDED_COMMUNITIES", PASSED_ON, .unit = 20,
					 .kept = true },
	[M46_BGP_A_LARGE_COMMUNITIES] = { "LARGE_COMMUNITY", PASSED_ON, .unit = 12, .kept = true },
	[M46_BGP_A_PREFIX_SID] = { "Prefix-SID", PASSED_ON, .scope = SRV6_PEER },
};

/* Its type is a setting. */
static const struct attr_kind kind_4map6 = { "the 4map6 attribute", PASSED_ON,
					     .penalty = WITHDRAW };

const char *m46_bgp_attr_name(uint8_t type)
{
	return type < ARRAY_SIZE(kinds) ? kinds[type].name : NULL;
}

static const struct attr_kind *find_kind(uint8_t type, const struct m46_bgp_dialect *dialect)
{
	if (m46_bgp_attr_name(type))
		return &kinds[type];
	return type == dialect->attribute ? &kind_4map6 : NULL;
}

static bool in_scope(const struct attr_kind *kind, const struct m46_bgp_update *update)
{
	switch (kind->scope) {
	case INTERNAL_PEER:
		return update->dialect->internal;
	case OLD_PEER:
		return !update->dialect->as4;
	case SRV6_PEER:
		return update->dialect->families & 1U << M46_FAMILY_SRV6;
	case PLAIN_NLRI:
		return update->plain_reach.family;
	default:
		return true;
	}
}

int m46_bgp_attr_next(struct m46_cur *list, struct m46_bgp_attr *attr)
{
	uint8_t high = 0, low;

	*attr = (struct m46_bgp_attr){ .whole = *list };
	if (m46_cur_u8(list, &attr->flags) || m46_cur_u8(list, &attr->type) ||
	    (attr->flags & M46_BGP_F_EXTENDED && m46_cur_u8(list, &high)) ||
	    m46_cur_u8(list, &low) || m46_cur_slice(list, high << 8 | low, &attr->value))
		return -EBADMSG;
	attr->whole.left -= list->left;
	return 0;
}

static uint16_t parse_known(const struct attr_kind *kind, const struct m46_bgp_attr *attr,
			    struct m46_bgp_update *update)
{
	size_t len = attr->value.left;

	/* RFC 4760 section 7 has one subcode for all that is wrong with its attributes. */
	if ((attr->flags & PASSED_ON) != kind->flags)
		return kind->penalty == RESET ? M46_BGP_E_OPTIONAL : M46_BGP_E_ATTR_FLAGS;
	if ((kind->size && len != kind->size) || (kind->unit && (!len || len % kind->unit)))
		return M46_BGP_E_ATTR_LENGTH;
	return kind->parse ? kind->parse(attr->value, update) : 0;
}

/* Adds to the others, in order of type. They are a part of one message, so they fit. */
static void keep(struct m46_bgp_update *update, uint8_t flags, uint8_t type, struct m46_cur value)
{
	size_t size = (value.left > UINT8_MAX ? 4 : 3) + value.left, at = 0;
	struct m46_cur list = update->attrs.others;
	struct m46_bgp_attr attr;

	if (size > sizeof(update->others) - list.left)
		return;
	while (!m46_bgp_attr_next(&list, &attr) && attr.type < type)
		at += attr.whole.left;
	memmove(update->others + at + size, update->others + at, update->attrs.others.left - at);
	m46_bgp_attr_put(&(struct m46_buf){ .data = update->others + at, .size = size },
			 flags & (flags & OPTIONAL ? PASSED_ON | M46_BGP_F_PARTIAL : WELL_KNOWN),
			 type, value.at, value.left);
	update->attrs.others = (struct m46_cur){ update->others, update->attrs.others.left + size };
}

static void accept_attr(const struct attr_kind *kind, const struct m46_bgp_attr *attr,
			struct m46_bgp_update *update)
{
	if (kind->kept)
		keep(update, attr->flags, attr->type, attr->value);
	else if (kind == &kind_4map6)
		update->mapping = *attr;
	else if (attr->type == M46_BGP_A_PREFIX_SID)
		update->prefix_sid = *attr;
	else if (attr->type == M46_BGP_A_AGGREGATOR)
		update->aggregator = *attr;
}

static int parse_attr(const struct m46_bgp_attr *attr, struct m46_bgp_update *update,
		      struct m46_bgp_error *error)
{
	const struct attr_kind *kind = find_kind(attr->type, update->dialect);
	uint16_t code;

	if (!kind && !(attr->flags & OPTIONAL))
		return m46_bgp_fail_data(error, M46_BGP_E_WELL_KNOWN, attr->whole);
	if (kind && !in_scope(kind, update))
		return 0;
	if (update->seen[attr->type] && kind && kind->penalty == RESET)
		return m46_bgp_fail(error, M46_BGP_E_ATTR_LIST, "%s appears twice", kind->name);
	if (update->seen[attr->type])
		return 0;
	update->seen[attr->type] = true;
	if (!kind) {
		/* RFC 4271 section 5 */
		if (attr->flags & M46_BGP_F_TRANSITIVE)
			keep(update, attr->flags | M46_BGP_F_PARTIAL, attr->type, attr->value);
		return 0;
	}

	code = parse_known(kind, attr, update);
	if (!code)
		accept_attr(kind, attr, update);
	if (!code || kind->penalty == DISCARD)
		return 0;
	m46_bgp_fail(error, code, "in %s", kind->name);
	if (code != M46_BGP_E_AS_PATH)
		error->data = attr->whole;
	update->malformed = true;
	return kind->penalty == RESET ? -EBADMSG : 0;
}

/* Gives AS_PATH and AGGREGATOR their 4-octet forms: RFC 6793 section 4.2.3. */
static void widen(struct m46_bgp_update *update)
{
	struct m46_buf path = { .data = update->wide_path, .size = sizeof(update->wide_path) };
	struct m46_cur aggregator = update->aggregator.value;
	uint8_t wide[8] = {};

	if (aggregator.left) {
		memcpy(wide + sizeof(wide) - aggregator.left, aggregator.at, aggregator.left);
		if (update->as4_aggregator.left && (wide[2] << 8 | wide[3]) == M46_BGP_AS_TRANS)
			memcpy(wide, update->as4_aggregator.at, sizeof(wide));
		else if (update->as4_aggregator.left)
			update->as4_path.left = 0;
		keep(update, update->aggregator.flags, M46_BGP_A_AGGREGATOR,
		     (struct m46_cur){ wide, sizeof(wide) });
	}
	if (update->dialect->as4)
		return;
	m46_as_path_widen(&path, update->attrs.as_path, update->as4_path);
	update->attrs.as_path = (struct m46_cur){ path.data, path.len };
}

int m46_bgp_attrs_parse(struct m46_cur list, struct m46_bgp_update *update,
			struct m46_bgp_error *error)
{
	struct m46_bgp_attr attr;

	while (list.left) {
		if (m46_bgp_attr_next(&list, &attr)) {
			const struct attr_kind *kind = find_kind(attr.type, update->dialect);

			m46_bgp_fail(error, M46_BGP_E_ATTR_LIST, "attribute %u is cut short",
				     attr.type);
			update->malformed = true;
			return kind && kind->penalty == RESET ? -EBADMSG : 0;
		}
		if (parse_attr(&attr, update, error))
			return -EBADMSG;
	}
	widen(update);
	return 0;
}
