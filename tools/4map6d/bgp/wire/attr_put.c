// SPDX-License-Identifier: GPL-2.0-or-later
/* Writing path attributes, in order of type, and in the form that the peer understands. */
#include "tools/4map6d/bgp/wire/aspath.h"
#include "tools/4map6d/bgp/wire/update.h"

#define NON_TRANSITIVE 0x40 /* in the first octet of an extended community */

void m46_bgp_attr_put_header(struct m46_buf *out, uint8_t flags, uint8_t type, size_t len)
{
	m46_buf_u8(out, len > UINT8_MAX ? flags | M46_BGP_F_EXTENDED : flags);
	m46_buf_u8(out, type);
	if (len > UINT8_MAX)
		m46_buf_u16(out, len);
	else
		m46_buf_u8(out, len);
}

void m46_bgp_attr_put(struct m46_buf *out, uint8_t flags, uint8_t type, const void *value,
		      size_t len)
{
	m46_bgp_attr_put_header(out, flags, type, len);
	m46_buf_put(out, value, len);
}

static void put_number(struct m46_buf *out, uint8_t flags, uint8_t type, uint32_t value)
{
	m46_bgp_attr_put_header(out, flags, type, sizeof(value));
	m46_buf_u32(out, value);
}

/* Returns true if the path needs AS4_PATH too. */
static bool put_narrow_path(struct m46_buf *out, struct m46_cur wide)
{
	uint8_t room[M46_BGP_MAX_SIZE];
	struct m46_buf path = { .data = room, .size = sizeof(room) };
	bool lossy = m46_as_path_narrow(&path, wide);

	out->overflow |= path.overflow;
	m46_bgp_attr_put(out, M46_BGP_F_TRANSITIVE, M46_BGP_A_AS_PATH, path.data, path.len);
	return lossy;
}

/* Returns true if it needs AS4_AGGREGATOR too. */
static bool put_narrow_aggregator(struct m46_buf *out, struct m46_bgp_attr attr)
{
	uint32_t asn = 0;

	m46_cur_u32(&attr.value, &asn);
	m46_bgp_attr_put_header(out, attr.flags, attr.type, 2 + attr.value.left);
	m46_buf_u16(out, asn > UINT16_MAX ? M46_BGP_AS_TRANS : asn);
	m46_buf_put(out, attr.value.at, attr.value.left);
	return asn > UINT16_MAX;
}

/* RFC 4360 section 6: the others stay inside the AS. */
static void put_transitive_communities(struct m46_buf *out, struct m46_bgp_attr attr, size_t unit)
{
	uint8_t room[M46_BGP_MAX_SIZE];
	struct m46_buf kept = { .data = room, .size = sizeof(room) };
	struct m46_cur one;

	while (!m46_cur_slice(&attr.value, unit, &one))
		if (!(one.at[0] & NON_TRANSITIVE))
			m46_buf_put(&kept, one.at, one.left);
	if (kept.len)
		m46_bgp_attr_put(out, attr.flags & ~M46_BGP_F_EXTENDED, attr.type, room, kept.len);
}

struct others {
	const struct m46_bgp_dialect *dialect;
	struct m46_cur list;
	struct m46_cur as4_aggregator;
};

/* Those that come before @type. */
static void put_others(struct m46_buf *out, struct others *others, unsigned int type)
{
	bool external = !others->dialect->internal;
	struct m46_cur rest = others->list;
	struct m46_bgp_attr attr;

	for (; !m46_bgp_attr_next(&rest, &attr) && attr.type < type; others->list = rest) {
		if (attr.type == M46_BGP_A_EXTENDED_COMMUNITIES && external)
			put_transitive_communities(out, attr, 8);
		else if (attr.type == M46_BGP_A_IPV6_COMMUNITIES && external)
			put_transitive_communities(out, attr, 20);
		else if (attr.type != M46_BGP_A_AGGREGATOR || others->dialect->as4)
			m46_buf_put(out, attr.whole.at, attr.whole.left);
		else if (put_narrow_aggregator(out, attr))
			others->as4_aggregator = attr.value;
	}
}

static void put_present(struct m46_buf *out, uint8_t flags, uint8_t type, struct m46_cur value)
{
	if (value.left)
		m46_bgp_attr_put(out, flags, type, value.at, value.left);
}

void m46_bgp_attrs_put(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
		       const struct m46_bgp_attrs *attrs, const struct m46_addr *next_hop)
{
	struct others others = { .dialect = dialect, .list = attrs->others };
	struct m46_cur path = attrs->as_path, as4_path = {};

	m46_bgp_attr_put(out, M46_BGP_F_TRANSITIVE, M46_BGP_A_ORIGIN, &attrs->origin, 1);
	if (dialect->as4)
		m46_bgp_attr_put(out, M46_BGP_F_TRANSITIVE, M46_BGP_A_AS_PATH, path.at, path.left);
	else if (put_narrow_path(out, path))
		as4_path = path;
	if (next_hop->len == 4)
		m46_bgp_attr_put(out, M46_BGP_F_TRANSITIVE, M46_BGP_A_NEXT_HOP, next_hop->bytes, 4);
	if (attrs->has_med)
		put_number(out, M46_BGP_F_OPTIONAL, M46_BGP_A_MED, attrs->med);
	if (dialect->internal)
		put_number(out, M46_BGP_F_TRANSITIVE, M46_BGP_A_LOCAL_PREF, attrs->local_pref);
	put_others(out, &others, M46_BGP_A_ORIGINATOR_ID);
	if (attrs->originator_id)
		put_number(out, M46_BGP_F_OPTIONAL, M46_BGP_A_ORIGINATOR_ID, attrs->originator_id);
	put_present(out, M46_BGP_F_OPTIONAL, M46_BGP_A_CLUSTER_LIST, attrs->cluster_list);
	put_others(out, &others, M46_BGP_A_AS4_PATH);
	put_present(out, M46_BGP_F_PASSED_ON, M46_BGP_A_AS4_PATH, as4_path);
	put_present(out, M46_BGP_F_PASSED_ON, M46_BGP_A_AS4_AGGREGATOR, others.as4_aggregator);
	put_others(out, &others, UINT8_MAX + 1);
}
