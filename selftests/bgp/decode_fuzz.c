// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Every BGP decoder. An input is an octet that picks the dialect, a message type, and
 * the body. What an UPDATE is found to say is encoded again, and must read back the same.
 */
#include <assert.h>

#include "core/base.h"
#include "tools/4map6d/bgp/wire/aspath.h"
#include "tools/4map6d/bgp/wire/family.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct m46_bgp_dialect pick_dialect(uint8_t bits)
{
	return (struct m46_bgp_dialect){
		.families = 1U << M46_FAMILY_4MAP6 | 1U << M46_FAMILY_IPV6 |
			    1U << (bits & 1 ? M46_FAMILY_SRV6 : M46_FAMILY_IPV4),
		.safi = 241,
		.attribute = 255,
		.srv6_tlv = 8,
		.srv6_behavior = 32768,
		.as4 = bits & 2,
		.internal = bits & 4,
		.extended_next_hop = bits & 8,
	};
}

/* A withdrawal is tried with each length of mapping prefix. */
static void read_nlris(struct m46_bgp_nlris nlris, struct m46_target target)
{
	static const uint8_t lengths[] = { 32, 40, 48, 56, 64, 96 };
	struct m46_bgp_nlri nlri;
	struct m46_prefix4 block;

	if (!nlris.family)
		return;
	while (m46_bgp_nlri_next(&nlris.list, &nlri)) {
		for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
			if (nlris.family->kind == M46_KIND_PREFIX)
				target.prefix = (struct m46_prefix6){ .len = lengths[i] };
			if (nlris.family->read_nlri(&nlri, &target.prefix, &block))
				continue;
			assert(!m46_check_prefix4(&block));
			m46_check_target(&block, &target);
		}
	}
	assert(!nlris.list.left);
}

static bool same(struct m46_cur a, struct m46_cur b)
{
	return a.left == b.left && (!a.left || !memcmp(a.at, b.at, a.left));
}

static void pass_on(const struct m46_bgp_update *update, const struct m46_bgp_nlris *reach,
		    const struct m46_bgp_carriage *carriage)
{
	static uint8_t attrs_room[M46_BGP_MAX_SIZE / 2], room[M46_BGP_MAX_SIZE];
	static struct m46_bgp_update again;
	struct m46_buf attrs = { .data = attrs_room, .size = sizeof(attrs_room) };
	struct m46_buf out = { .data = room, .size = sizeof(room) };
	struct m46_bgp_draft draft = { reach->family, reach->next_hop, .nlris = reach->list };
	struct m46_bgp_dialect dialect = *update->dialect;
	struct m46_bgp_error error;
	struct m46_cur body;

	dialect.as4 = true;
	m46_bgp_attrs_put(&attrs, &dialect, &update->attrs, &reach->next_hop);
	if (reach->family->put_attrs && reach->family->put_attrs(&attrs, &dialect, carriage, false))
		return;
	draft.attrs = (struct m46_cur){ attrs.data, attrs.len };
	if (attrs.overflow || !draft.nlris.left || draft.nlris.left > m46_bgp_update_room(&draft))
		return;
	m46_bgp_update_put(&out, &dialect, &draft);
	assert(!out.overflow);
	assert(m46_bgp_frame(&(struct m46_cur){ out.data, out.len }, &body, &error) ==
	       M46_BGP_UPDATE);
	assert(!m46_bgp_update_parse(body, &dialect, &again, &error) && !again.malformed);
	assert(same(again.attrs.as_path, update->attrs.as_path));
	assert(same(again.reach.family ? again.reach.list : again.plain_reach.list, reach->list));
}

static void read_reach(const struct m46_bgp_update *update, const struct m46_bgp_nlris *reach)
{
	struct m46_bgp_carriage carriage = {};

	if (reach->family && !update->malformed && !reach->family->read_attrs(update, &carriage)) {
		m46_as_path_contains(update->attrs.as_path, 65001);
		m46_as_path_contains(carriage.relayed_path, 65001);
		pass_on(update, reach, &carriage);
	}
	read_nlris(*reach, carriage.target);
}

static int read_update(struct m46_cur body, const struct m46_bgp_dialect *dialect,
		       struct m46_bgp_error *error)
{
	static struct m46_bgp_update update;

	if (m46_bgp_update_parse(body, dialect, &update, error))
		return -EBADMSG;
	read_nlris(update.unreach, (struct m46_target){});
	read_nlris(update.plain_unreach, (struct m46_target){});
	read_reach(&update, &update.reach);
	read_reach(&update, &update.plain_reach);
	return 0;
}

static int read_body(uint8_t type, struct m46_cur body, const struct m46_bgp_dialect *dialect,
		     struct m46_bgp_error *error)
{
	struct m46_bgp_open open;

	switch (type) {
	case M46_BGP_OPEN:
		return m46_bgp_open_parse(body, dialect, &open, error);
	case M46_BGP_UPDATE:
		return read_update(body, dialect, error);
	case M46_BGP_NOTIFICATION:
		m46_bgp_notification_parse(body, error);
		return -EBADMSG;
	case M46_BGP_ROUTE_REFRESH:
		assert(!(m46_bgp_refresh_parse(body, dialect) & ~dialect->families));
		return 0;
	default:
		return m46_bgp_frame(&body, &(struct m46_cur){}, error) == -EBADMSG ? -EBADMSG : 0;
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static uint8_t room[M46_BGP_MAX_SIZE];
	struct m46_buf out = { .data = room, .size = sizeof(room) };
	struct m46_cur body = { data, size };
	char text[M46_PEER_ERROR_MAX + 1];
	struct m46_bgp_dialect dialect;
	struct m46_bgp_error error;
	uint8_t bits, type;

	if (m46_cur_u8(&body, &bits) || m46_cur_u8(&body, &type) ||
	    body.left > M46_BGP_MAX_SIZE - M46_BGP_HEADER_SIZE)
		return -1;
	dialect = pick_dialect(bits);
	if (read_body(type, body, &dialect, &error)) {
		m46_bgp_error_text(&error, text, sizeof(text));
		m46_bgp_notification_put(&out, &error);
		assert(!out.overflow);
	}
	return 0;
}
