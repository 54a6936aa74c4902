// SPDX-License-Identifier: GPL-2.0-or-later
/* The outer layout of an UPDATE, and NLRIs. */
#include "tools/4map6d/bgp/aspath.h"
#include "tools/4map6d/bgp/family.h"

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

static void widen_as_path(struct m46_bgp_update *update)
{
	struct m46_buf wide = { .data = update->wide_path, .size = sizeof(update->wide_path) };

	if (update->old_aggregator && update->seen[M46_BGP_A_AS4_AGGREGATOR])
		update->as4_path.left = 0;
	m46_as_path_widen(&wide, update->attrs.as_path, update->as4_path);
	update->attrs.as_path = (struct m46_cur){ wide.data, wide.len };
}

int m46_bgp_update_parse(struct m46_cur body, const struct m46_bgp_dialect *dialect,
			 struct m46_bgp_update *update, struct m46_bgp_error *error)
{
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
	if (m46_bgp_attrs_parse(attrs, update, error))
		return -EBADMSG;

	/* RFC 7606 section 5.2: the NLRIs may be hidden in what could not be read. */
	if (update->malformed)
		return update->announces ? 0 : -EBADMSG;
	if (update->announces &&
	    !(update->seen[M46_BGP_A_ORIGIN] && update->seen[M46_BGP_A_AS_PATH])) {
		update->malformed = true;
		m46_bgp_fail(error, M46_BGP_E_MISSING, "ORIGIN or AS_PATH");
	}
	if (!dialect->as4)
		widen_as_path(update);
	update->end_of_rib = update->unreach.family && !update->unreach.list.left &&
			     !update->announces && !withdrawn.left;
	return 0;
}

/* What precedes the NLRIs in MP_REACH_NLRI or MP_UNREACH_NLRI. */
static size_t preamble_size(const struct m46_bgp_draft *draft)
{
	return draft->attrs.left ? 5 + sizeof(draft->next_hop) : 3;
}

size_t m46_bgp_update_room(const struct m46_bgp_draft *draft)
{
	/* Two length fields, and an attribute header of the extended form. */
	return M46_BGP_MAX_SIZE - M46_BGP_HEADER_SIZE - 4 - 4 - preamble_size(draft) -
	       draft->attrs.left;
}

/* The attribute with the NLRIs goes first: RFC 7606 section 5.1. */
void m46_bgp_update_put(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			const struct m46_bgp_draft *draft)
{
	size_t start = m46_bgp_begin(out, M46_BGP_UPDATE);
	size_t len = preamble_size(draft) + draft->nlris.left;

	m46_buf_u16(out, 0);
	m46_buf_u16(out, (len > UINT8_MAX ? 4 : 3) + len + draft->attrs.left);
	m46_bgp_attr_put_header(out, M46_BGP_F_OPTIONAL,
				draft->attrs.left ? M46_BGP_A_MP_REACH : M46_BGP_A_MP_UNREACH, len);
	m46_buf_u16(out, draft->family->afi);
	m46_buf_u8(out, draft->family->safi(dialect));
	if (draft->attrs.left) {
		m46_buf_u8(out, sizeof(draft->next_hop));
		m46_buf_put(out, draft->next_hop, sizeof(draft->next_hop));
		m46_buf_u8(out, 0);
	}
	m46_buf_put(out, draft->nlris.at, draft->nlris.left);
	m46_buf_put(out, draft->attrs.at, draft->attrs.left);
	m46_bgp_end(out, start);
}
