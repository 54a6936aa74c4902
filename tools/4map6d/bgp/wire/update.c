// SPDX-License-Identifier: GPL-2.0-or-later
/* The outer layout of an UPDATE, and NLRIs. */
#include "tools/4map6d/bgp/wire/family.h"

bool m46_bgp_nlri_next(struct m46_cur *list, struct m46_bgp_nlri *nlri)
{
	struct m46_cur cur = *list;

	*nlri = (struct m46_bgp_nlri){};
	if (m46_cur_u8(&cur, &nlri->bits) || m46_cur_copy(&cur, nlri->bytes, (nlri->bits + 7) / 8))
		return false;
	if (nlri->bits % 8)
		nlri->bytes[nlri->bits / 8] &= 0xff00 >> nlri->bits % 8;
	*list = cur;
	return true;
}

bool m46_bgp_nlris_valid(struct m46_cur list, uint8_t max_bits)
{
	uint8_t bits;

	while (!m46_cur_u8(&list, &bits))
		if (bits > max_bits || m46_cur_skip(&list, (bits + 7) / 8))
			return false;
	return true;
}

static void find_missing(struct m46_bgp_update *update, struct m46_bgp_error *error)
{
	uint8_t last = update->plain_reach.family ? M46_BGP_A_NEXT_HOP : M46_BGP_A_AS_PATH;

	for (uint8_t type = M46_BGP_A_ORIGIN; type <= last && !update->malformed; type++) {
		if (update->seen[type])
			continue;
		update->malformed = true;
		m46_bgp_fail(error, M46_BGP_E_MISSING, "%s", m46_bgp_attr_name(type));
	}
}

int m46_bgp_update_parse(struct m46_cur body, const struct m46_bgp_dialect *dialect,
			 struct m46_bgp_update *update, struct m46_bgp_error *error)
{
	const struct m46_bgp_family *plain =
		m46_bgp_family_find(dialect, M46_AFI_IPV4, M46_SAFI_UNICAST);
	struct m46_cur withdrawn, attrs;
	uint16_t len;

	memset(update, 0, offsetof(struct m46_bgp_update, wide_path));
	update->dialect = dialect;
	update->attrs.local_pref = M46_BGP_LOCAL_PREF;

	if (m46_cur_u16(&body, &len) || m46_cur_slice(&body, len, &withdrawn) ||
	    m46_cur_u16(&body, &len) || m46_cur_slice(&body, len, &attrs))
		return m46_bgp_fail(error, M46_BGP_E_ATTR_LIST, "a length overruns the message");
	if (!m46_bgp_nlris_valid(withdrawn, 32) || !m46_bgp_nlris_valid(body, 32))
		return m46_bgp_fail(error, M46_BGP_E_NETWORK, "bad IPv4 unicast prefix");
	update->announces = body.left;
	if (body.left)
		update->plain_reach = (struct m46_bgp_nlris){ .family = plain, .list = body };
	if (withdrawn.left)
		update->plain_unreach =
			(struct m46_bgp_nlris){ .family = plain, .list = withdrawn };
	/* RFC 4724 section 2: the End-of-RIB of IPv4 unicast is an empty UPDATE. */
	if (!attrs.left)
		update->unreach.family = plain;
	if (m46_bgp_attrs_parse(attrs, update, error))
		return -EBADMSG;

	/* RFC 7606 section 5.2: the NLRIs may be hidden in what could not be read. */
	if (update->malformed)
		return update->announces ? 0 : -EBADMSG;
	if (update->announces)
		find_missing(update, error);
	update->end_of_rib = update->unreach.family && !update->unreach.list.left &&
			     !update->announces && !withdrawn.left;
	return 0;
}

/* What precedes the NLRIs in MP_REACH_NLRI or MP_UNREACH_NLRI. */
static size_t preamble_size(const struct m46_bgp_draft *draft)
{
	return draft->attrs.left ? 5 + draft->next_hop.len : 3;
}

size_t m46_bgp_update_room(const struct m46_bgp_draft *draft)
{
	/* Two length fields, and an attribute header of the extended form. */
	return M46_BGP_MAX_SIZE - M46_BGP_HEADER_SIZE - 4 - 4 - preamble_size(draft) -
	       draft->attrs.left;
}

static bool is_plain(const struct m46_bgp_draft *draft)
{
	if (draft->family->afi != M46_AFI_IPV4)
		return false;
	if (draft->attrs.left)
		return draft->next_hop.len == 4;
	return draft->family->id == M46_FAMILY_IPV4 || !draft->nlris.left;
}

static void put_plain(struct m46_buf *out, const struct m46_bgp_draft *draft)
{
	size_t withdrawn = draft->attrs.left ? 0 : draft->nlris.left;

	m46_buf_u16(out, withdrawn);
	m46_buf_put(out, draft->nlris.at, withdrawn);
	m46_buf_u16(out, draft->attrs.left);
	m46_buf_put(out, draft->attrs.at, draft->attrs.left);
	m46_buf_put(out, draft->nlris.at, draft->nlris.left - withdrawn);
}

/* The attribute with the NLRIs goes first: RFC 7606 section 5.1. */
static void put_multiprotocol(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			      const struct m46_bgp_draft *draft)
{
	size_t len = preamble_size(draft) + draft->nlris.left;

	m46_buf_u16(out, 0);
	m46_buf_u16(out, (len > UINT8_MAX ? 4 : 3) + len + draft->attrs.left);
	m46_bgp_attr_put_header(out, M46_BGP_F_OPTIONAL,
				draft->attrs.left ? M46_BGP_A_MP_REACH : M46_BGP_A_MP_UNREACH, len);
	m46_buf_u16(out, draft->family->afi);
	m46_buf_u8(out, draft->family->safi(dialect));
	if (draft->attrs.left) {
		m46_buf_u8(out, draft->next_hop.len);
		m46_buf_put(out, draft->next_hop.bytes, draft->next_hop.len);
		m46_buf_u8(out, 0);
	}
	m46_buf_put(out, draft->nlris.at, draft->nlris.left);
	m46_buf_put(out, draft->attrs.at, draft->attrs.left);
}

void m46_bgp_update_put(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			const struct m46_bgp_draft *draft)
{
	size_t start = m46_bgp_begin(out, M46_BGP_UPDATE);

	if (is_plain(draft))
		put_plain(out, draft);
	else
		put_multiprotocol(out, dialect, draft);
	m46_bgp_end(out, start);
}
