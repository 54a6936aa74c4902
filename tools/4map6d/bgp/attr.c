// SPDX-License-Identifier: GPL-2.0-or-later
/* Path attributes: a row for each says how it is read, and what its errors cost (RFC 7606). */
#include "tools/4map6d/bgp/aspath.h"
#include "tools/4map6d/bgp/family.h"

#define WELL_KNOWN M46_BGP_F_TRANSITIVE
#define OPTIONAL M46_BGP_F_OPTIONAL
#define PASSED_ON M46_BGP_F_PASSED_ON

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
	NO_PEER,
};

struct attr_kind {
	const char *name;
	uint8_t flags;
	uint8_t size; /* if not 0, the one valid length */
	uint8_t unit; /* if not 0, the length is a positive multiple of it */
	enum penalty penalty;
	enum scope scope;
	/* Returns an enum m46_bgp_code. */
	uint16_t (*parse)(struct m46_cur value, struct m46_bgp_update *update);
};

struct attr {
	uint8_t flags, type;
	struct m46_cur value, whole;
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

static uint16_t parse_med(struct m46_cur value, struct m46_bgp_update *update)
{
	m46_cur_u32(&value, &update->attrs.med);
	return 0;
}

static uint16_t parse_local_pref(struct m46_cur value, struct m46_bgp_update *update)
{
	m46_cur_u32(&value, &update->attrs.local_pref);
	return 0;
}

static uint16_t parse_aggregator(struct m46_cur value, struct m46_bgp_update *update)
{
	uint16_t asn;

	update->old_aggregator = !m46_cur_u16(&value, &asn) && asn != M46_BGP_AS_TRANS;
	return 0;
}

static uint16_t parse_originator_id(struct m46_cur value, struct m46_bgp_update *update)
{
	m46_cur_u32(&value, &update->attrs.originator_id);
	return 0;
}

static uint16_t parse_cluster_list(struct m46_cur value, struct m46_bgp_update *update)
{
	update->attrs.cluster_len = value.left / 4;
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
	uint8_t next_hop_len;

	/* A reserved octet follows the next hop. */
	if (take_family(&value, update->dialect, &update->reach) ||
	    m46_cur_u8(&value, &next_hop_len) || m46_cur_skip(&value, next_hop_len + 1))
		return M46_BGP_E_OPTIONAL;
	if (update->reach.family && next_hop_len != 16 && next_hop_len != 32)
		return M46_BGP_E_OPTIONAL;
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

/* The family reads it. */
static uint16_t keep_carriage(struct m46_cur value, struct m46_bgp_update *update)
{
	update->attrs.carriage = value;
	return 0;
}

static const struct attr_kind kinds[] = {
	[M46_BGP_A_ORIGIN] = { "ORIGIN", WELL_KNOWN, .size = 1, .parse = parse_origin },
	[M46_BGP_A_AS_PATH] = { "AS_PATH", WELL_KNOWN, .parse = parse_as_path },
	/* RFC 4760 section 3: it says nothing of what MP_REACH_NLRI carries. */
	[M46_BGP_A_NEXT_HOP] = { "NEXT_HOP", WELL_KNOWN, .scope = NO_PEER },
	[M46_BGP_A_MED] = { "MULTI_EXIT_DISC", OPTIONAL, .size = 4, .parse = parse_med },
	[M46_BGP_A_LOCAL_PREF] = { "LOCAL_PREF", WELL_KNOWN, .size = 4, .scope = INTERNAL_PEER,
				   .parse = parse_local_pref },
	[M46_BGP_A_ATOMIC_AGGREGATE] = { "ATOMIC_AGGREGATE", WELL_KNOWN, .penalty = DISCARD },
	[M46_BGP_A_AGGREGATOR] = { "AGGREGATOR", PASSED_ON, .size = 6, .penalty = DISCARD,
				   .scope = OLD_PEER, .parse = parse_aggregator },
	[M46_BGP_A_COMMUNITIES] = { "COMMUNITIES", PASSED_ON, .unit = 4 },
	[M46_BGP_A_ORIGINATOR_ID] = { "ORIGINATOR_ID", OPTIONAL, .size = 4, .scope = INTERNAL_PEER,
				      .parse = parse_originator_id },
	[M46_BGP_A_CLUSTER_LIST] = { "CLUSTER_LIST", OPTIONAL, .unit = 4, .scope = INTERNAL_PEER,
				     .parse = parse_cluster_list },
	[M46_BGP_A_MP_REACH] = { "MP_REACH_NLRI", OPTIONAL, .penalty = RESET,
				 .parse = parse_mp_reach },
	[M46_BGP_A_MP_UNREACH] = { "MP_UNREACH_NLRI", OPTIONAL, .penalty = RESET,
				   .parse = parse_mp_unreach },
	[M46_BGP_A_EXTENDED_COMMUNITIES] = { "EXTENDED_COMMUNITIES", PASSED_ON, .unit = 8 },
	[M46_BGP_A_AS4_PATH] = { "AS4_PATH", PASSED_ON, .penalty = DISCARD, .scope = OLD_PEER,
				 .parse = parse_as4_path },
	[M46_BGP_A_AS4_AGGREGATOR] = { "AS4_AGGREGATOR", PASSED_ON, .size = 8, .penalty = DISCARD,
				       .scope = OLD_PEER },
	[M46_BGP_A_IPV6_COMMUNITIES] = { "IPV6_EXTENDED_COMMUNITIES", PASSED_ON, .unit = 20 },
	[M46_BGP_A_LARGE_COMMUNITIES] = { "LARGE_COMMUNITY", PASSED_ON, .unit = 12 },
};

/* Its type is a setting. */
static const struct attr_kind kind_4map6 = { "the 4map6 attribute", PASSED_ON,
					     .parse = keep_carriage };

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

static bool in_scope(const struct attr_kind *kind, const struct m46_bgp_dialect *dialect)
{
	return kind->scope == ANY_PEER || (kind->scope == INTERNAL_PEER && dialect->internal) ||
	       (kind->scope == OLD_PEER && !dialect->as4);
}

static int take_attr(struct m46_cur *list, struct attr *attr)
{
	uint8_t high = 0, low;

	*attr = (struct attr){ .whole = *list };
	if (m46_cur_u8(list, &attr->flags) || m46_cur_u8(list, &attr->type) ||
	    (attr->flags & M46_BGP_F_EXTENDED && m46_cur_u8(list, &high)) ||
	    m46_cur_u8(list, &low) || m46_cur_slice(list, high << 8 | low, &attr->value))
		return -EBADMSG;
	attr->whole.left -= list->left;
	return 0;
}

static uint16_t parse_known(const struct attr_kind *kind, const struct attr *attr,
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

static int parse_attr(const struct attr *attr, struct m46_bgp_update *update,
		      struct m46_bgp_error *error)
{
	const struct attr_kind *kind = find_kind(attr->type, update->dialect);
	uint16_t code;

	if (!kind && !(attr->flags & OPTIONAL))
		return m46_bgp_fail_data(error, M46_BGP_E_WELL_KNOWN, attr->whole);
	if (!kind || !in_scope(kind, update->dialect))
		return 0;
	if (update->seen[attr->type] && kind->penalty == RESET)
		return m46_bgp_fail(error, M46_BGP_E_ATTR_LIST, "%s appears twice", kind->name);
	if (update->seen[attr->type])
		return 0;
	update->seen[attr->type] = true;

	code = parse_known(kind, attr, update);
	if (!code || kind->penalty == DISCARD)
		return 0;
	m46_bgp_fail(error, code, "in %s", kind->name);
	if (code != M46_BGP_E_AS_PATH)
		error->data = attr->whole;
	update->malformed = true;
	return kind->penalty == RESET ? -EBADMSG : 0;
}

int m46_bgp_attrs_parse(struct m46_cur list, struct m46_bgp_update *update,
			struct m46_bgp_error *error)
{
	struct attr attr;

	while (list.left) {
		if (take_attr(&list, &attr)) {
			const struct attr_kind *kind = find_kind(attr.type, update->dialect);

			m46_bgp_fail(error, M46_BGP_E_ATTR_LIST, "attribute %u is cut short",
				     attr.type);
			update->malformed = true;
			return kind && kind->penalty == RESET ? -EBADMSG : 0;
		}
		if (parse_attr(&attr, update, error))
			return -EBADMSG;
	}
	return 0;
}

void m46_bgp_attr_put_header(struct m46_buf *out, uint8_t flags, uint8_t type, size_t len)
{
	m46_buf_u8(out, len > UINT8_MAX ? flags | M46_BGP_F_EXTENDED : flags);
	m46_buf_u8(out, type);
	if (len > UINT8_MAX)
		m46_buf_u16(out, len);
	else
		m46_buf_u8(out, len);
}

static void put_attr(struct m46_buf *out, uint8_t type, const void *value, size_t len)
{
	m46_bgp_attr_put_header(out, kinds[type].flags, type, len);
	m46_buf_put(out, value, len);
}

void m46_bgp_attrs_put(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
		       const struct m46_bgp_attrs *attrs)
{
	uint32_t local_pref = htonl(attrs->local_pref);
	uint8_t room[M46_BGP_MAX_SIZE];
	struct m46_buf path = { .data = room, .size = sizeof(room) };
	bool lossy = false;

	if (dialect->as4)
		m46_buf_put(&path, attrs->as_path.at, attrs->as_path.left);
	else
		lossy = m46_as_path_narrow(&path, attrs->as_path);
	out->overflow |= path.overflow;

	put_attr(out, M46_BGP_A_ORIGIN, &attrs->origin, sizeof(attrs->origin));
	put_attr(out, M46_BGP_A_AS_PATH, path.data, path.len);
	if (dialect->internal)
		put_attr(out, M46_BGP_A_LOCAL_PREF, &local_pref, sizeof(local_pref));
	if (lossy)
		put_attr(out, M46_BGP_A_AS4_PATH, attrs->as_path.at, attrs->as_path.left);
}
